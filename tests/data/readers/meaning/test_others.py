"""The other columns of `products` and `sites`."""

import re
import sqlite3
from contextlib import closing
from datetime import date
from decimal import Decimal

import duckdb
import openpyxl
import polars as pl
import pytest

from rollplan.data.arrays.dimensions import dimension_rows
from rollplan.data.readers import read_project
from rollplan.data.warehouse.stored_run import input_hash
from tests.data.readers.saved import DEMAND, errors, read, table, warnings, write

BASE = {"demand": DEMAND, "stock": "site,product,quantity\nLeeds,tea,9\n"}


def others(name, text, config="", **settings):
    inputs = read(BASE | {name: text, "rollplan.toml": config}, **settings)
    rows = inputs.others.get(name.partition(".")[0], pl.DataFrame())
    return rows.to_dict(as_series=False), warnings(inputs)


def test_they_are_kept_under_the_names_that_the_plan_uses_and_do_not_warn():
    given = "SKU,space,Category,Status,UoM\ntea,2,Drinks,active,kg\n tea ,2,,,kg\njam,1,Food,obsolete,kg\n"
    kept = {"category": ["Drinks", "Food"], "status": ["active", "obsolete"], "uom": ["kg", "kg"]}
    assert others("products", given) == ({"product": ["tea", "jam"], **kept}, "")


@pytest.mark.parametrize("between", [",", ";", "\t"])
def test_a_table_may_hold_nothing_else(between):
    for name, key, value in ("sites", "site", "Leeds"), ("products", "product", "tea"):
        text = f"{key},Region\n{value},North\n".replace(",", between)
        assert others(name, text) == ({key: [value], "region": ["North"]}, "")


def test_a_near_miss_still_warns_and_a_missing_key_is_still_an_error():
    assert 'Did you mean "capacity"?' in others("sites", "site,capacty,region\nLeeds,5,North\n")[1]
    assert "has no column product" in errors(BASE | {"products": "prodct,space,category\ntea,1,Drinks\n"})


@pytest.mark.parametrize(
    ("name", "column", "text"),
    [
        ("sites", "capacity", "site,Max pallets\nLeeds,40\n"),
        ("sites", "overflow_cost", "site,capacity,Extra rent\nLeeds,5,40\n"),
        ("products", "space", "product,Volume (m³)\ntea,40\n"),
    ],
)
def test_figures_that_may_be_a_missing_limit_still_warn(name, column, text):
    (entry,) = re.findall(rf'write ({column} = ".*") under \[columns.{name}\]', others(name, text)[1])
    mapped = read(BASE | {name: text, "rollplan.toml": f"[columns.{name}]\n{entry}".encode()})
    assert (table(mapped, name, column), warnings(mapped)) == ([(40,)], "")
    assert others(name, text, f"[columns.{name}]\n{entry.replace(column, 'ignore')}") == ({}, "")


def test_ignored_columns_and_those_with_no_heading_are_left_out():
    kept, said = others("sites", "site,Rent,,Region\nLeeds,5,x,North\n", '[columns.sites]\nignore = ["rent"]')
    assert kept == {"site": ["Leeds"], "region": ["North"]}
    assert said == "sites.csv row 2: column 3 has no heading, and is not used."


def test_every_heading_gives_a_name_of_its_own_that_each_store_takes():
    long = "é" * 40
    names = {
        "Product Group": "product_group_2",
        "product_group": "product_group",
        "SalesRegion": "sales_region",
        "Margin %": "margin_percent",
        "Größe (m²)": "größe_m2",
        "श्रेणी": "श्रेणी",
        "Run ID": "run_id_2",
        "is current?": "is_current_2",
        "xmin": "xmin_2",
        "^.*$": "other",
        "a'; --": "a",
        long + "a": "é" * 31,
        long + "b": "é" * 30 + "_2",
    }
    text = f"product,{','.join(names)}\ntea,{','.join(f'v{at}' for at in range(len(names)))}\n"
    assert others("products", text)[0] == {"product": ["tea"]} | {n: [f"v{at}"] for at, n in enumerate(names.values())}


def typed(values):
    return [(type(value), value) for value in values]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("12|-3|", [12, -3, None]),
        ("012|13", ["012", "13"]),
        ('="12"|="13"', ["12", "13"]),
        ("1234567890123456|1", ["1234567890123456", "1"]),
        ("1.5|2|#N/A|NULL", [1.5, 2.0, None, None]),
        ("1,5|1,250", [1.5, 1.25]),
        ("0.250|1.250", [0.25, 1.25]),
        ("1.250|2", ["1.250", "2"]),
        ("1.5|1,5", ["1.5", "1,5"]),
        ("1.1|1.10", ["1.1", "1.10"]),
        ("1E5|2E3", ["1E5", "2E3"]),
        ("2027-01-02|", [date(2027, 1, 2), None]),
        ("2027/1/2", [date(2027, 1, 2)]),
        ("2 Jan 2027|13 March 2027", [date(2027, 1, 2), date(2027, 3, 13)]),
        ("Hot\xa0drinks|Cafe\u0301", ["Hot drinks", "Café"]),
        ("02.01.2027", [date(2027, 1, 2)]),
        ("01/02/2027|01/13/2027", [date(2027, 1, 2), date(2027, 1, 13)]),
        ("01/02/2027|03/04/2027", ["01/02/2027", "03/04/2027"]),
        ("2027-02-30", ["2027-02-30"]),
        ("TRUE|false", [True, False]),
        (" a\xa0|#N/A|", ["a", "#N/A", None]),
        ("|", [None, None]),
    ],
)
def test_text_gets_a_type_only_where_it_can_mean_one_thing(cells, expected):
    text = "product;trait\n" + "".join(f"p{at};{cell}\n" for at, cell in enumerate(cells.split("|")))
    assert typed(others("products", text)[0]["trait"]) == typed(expected)


def test_codes_stay_text_and_the_setting_gives_the_decimal_mark():
    kept, _ = others("sites", "site;Post code;Area\nLeeds;10115;1,250\n", decimal=",")
    assert kept == {"site": ["Leeds"], "post_code": ["10115"], "area": [1.25]}


def test_a_typed_source_keeps_its_types():
    values = {"text": "12", "whole": 12, "weight": 1.25, "since": date(2027, 1, 2), "sold": True}
    frame = pl.DataFrame({"product": ["tea"], **values, "price": Decimal("1.250"), "long": Decimal(10**20)})
    kept, _ = others("products.parquet", frame)
    assert typed(cells[0] for cells in kept.values()) == typed(["tea", *values.values(), 1.25, str(10**20)])


def test_a_sheet_keeps_its_types():
    book = openpyxl.Workbook()
    book.active.append(["product", "weight", "since", "sold", "shelf", "margin", "mixed"])
    book.active.append(["tea", 1.125, date(2027, 1, 2), True, 7, 0.25, 1])
    book.active.append(["jam", 2, None, False, 12, 0.5, "b"])
    book.active["E2"].number_format, book.active["F2"].number_format = "000", "0%"
    kept, _ = others("products.xlsx", book)
    assert typed(cells[0] for cells in kept.values()) == typed(["tea", 1.125, date(2027, 1, 2), True, "007", 0.25, "1"])


def test_rows_that_disagree_leave_a_blank_and_each_remedy_ends_the_warning():
    text = "site,period,capacity,Region\nLeeds,1,5,North\nLeeds,2,6,{}\nYork,1,5,\nYork,2,5,East\n"
    kept, said = others("sites", text.format("South"))
    assert kept["region"] == [None, "East"]
    assert said.startswith('sites.csv row 2, 3: "Leeds" has more than one "Region"')
    assert others("sites", text.format("North")) == ({"site": ["Leeds", "York"], "region": ["North", "East"]}, "")
    assert others("sites", text.format("South"), '[columns.sites]\nignore = "Region"') == ({}, "")


def test_capacities_still_add_up_over_such_a_column():
    inputs = read(BASE | {"sites": "site,capacity,Hall,Region\nLeeds,5,A,North\nLeeds,5,B,North\n"})
    assert set(table(inputs, "sites", "site capacity")) == {("Leeds", 10)}
    assert inputs.others["sites"].rows() == [("Leeds", None, "North")]
    assert [finding.check for finding in inputs.findings] == ["added_rows"]


def test_they_are_no_part_of_the_inputs_that_are_planned():
    texts = "product,space\ntea,2\n", "product,space,kind\ntea,2,Drinks\n", "Group,product,space\nFood,tea,2\n"
    assert len({input_hash(read(BASE | {"products": text})) for text in texts}) == 1


def test_a_table_with_no_rows_keeps_its_columns():
    inputs = read(BASE | {"products": "product,category\n"})
    assert dimension_rows(inputs)["products"].select("product", "category").rows() == [("tea", None)]


def test_they_stand_beside_periods_that_run_across():
    kept, _ = others("sites", "site,region,1,2\nLeeds,North,5,6\nYORK,East,,\n")
    assert kept == {"site": ["Leeds", "York"], "region": ["North", "East"]}


@pytest.mark.parametrize(("file", "connect"), [("erp.sqlite", sqlite3.connect), ("erp.duckdb", duckdb.connect)])
def test_a_database_keeps_its_types(tmp_path, file, connect):
    with closing(connect(tmp_path / file)) as database:
        database.execute("CREATE TABLE products (product text, shelf text, weight double, pack integer, since date)")
        database.execute("INSERT INTO products VALUES ('tea', '12', 1.250, 6, '2027-01-02')")
        database.commit()
    config = f'[sources]\nproducts = {{ file = "{file}" }}'
    (row,) = read_project(write(tmp_path, BASE | {"rollplan.toml": config}), {}).others["products"].rows()
    assert typed(row) == typed(["tea", "12", 1.25, 6, date(2027, 1, 2)])
