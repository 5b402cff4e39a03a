from datetime import date

import pytest

from rollplan.data.readers.layout.headings import heading_key
from rollplan.data.tables.inputs import INPUT_TABLES
from tests.data.readers.saved import DEMAND, ROWS, column, errors, read, table, warnings

BODY = DEMAND.partition("\n")[2]


@pytest.mark.parametrize("declared", INPUT_TABLES.values(), ids=INPUT_TABLES)
def test_no_heading_stands_for_two_columns(declared):
    keys = [heading_key(heading) for own in declared.columns for heading in (own.name, *own.headings)]
    assert len(keys) == len(set(keys))


@pytest.mark.parametrize("head", ["Week,Warehouse,SKU,Qty.", " PERIOD ,Site_Code,ItemNumber,Quantity (pcs)"])
def test_planners_headings_are_understood(head):
    inputs = read({"demand": f"{head}\n{BODY}"})
    assert (table(inputs), inputs.findings) == (ROWS, ())


def test_the_mapping_names_the_rest_and_outranks_the_usual_headings():
    toml = '[columns]\nsite = ["Werk", "Lager"]\n[columns.demand]\nquantity = "Menge"\nignore = "quantity"'
    inputs = read({"demand": "period,Lager,product,Menge,quantity\n1,Leeds,tea,5,9\n", "rollplan.toml": toml})
    assert (table(inputs), inputs.findings) == (ROWS[:1], ())
    assert '"Menge" is quantity' in inputs.sources["demand"].reading


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ('[columns.demnd]\nsite = "A"', 'Did you mean "demand"?'),
        ('[columns.demand]\nMenge = "quantity"', 'the other way round: quantity = "Menge"'),
        ("[columns.demand]\nsite = 3", "needs a heading"),
        ('[columns.demand]\nsite = "A"\nproduct = "a"', "both site and product"),
        ('[columns.demand]\nquantity = "Menge"', 'has no column "Menge" for quantity'),
    ],
)
def test_a_mapping_that_cannot_apply_is_refused(toml, words):
    assert words in errors({"demand": DEMAND, "rollplan.toml": toml})


@pytest.mark.parametrize(
    ("head", "words"),
    [
        ("period,site,product,quantty", 'Is "quantty" meant as quantity?'),
        ("period,site,product,Qty (000s)", "has no column quantity"),
        ("period,site,SKU,Item,quantity", 'both "SKU" and "Item" could be product'),
        ("period,site,product,quantity,quantity", "Remove one"),
        ("site,product,Jan,Feb", "need their year"),
    ],
)
def test_headings_that_leave_doubt_are_refused(head, words):
    assert words in errors({"demand": f"{head}\n{BODY}"})


def test_a_cost_might_be_per_truck_so_it_is_only_suggested():
    assert 'Is "Cost" meant as unit_cost?' in errors({"demand": DEMAND, "lanes": "From,To,Cost\nHull,York,3\n"})


def test_a_misspelt_or_scaled_column_does_not_vanish():
    lanes = "origin,destination,unit_cost,capcity,Min load (pallets),\nA,B,1,2,3,4\n"
    said = warnings(read({"demand": DEMAND, "lanes": lanes}))
    assert '"capcity" is not used. Did you mean "capacity"?' in said
    assert '"Min load (pallets)" is not used. Did you mean "min_load"?' in said
    assert "column 6 has no heading" in said


@pytest.mark.parametrize(
    ("heading", "parts", "second"),
    [
        ("Month", (12, 1), date(2027, 1, 1)),
        ("Month", ("Dec", "Jan"), date(2027, 1, 1)),
        ("Period", (12, 1), date(2027, 1, 1)),
        ("Week", (53, "W1"), date(2027, 1, 4)),
    ],
)
def test_the_year_may_have_a_column_of_its_own(heading, parts, second):
    inputs = read(
        {"demand": f"Year,{heading},site,product,quantity\n2026,{parts[0]},A,tea,1\n2027,{parts[1]},A,tea,1\n"}
    )
    assert (inputs.calendar.size, column(inputs, "demand", "period")[1]) == (2, second)
