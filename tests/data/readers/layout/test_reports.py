"""One forecast, as pivot tables and ERP reports lay it out."""

from datetime import date

import pytest

from tests.data.readers.saved import errors, read, table, warnings

DEC, JAN = date(2026, 12, 1), date(2027, 1, 1)
FORECAST = [
    (DEC, "Leeds", "jam", 1),
    (DEC, "Leeds", "tea", 10),
    (DEC, "York", "tea", 5),
    (JAN, "Leeds", "jam", 2),
    (JAN, "Leeds", "tea", 20),
]
NETWORK = {"production": "site,process,product\nHull,a,tea\nHull,b,jam\n", "sites": "site\nLeeds\nYork\n"}
BODY = "Leeds,jam,1,2\nLeeds,tea,10,20\nYork,tea,5,\n"
REPORTS = {
    "tabular pivot": "Sum of Qty,,Month\nSite,Product,Dec-26,Jan-27\nLeeds,jam,1,2\n,tea,10,20\nYork,tea,5,\n",
    "outline pivot": "Site,Product,Dec-26,Jan-27,Grand Total\nLeeds,,11,22,33\n,jam,1,2,3\n,tea,10,20,30\nYork,,5,,5\n"
    ",tea,5,,5\nGrand Total,,16,22,38\n",
    "compact pivot": "Sum of Qty,Column Labels,,\nRow Labels,Dec-26,Jan-27,Grand Total\nLeeds,11,22,33\njam,1,2,3\n"
    "tea,10,20,30\nYork,,,\ntea,5,,5\nGrand Total,16,22,38\n",
    "compact by product": "Row Labels,Dec-26,Jan-27\njam,1,2\nLeeds,1,2\ntea,15,20\nLeeds,10,20\nYork,5,\n",
    "long pivot": "Year,Month,Site,Product,Sum of Qty\n2026,Dec,Leeds,jam,1\n,,,tea,10\n,,York,tea,5\n"
    "2027,Jan,Leeds,jam,2\n,,,tea,20\nGrand Total,,,,38\n",
    "classic pivot": "Sum of Qty,,,\nMonth,Site,Product,Total\nDec-26,Leeds,jam,1\n,,tea,10\n,York,tea,5\n"
    "Jan-27,Leeds,jam,2\n,,tea,20\n",
    "years above numbers": ",,2026,2027\nsite,product,12,1\n" + BODY,
    "years beside the keys": "site,product,2026,2027\n,,Dec,Jan\n" + BODY,
    "years, quarters, months": ",,2026,,2026 Total,2027\n,,Qtr4,Qtr4 Total,,Qtr1\nsite,product,Dec,,,Jan\n"
    "Leeds,jam,1,1,1,2\nLeeds,tea,10,10,10,20\nYork,tea,5,5,5,\n",
    "stars": ",Plant,Material,M 12.2026,M 01.2027\n,Leeds,jam,1,2\n,Leeds,tea,10,20\n*,Leeds,,11,22\n,York,tea,5,\n"
    "*,York,,5,\n**,,,16,22\n",
    "results": "Plant,Material,12.2026,01.2027\nLeeds,jam,1,2\nLeeds,tea,10,20\nLeeds,Result,11,22\nYork,tea,5,\n"
    "Overall Result,,16,22\n",
    "products across": "Month,Site,jam,tea,Total\nDec-26,Leeds,1,10,11\nDec-26,York,,5,5\nJan-27,Leeds,2,20,22\n",
    "sites across": "Title\nMonth,Item,Leeds,York\nDec-26,jam,1,\nDec-26,tea,10,5\nJan-27,jam,2,\nJan-27,tea,20,\n",
}


@pytest.mark.parametrize("name", REPORTS)
def test_a_report_gives_the_plain_table(name):
    inputs = read({"demand": REPORTS[name]} | NETWORK)
    assert (sorted(row for row in table(inputs) if row[3]), inputs.findings) == (FORECAST, ())


def test_one_year_may_stand_above_all_its_weeks():
    inputs = read({"demand": ",,2027,,\nsite,product,W1,W2,W3\nA,tea,1,2,3\n"})
    assert table(inputs, columns="period") == [(date(2027, 1, day),) for day in (4, 11, 18)]


def test_a_blank_in_a_list_is_not_filled_in():
    inputs = read({"demand": "site,product,1\nLeeds,jam,1\nLeeds,tea,1\n,soap,1\nYork,tea,1\nTotal,,4\n"})
    assert table(inputs, columns="site") == [("Leeds",), ("Leeds",), (None,), ("York",)]


def test_a_blank_that_means_all_is_not_filled_in():
    inputs = read(
        {"demand": REPORTS["stars"], "costs": "Sum of cost\nsite,product,holding_cost\nLeeds,jam,1\n,tea,2\n"}
    )
    assert table(inputs, "costs", "site") == [("Leeds",), (None,)]


def test_a_missing_site_is_not_guessed():
    assert "has no column site" in errors({"demand": "period,tea,jam\n1,2,3\n"} | NETWORK)
    one_site = {"production": NETWORK["production"]}
    assert "has no column site" in errors({"demand": "period,Werk,product,quantity\n1,X,tea,3\n"} | one_site)


def test_a_heading_across_that_no_table_knows_warns():
    inputs = read({"demand": "period,site,tea,jam,Price\n1,Leeds,1,2,3\n"} | NETWORK)
    assert '"Price" is read as a product' in warnings(inputs)
    inputs = read({"demand": "period,site,tea,jam,Remarks\n1,Leeds,1,2,checked\n"} | NETWORK)
    assert 'not used: column "Remarks"' in warnings(inputs)
