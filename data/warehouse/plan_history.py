"""`plan_history`, which is stored nowhere: it is read off the shipments and production that each run keeps."""

from __future__ import annotations

import json
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.keys import lane_key, process_key
from rollplan.data.tables.project import schema
from rollplan.data.tables.results import PLAN_HISTORY
from rollplan.data.tables.sql import literal, quoted, sql_type
from rollplan.data.warehouse.database import Database
from rollplan.data.warehouse.recipes import PROCESS, main_products
from rollplan.data.warehouse.stored_run import StoredRun, calendar_in

_COLUMNS = {
    "result_shipments": {
        "kind": "'shipment'",
        "site": "destination",
        **{name: name for name in ("lane", "origin", "destination", "mode", "product", "quantity", "arrives")},
    },
    "result_production": {
        "kind": "'production'",
        "arrives": "ready",
        **{name: name for name in ("process_key", "site", "process", "product", "quantity")},
    },
}
SOURCES = tuple(_COLUMNS)
"""All that it needs of a run."""


class PlanHistory:
    """That of the run `run_id`, which is about to be published with this calendar."""

    def __init__(self, database: Database, run_id: int, keep: int, calendar: Calendar) -> None:
        self._database, self._run_id, self._calendar = database, run_id, calendar
        with database.reading() as connection:
            query = "SELECT run_id, layout FROM runs WHERE status = 'published' OR run_id = ? ORDER BY 1 DESC LIMIT ?"
            runs = connection.execute(query, [run_id, keep]).fetchall()
            stored = set(connection.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall())
        self._parts = [
            (each, calendar_in(json.loads(layout)), table)
            for each, layout in reversed(runs)
            for table in SOURCES
            if (f"run_{each}", table) in stored
        ]

    def names(self) -> list[pl.DataFrame]:
        """What its rows name, the latest run's first. Periods come with the `length` that they had."""
        queries = []
        for run_id, calendar, table in reversed(self._parts):
            is_shipment = table == "result_shipments"
            keys = ["product", "origin, destination, mode"] if is_shipment else ["site, process, product"]
            if calendar.dtype == self._calendar.dtype:
                length = literal(calendar.length) if calendar.length else "NULL::VARCHAR"
                keys.append(f"period, {'arrives' if is_shipment else 'ready'}, {length} AS length")
            queries += [f"SELECT DISTINCT {columns} FROM run_{run_id:d}.{table}" for columns in keys]
        with self._database.reading() as connection:
            return [connection.sql(query).pl() for query in queries]

    def export(self, path: Path) -> None:
        """Streams it into a Parquet file, the oldest run first."""
        selects = [self._select(*part) for part in self._parts] or [f"SELECT {self._typed({})} LIMIT 0"]
        with self._database.reading() as connection:
            # Told to keep the order of a union, DuckDB holds all of its rows in memory. One thread keeps it anyway.
            connection.execute(
                "SET threads = 1; SET preserve_insertion_order = false; "
                f"COPY ({' UNION ALL '.join(selects)}) TO {literal(path)} "
                f"(FORMAT parquet, KV_METADATA {{run_id: '{self._run_id:d}'}}); "
                "RESET threads; RESET preserve_insertion_order"
            )

    def _select(self, run_id: int, calendar: Calendar, table: str) -> str:
        values = {"run_id": f"{run_id:d}", "period": "period", "period_label": "period", **_COLUMNS[table]}
        if calendar.dtype != self._calendar.dtype:
            del values["period"], values["arrives"]
        return f"SELECT {self._typed(values)} FROM run_{run_id:d}.{table} AS stored"

    def _typed(self, values: dict[str, str]) -> str:
        types = schema(PLAN_HISTORY, self._calendar)
        return ", ".join(f"{values.get(name, 'NULL')}::{sql_type(types[name])} AS {quoted(name)}" for name in types)


def add_keys(database: Database) -> None:
    """Gives the runs of earlier releases their keys and products, once, and while their inputs are still kept."""
    with database.writing() as connection:
        lacking = connection.execute(
            "SELECT schema_name, table_name, list(column_name) AS names FROM duckdb_columns() "
            "WHERE list_contains(?, table_name) GROUP BY ALL HAVING NOT list_has_any(names, ['lane', 'process_key'])",
            [list(SOURCES)],
        ).fetchall()
        for run, table, columns in lacking:
            name = f"{quoted(run)}.{table}"
            if table == "result_shipments":
                ends = connection.sql(f"SELECT DISTINCT origin, destination, mode FROM {name}").pl()
                _extend(connection, name, ends.with_columns(lane_key()), ends.columns, "lane")
                continue
            products = main_products(StoredRun(database, int(run.removeprefix("run_"))).input)
            started = connection.sql(f"SELECT DISTINCT site, process FROM {name}").pl()
            keys = started.join(products, on=PROCESS, how="left").with_columns(process_key())
            ready = "" if "ready" in columns else "period AS ready, "
            _extend(connection, name, keys, PROCESS, f"{ready}product, process_key")


def _extend(connection: DuckDBPyConnection, table: str, keys: pl.DataFrame, on: list[str], added: str) -> None:
    same = " AND ".join(f"stored.{name} IS NOT DISTINCT FROM keys.{name}" for name in on)
    connection.register("keys", keys.to_arrow())
    connection.execute(
        f"CREATE OR REPLACE TABLE {table} AS "
        f"SELECT stored.*, {added} FROM {table} AS stored JOIN keys ON {same} ORDER BY stored.rowid"
    )
    connection.unregister("keys")
