import polars as pl
import pytest

from tests.data.readers.saved import DEMAND, ROWS, errors, read, table, warnings

LANES = [("Hull", "Leeds", 1.5), ("Hull", "York", 2), ("Leeds", "York", 0)]


def lanes(inputs):
    return sorted(table(inputs, "lanes", "origin destination unit_cost"))


@pytest.mark.parametrize(
    "files",
    [
        {"demand": "site,product,1,2,Total\nLeeds,tea,5,,5\nYork,tea,,7,7\nTotal,,5,7,12\n"},
        {"demand": "site,product,Forecast,\n,,P1,P2\nLeeds,tea,5, \nYork,tea,,7\n"},
        {
            "demand.parquet": pl.DataFrame(
                {"site": ["Leeds", "York"], "product": "tea", "1": [5, None], "2": [None, 7.0]}
            )
        },
    ],
)
def test_periods_may_run_across_the_columns(files):
    inputs = read(files)
    assert (table(inputs), inputs.findings) == (ROWS, ())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("site,product,Jan 2026,Feb 2026\nA,tea,1,2\nB,tea,1,x\n", 'row 3, "Feb 2026" (quantity): "x"'),
        ("site,product,Jan 2026,Feb 2O26,Mar 2026\nA,tea,1,2,3\n", '"Feb 2O26" stands among periods'),
        ("site,product,Jan 2026,Jan 2026\nA,tea,1,2\n", 'two columns are headed "Jan 2026"'),
        ("site,product,01/01/2026,01/02/2026\nA,tea,1,2\n", "date_format"),
    ],
)
def test_a_fault_across_the_columns_names_its_heading(text, words):
    assert words in errors({"demand": text})


@pytest.mark.parametrize(
    "text",
    [
        "Freight\nFrom / To,Hull,Leeds,York\nHull,0,1.5,2\nLeeds,-,0,0\n",
        "origin;Leeds;York\nHull;1,5;2\nLeeds;;0\n",
        "To \\ From,Hull,Leeds\nLeeds,1.5,\nYork,2,0\n",
        "destination,Hull,Leeds\nLeeds,1.5,\nYork,2,0\n",
    ],
)
def test_freight_may_be_a_matrix(text):
    inputs = read({"demand": DEMAND, "sites": "site\nHull\n", "lanes": text})
    assert (lanes(inputs), inputs.findings) == (LANES, ())


def test_a_matrix_with_a_blank_corner_says_how_it_was_read():
    inputs = read({"demand": DEMAND, "lanes": ",Leeds,York\nHull,1.5,2\nLeeds,,0\n"})
    assert lanes(inputs) == LANES
    assert "origins down the side" in warnings(inputs)


@pytest.mark.parametrize("text", ["origin,Ziel,Preis\n10,20,3\n", "Von,Nach,Preis\nHull,Leeds,3\nHull,York,4\n"])
def test_unknown_headings_are_not_taken_for_a_matrix(text):
    assert "has no column" in errors({"demand": DEMAND, "lanes": text})


def test_the_sum_of_a_year_is_not_a_period():
    assert table(read({"demand": "site,product,Nov-26,Dec-26,2026,Jan-27\nA,tea,1,2,3,4\n"}), columns="quantity") == [
        (1,),
        (2,),
        (4,),
    ]


def test_a_lone_heading_like_a_period_is_not_one():
    assert 'column "m3" is not used' in warnings(read({"demand": DEMAND, "sites": "site,m3\nLeeds,40\n"}))


def test_a_heading_of_a_matrix_that_is_no_known_site_warns():
    inputs = read({"demand": DEMAND, "lanes": "From / To,Leeds,York,Supply,Total\nHull,1,2,300,303\n"})
    assert [lane[1] for lane in lanes(inputs)] == ["Leeds", "Supply", "York"]
    assert '"Supply" is read as a site' in warnings(inputs)
