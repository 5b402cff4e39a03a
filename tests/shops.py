"""A project small enough to plan on paper, and ways to look at an output folder."""

import hashlib
import json

import duckdb

from tests.projects import rows, write_project

AUTO = {"forecast": "auto", "policy": "lookahead", "window": 3, "whole_units": False}


def shop(periods=(1, 2, 3), depot="Depot", store="Shop", product="tea"):
    """Each period 10 units reach the depot and the shop wants 10, at 2 a unit. So each period costs 20."""
    return {
        "demand": rows("period site product quantity", *((period, store, product, 10) for period in periods)),
        "supply": rows("period site product quantity", *((period, depot, product, 10) for period in periods)),
        "lanes": rows("origin destination unit_cost", (depot, store, 2)),
        "costs": rows("holding_cost shortage_cost", (1, 5)),
    }


def write_shop(folder, tables=None, **settings):
    for old in folder.glob("*.csv"):
        old.unlink()
    return write_project(folder, shop() if tables is None else tables, **{"policy": "lookahead", **settings})


def query(database, sql):
    with duckdb.connect(str(database), read_only=True) as connection:
        return connection.execute(sql).fetchall()


def fingerprint(out):
    """Of everything that is published."""
    files = [out / "plans.duckdb", *sorted((out / "parquet").iterdir())]
    return {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


def plan_in(out):
    """All that is published but `runs`: the bytes of the Parquet files, and the rows in the database."""
    files = fingerprint(out)
    with duckdb.connect(str(out / "plans.duckdb"), read_only=True) as plans:
        tables = plans.execute("SELECT table_name FROM duckdb_tables() WHERE table_name <> 'runs'").fetchall()
        rows = {name: plans.table(name).fetchall() for (name,) in tables}
    return rows | {name: files[name] for name in files.keys() - {"plans.duckdb", "runs.parquet", "_manifest.json"}}


def shown_runs(out, columns="run_id, status"):
    """What BI tools see of `runs`. The database, the Parquet file and the manifest must agree."""
    runs = query(out / "plans.duckdb", f"SELECT {columns} FROM runs")
    assert duckdb.sql(f"SELECT {columns} FROM '{out}/parquet/runs.parquet'").fetchall() == runs
    assert json.loads((out / "parquet/_manifest.json").read_text())["rows"]["runs"] == len(runs)
    return runs


def selling(last=8, **more):
    """A shop whose history is 10 tea and 4 jam in each period. It goes with `AUTO`."""
    sales = [(t, "York", *item) for t in range(1, last + 1) for item in (("tea", 10), ("jam", 4))]
    return {
        "history": rows("period site product quantity", *sales),
        "production": rows("site process product unit_cost", ("York", "brew", "tea", 1), ("York", "boil", "jam", 1)),
        "costs": rows("site holding_cost shortage_cost", ("York", 1, 9)),
    } | more
