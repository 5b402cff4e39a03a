"""A number has a unit."""

from datetime import timedelta

import polars as pl
import pytest

from tests.data.readers.saved import DEMAND, HEAD, column, dated, errors, read, warnings

WEEKS = dated("2027-W04", "2027-W05")
PER_KG = '[columns]\nunit_cost = "Freight/kg"'


@pytest.mark.parametrize(
    ("heading", "cells", "length", "periods"),
    [
        ("Lead time (days)", "0 1 7 8", "week", [0, 1, 1, 2]),
        ("lead_time_days", "2.5", "day", [3]),
        ("Transit time in weeks", "2", "day", [14]),
        ("Lead time (working days)", "5 6", "week", [1, 2]),
        ("LeadTimeWeeks", "4 5", "month", [1, 2]),
        ("lead_time", "7d 2wks 48h 0", "week", [1, 2, 1, 0]),
        ("lead_time\n,,,(days)", "14", "week", [2]),
        ("Lead time,Lead time unit", "8,days 2,Weeks 3,periods", "week", [2, 2, 3]),
        ("Lead time (working days)", "1 5", "day", [1, 7]),
        ("Lead time (periods)", "3", "week", [3]),
    ],
)
@pytest.mark.parametrize("demand", [dated("2027-01-04"), DEMAND], ids=["dates", "numbers"])
def test_a_duration_is_rounded_up_to_periods(heading, cells, length, periods, demand):
    rows = "".join(f"A,B{at},1,{cell}\n" for at, cell in enumerate(cells.split()))
    inputs = read({"demand": demand, "lanes": f"origin,destination,unit_cost,{heading}\n{rows}"}, period_length=length)
    assert column(inputs, "lanes", "lead_time") == periods


@pytest.mark.parametrize(
    ("table", "text", "name", "values"),
    [
        ("resources", "resource,Capacity per day\nline,10", "capacity", [70]),
        ("resources", "resource,Weekly capacity\nline,10", "capacity", [10]),
        ("resources", "resource,period,Capacity/day\nline,2027-W04,10", "capacity", [70]),
        ("supply", "Date,site,product,Qty per day\n2027-01-25,A,tea,2\n2027-02-01,A,tea,3", "quantity", [14, 21]),
        ("costs", "Holding cost per year\n36.525", "holding_cost", [0.7]),
        ("supply", "Week,site,product,Qty per day\n2027-01-25,A,tea,2", "quantity", [14]),
    ],
)
def test_a_rate_is_converted_to_the_period(table, text, name, values):
    inputs = read({"demand": WEEKS, table: text + "\n"}, decimal=".")
    assert column(inputs, table, name) == pytest.approx(values)


@pytest.mark.parametrize(
    ("lanes", "costs", "agree"),
    [
        ("unit_cost\nA,B,$1", "Holding cost (CAD)\n1", True),
        ("unit_cost,Currency\nA,B,1,EUR", "holding_cost\n1 €", True),
        ("unit_cost\nA,B,1 kr", "holding_cost,Crcy\n1,SEK", True),
        ("unit_cost,Currency\nA,B,1,EUR\nA,C,1,THB", "holding_cost\n1", False),
        ("unit_cost\n,,(USD)\nA,B,1", "holding_cost\n£1", False),
        ("unit_cost_eur\nA,B,1", "holding_cost\n$1", False),
    ],
)
def test_a_project_has_one_currency(lanes, costs, agree):
    files = {"demand": DEMAND, "lanes": f"origin,destination,{lanes}\n", "costs": costs + "\n"}
    files["rollplan.toml"] = '[columns]\nunit_cost = "unit_cost_eur"'
    assert read(files).findings == () if agree else "Convert all costs to one currency" in errors(files)


@pytest.mark.parametrize(
    ("other", "agree"),
    [
        ({"stock": "site,product,quantity,UoM\nA,tea,1,KG\nA,mug,1,EA\n"}, True),
        ({"stock": "site,product,Units\nA,tea,1\n"}, True),
        ({"stock": "site,product,quantity,UoM\nA,tea,1,TO\n"}, False),
        ({"stock": "site,product,Qty (pcs)\nA,tea,1\n"}, False),
        ({"stock": "site,product,Quantity (t)\nA,tea,1\n"}, False),
        ({"lanes": "origin,destination,Freight/kg\nA,B,1\n", "rollplan.toml": PER_KG}, False),
        ({"lanes": "origin,destination,product,Freight/kg\nA,B,tea,1\n", "rollplan.toml": PER_KG}, True),
        ({"production": "site,process,product,capacity\nA,a,tea,2 t\n"}, False),
        ({"production": "site,process,product,unit_cost,Price unit\nA,a,tea,2,t\n"}, False),
        ({"production": "site,process,product,unit_cost,Price unit\nA,a,tea,2,100 kg\n"}, True),
        ({"products": "product,Base unit\nmug,CS\n"}, False),
    ],
)
def test_a_product_has_one_unit(other, agree):
    files = {"demand": HEAD + "1,A,tea,5 kg\n1,A,mug,5 pcs\n"} | other
    assert read(files).findings == () if agree else "Convert its quantities to one unit" in errors(files)


@pytest.mark.parametrize(
    ("heading", "weeks"),
    [
        ("Lieferzeit in Tagen", 1),
        ("Délai (jours)", 1),
        ("LEADTIMEDAYS", 1),
        ("LT (d)", 1),
        ("Délai d'envoi (semaines)", 2),
    ],
)
def test_a_mapped_heading_keeps_its_unit(heading, weeks):
    files = {"lanes": f"origin,destination,unit_cost,{heading}\nA,B,1,2\n"}
    files["rollplan.toml"] = f'[columns]\nlead_time = "{heading}"'
    assert column(read({"demand": WEEKS} | files), "lanes", "lead_time") == [weeks]


def test_a_typed_duration_keeps_its_unit():
    lanes = pl.DataFrame({"origin": "A", "destination": "B", "unit_cost": 1, "lead_time": [timedelta(days=8)]})
    assert column(read({"demand": WEEKS, "lanes.parquet": lanes}), "lanes", "lead_time") == [2]


def test_a_price_for_a_hundred_is_divided():
    rows = 'A,a,tea,200,100\nA,b,tea,200,"1,000 PC"\nA,c,tea,200,\nA,d,tea,2.5,1.000\nA,e,tea,3,1.000000\n'
    inputs = read({"demand": DEMAND, "production": "site,process,product,unit_cost,Price unit\n" + rows})
    assert column(inputs, "production", "unit_cost") == [2, 0.2, 200, 2.5, 3]


def test_a_column_of_business_units_is_not_read():
    inputs = read({"demand": HEAD.replace("\n", ",Unit\n") + "1,A,tea,5,North\n2,A,tea,5,South\n"})
    assert 'not used: column "Unit"' in warnings(inputs)


def test_a_scale_in_a_mapped_heading_warns():
    files = {"demand": DEMAND.replace("quantity", "Qty (000s)"), "rollplan.toml": '[columns]\nquantity = "Qty (000s)"'}
    assert 'says "Qty (000s)", but its numbers are read as they stand' in warnings(read(files))
