import gzip
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

from rollplan.data.readers import Frame, limits, read_project
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, schema
from tests.data.readers.saved import DEMAND, HEAD, ROWS, column, errors, load, read, table, warnings, workbook, write

COLUMNS = ["period", "site", "product", "quantity"]
FRAME = pl.DataFrame(ROWS, COLUMNS, orient="row")
FAMILIES = {
    "families": "family,order_cost,carrying_rate\nF,10,20%\n",
    "family_items": "family,product,demand_rate,unit_cost,order_cost\nf,tea,100,2,1\n",
}


@pytest.mark.parametrize(
    "files",
    [
        {"DEMAND.CSV": DEMAND},
        {"demand.csv.txt": DEMAND},
        {"Demand.tsv.gz": gzip.compress(DEMAND.replace(",", "\t").encode())},
        {"demand.parquet": FRAME},
        {"demand.xls": DEMAND.replace(",", "\t")},
        {"Demand.XLSX": workbook(Sheet1=[COLUMNS, *ROWS], Sheet2=[])},
        {"plan.xlsx": workbook(DEMAND=[COLUMNS, *ROWS])},
        {"demand": DEMAND, "~$plan.xlsx": b"lock", ".~lock.demand.csv#": b"", "expected.toml": "", "README.txt": ""},
    ],
    ids=lambda files: next(iter(files)),
)
def test_every_kind_of_file_gives_the_declared_tables(files):
    inputs = read(files)
    assert table(inputs) == ROWS
    assert inputs.findings == ()
    assert list(inputs.sources) == ["demand"]
    for name, declared in INPUT_TABLES.items():
        assert inputs.tables[name].schema == {**schema(declared, inputs.calendar), ROW: pl.Int64}


def test_what_is_not_used_is_named_with_its_near_match():
    book = workbook(Demand=[COLUMNS, *ROWS], Lnes=[["origin"]])
    said = warnings(read({"plan.xlsx": book, "stocks.csv": "x", "rolplan.toml": ""}))
    assert 'stocks.csv is not used: no table has that name. Did you mean "stock"?' in said
    assert 'plan.xlsx sheet Lnes is not used: no table has that name. Did you mean "lanes"?' in said
    assert 'Did you mean "rollplan.toml"?' in said


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "has no demand table"),
        ({"demnad": DEMAND}, 'demnad.csv is not used: no table has that name. Did you mean "demand"?'),
        ({"demand": DEMAND, "demand.parquet": FRAME}, "demand.csv and demand.parquet each hold"),
        ({"demand": HEAD}, "demand.csv has no rows"),
        ({"demand": HEAD + ",Leeds,tea,1\n"}, "every cell is blank"),
        ({"demand": DEMAND, "supply": HEAD}, "supply.csv has no rows"),
        ({"demand": DEMAND, "stock": ""}, "stock.csv is empty"),
        ({"demand": DEMAND, "stock": "\ufeff\r\n"}, "stock.csv is empty"),
        ({"demand": DEMAND, "stock.json": b"[]"}, "stock.json is in a format that is not read"),
        ({"demand.csv.gz": gzip.compress(DEMAND.encode())[:-9]}, "cut short"),
        ({"demand.parquet": b"PAR1" + bytes(50)}, "cut short"),
        ({"demand.xlsx": b"PK\x03\x04" + bytes(50)}, "cut short"),
        ({"demand.xls": "<html><p>Log in</p>"}, "holds HTML or XML with no table"),
        ({"demand.xlsx": workbook(Old=[COLUMNS], New=[COLUMNS])}, "has the sheets Old, New"),
        ({"families": FAMILIES["families"]}, "has no family_items table"),
        ({"demand.parquet": FRAME.with_columns(quantity=float("nan"))}, 'row 1, quantity: "NaN" is not a number'),
        ({"demand.parquet": FRAME.with_columns(quantity=pl.concat_list("quantity"))}, "row 1, quantity"),
    ],
)
def test_a_missing_or_unreadable_table_is_an_error(files, words):
    assert words in errors(files)


def test_an_optional_table_with_no_rows_only_warns():
    assert "sites.csv has no rows" in warnings(read({"demand": DEMAND, "sites": "site,capacity\n"}))


def test_replenishment_tables_need_no_others():
    inputs = read(FAMILIES)
    assert inputs.calendar.size == 0
    assert table(inputs, "families", "family carrying_rate") == [("F", 0.2)]
    assert column(inputs, "family_items", "family") == ["F"]


def test_faults_of_several_files_come_together_and_good_rows_stay():
    inputs = load({"demand": DEMAND + "x,York,tea,y\n", "stock": "", "sites": "town\nLeeds\n"})
    assert sorted(finding.table for finding in inputs.findings) == ["demand", "demand", "sites", "stock"]
    assert table(inputs) == ROWS


def test_typed_columns_keep_their_values():
    frame = pl.DataFrame(
        {
            "period": pl.Series([datetime(2026, 1, 31, 23, 30)])
            .dt.replace_time_zone("UTC")
            .dt.convert_time_zone("CET"),
            "site": pl.Series(["Leeds"], dtype=pl.Categorical),
            "product": [1002.0],
            "quantity": [Decimal("1.125")],
            "unit_cost": pl.Series([0.1], dtype=pl.Float32),
            "order_cost": [None],
        }
    )
    inputs = read({"demand.parquet": frame.select(COLUMNS), "supply.parquet": frame})
    assert inputs.tables["supply"].rows() == [(date(2026, 2, 1), "Leeds", "1002", 1.125, 0.1, None, 1)]


def test_a_given_file_or_frame_takes_the_place_of_a_table(tmp_path):
    write(tmp_path, {"demand": "broken", "high": DEMAND.replace("7", "70"), "supply": DEMAND})
    (tmp_path / "out").mkdir()
    write(tmp_path / "out", {"stock": "not data"})
    query = Frame("the query", FRAME.rename({"product": "SKU"}).head(1))
    inputs = read_project(tmp_path, {}, {"demand": Path("high.csv"), "supply": query})
    assert inputs.findings == ()
    assert column(inputs, "demand", "quantity") == [5, 70]
    assert table(inputs, "supply") == ROWS[:1]
    assert {name: source.label for name, source in inputs.sources.items()} == {
        "demand": "high.csv",
        "supply": "the query",
    }


def test_the_file_of_a_scenario_is_not_called_unused():
    assert read({"demand": DEMAND, "high": DEMAND, "rollplan.toml": '[scenarios.a]\nx = ["high.csv"]'}).findings == ()


@pytest.mark.parametrize(
    ("limit", "size", "files"),
    [
        ("FILE_BYTES", 10, {"demand": DEMAND}),
        ("FILE_BYTES", 500, {"demand.csv.gz": gzip.compress(DEMAND.encode() + b"\n" * 1_000)}),
        ("WORKBOOK_BYTES", 1_000, {"demand.xlsx": workbook(Sheet=[COLUMNS, *ROWS])}),
        ("ROWS", 1, {"demand.parquet": FRAME}),
        ("CELLS", 5, {"demand": DEMAND}),
    ],
)
def test_a_file_past_a_limit_is_refused(monkeypatch, limit, size, files):
    monkeypatch.setattr(limits, limit, size)
    assert "the limit of" in errors(files)


def test_what_only_looks_like_a_table_warns(tmp_path):
    (tmp_path / "stock.parquet").mkdir()
    inputs = read_project(write(tmp_path, {"demand": DEMAND, "demand.ods": b"PK", "_supply": DEMAND}), {})
    assert list(inputs.sources) == ["demand"]
    assert {found.detail.partition(" is not used")[0] for found in inputs.findings} == {
        "stock.parquet",
        "demand.ods",
        "_supply.csv",
    }


PROSE = "Taken from the sales system, as of May.\nQuantities are cases; costs are in euros.\n\nAsk Ann about York.\n"


@pytest.mark.parametrize(
    "notes",
    [
        {"SOURCE.txt": PROSE},
        {"Read me first.txt": HEAD},
        {"where the stock is from.txt": PROSE},
        {"lane.txt": PROSE.encode("utf-16")},
        {"report.html": "<table><tr><td>1</table>"},
        {"demand": None, "plan.xlsx": workbook(Demand=[COLUMNS, *ROWS], Notes=[[PROSE]])},
        {"demand": None, "demand.xlsx": workbook(Sheet1=[COLUMNS, *ROWS], README=[[PROSE]])},
    ],
    ids=lambda notes: list(notes)[-1],
)
def test_notes_are_not_taken_for_tables(notes):
    assert read({"demand": DEMAND, **notes}).findings == ()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("stocks.txt", "site, product, quantity\n"),
        ("stocks.txt", "Werk   Menge\nLeeds      5\n"),
        ("stocks.txt", "Werk;Menge\nLeeds;5\n"),
        ("stocks.html", "<table>"),
    ],
)
def test_a_table_under_a_wrong_name_is_not_taken_for_notes(name, text):
    assert 'Did you mean "stock"?' in warnings(read({"demand": DEMAND, name: text}))
