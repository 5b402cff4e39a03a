"""The inputs and results of one run.

Each run has a schema of its own. So runs need not agree on their columns or their kind of period, and to drop one
frees its space at once.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from rollplan.data.tables.calendar import Calendar, Period
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.frames import conform
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import ROW, Inputs, Source, schema
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.data.tables.settings import Settings
from rollplan.data.tables.sql import literal, quoted
from rollplan.data.warehouse.activities import Activity
from rollplan.data.warehouse.database import Database
from rollplan.data.warehouse.recipes import RECIPE

RETIRED = "retired"
_HASHED_ROWS = 500_000
_OPENING = ("carried", "running", "owed")
_OWED = pl.Schema({"site": pl.String, "product": pl.String, "priority": pl.Int64, "quantity": pl.Float64})


def calendar_in(layout: dict[str, Any]) -> Calendar:
    first = layout["first"]
    return Calendar(date.fromisoformat(first) if isinstance(first, str) else first, layout["size"], layout["length"])


def input_hash(inputs: Inputs) -> str:
    """Depends on the values alone: empty tables and columns are left out, so declaring a new one changes nothing."""
    digest = hashlib.sha256()
    for name, frame in sorted(inputs.tables.items()):
        given = sorted(column.name for column in frame if column.name != ROW and column.null_count() < len(column))
        for rows in frame.select(given).iter_slices(_HASHED_ROWS):
            digest.update(f"{name}\n{rows.write_csv()}".encode())
    return digest.hexdigest()


def _types(table: str, rows: pl.DataFrame, calendar: Calendar) -> dict[str, pl.DataType]:
    declared = RESULT_TABLES[table]
    others = {name: dtype for name, dtype in rows.schema.items() if name not in declared.names}
    return {**schema(declared, calendar), **(others if declared.keeps_others else {})}


class StoredRun:
    def __init__(self, database: Database, run_id: int) -> None:
        self.run_id = run_id
        self._database = database
        self._schema = f"run_{run_id:d}"

    def store_inputs(self, inputs: Inputs, past: Mapping[str, pl.DataFrame]) -> None:
        """`past` is that of `Opening`."""
        layout = asdict(inputs.calendar) | {
            "start": inputs.start,
            "stop": inputs.stop,
            "sources": {name: asdict(source) for name, source in inputs.sources.items()},
        }
        tables = {f"input_{name}": frame for name, frame in inputs.tables.items()}
        tables |= {**past, **{name: rows for name in _OPENING if (rows := getattr(inputs, name)) is not None}}
        with self._database.writing() as connection:
            connection.begin()
            connection.execute(f"DROP SCHEMA IF EXISTS {self._schema} CASCADE; CREATE SCHEMA {self._schema}")
            for name, frame in tables.items():
                self._append(name, frame)
            connection.execute(
                "UPDATE runs SET settings = ?, input_hash = ?, layout = ? WHERE run_id = ?",
                [inputs.settings.model_dump_json(), input_hash(inputs), json.dumps(layout, default=str), self.run_id],
            )
            connection.commit()

    def replace_input(self, table: str, rows: pl.DataFrame) -> None:
        """For a table that a step has completed. `input_hash` stays that of what was read."""
        with self._database.writing() as connection:
            connection.begin()
            connection.execute(f"DROP TABLE IF EXISTS {self._table(f'input_{table}')}")
            self._append(f"input_{table}", rows)
            connection.commit()

    def append(self, table: str, rows: pl.DataFrame, calendar: Calendar) -> None:
        """Adds rows, which need no `run_id`, to a result table."""
        types = _types(table, rows, calendar)
        if unknown := set(rows.columns) - set(types):
            raise ValueError(f"{table} has no column {', '.join(sorted(unknown))}.")
        if len(rows):
            self._append(f"result_{table}", conform(rows.with_columns(run_id=self.run_id), types))

    def drop_result(self, table: str) -> None:
        with self._database.writing() as connection:
            connection.execute(f"DROP TABLE IF EXISTS {self._table(f'result_{table}')}")

    def inputs(self) -> Inputs:
        """As they were planned, so with the opening state that was carried over."""
        with self._database.reading():
            written, layout = self._description()
            calendar = calendar_in(layout)
            carried, running, owed = (rows if (rows := self._read(name)).width else None for name in _OPENING)
            return Inputs(
                Settings(**{name: value for name, value in written.items() if name in Settings.model_fields}),
                calendar,
                {name: self.input(name) for name in INPUT_TABLES},
                {name: Source(**source) for name, source in layout["sources"].items()},
                layout["start"],
                carried=carried,
                running=running,
                owed=owed,
            )

    def input(self, table: str) -> pl.DataFrame:
        with self._database.reading():
            return conform(
                self._read(f"input_{table}"), {**schema(INPUT_TABLES[table], self.calendar()), ROW: pl.Int64()}
            )

    def totals(self, table: str) -> pl.DataFrame:
        """`demand`, `supply` or `history`, summed to period, product and quantity."""
        with self._database.reading():
            types = schema(INPUT_TABLES[table], self.calendar())
            rows = self._read(
                f"input_{table}", "period, product, sum(quantity) AS quantity", "GROUP BY ALL ORDER BY ALL"
            )
            return conform(rows, {name: types[name] for name in ("period", "product", "quantity")})

    def demand(self, first: Period, stop: Period) -> pl.DataFrame:
        """From the period `first` to the one before `stop`, summed to period, site, product and quantity."""
        with self._database.reading():
            types = schema(INPUT_TABLES["demand"], self.calendar())
            columns, clauses = "period, site, product, sum(quantity) AS quantity", "GROUP BY ALL ORDER BY ALL"
            rows = self._read("input_demand", columns, f"WHERE period >= ? AND period < ? {clauses}", first, stop)
            return conform(rows, {name: types[name] for name in ("period", "site", "product", "quantity")})

    def result(self, table: str, where: str = "true", *parameters: object) -> pl.DataFrame:
        """The rows of a result table that meet a condition in SQL."""
        with self._database.reading():
            rows = self._read(f"result_{table}", "*", f"WHERE {where}", *parameters)
            return conform(rows, _types(table, rows, self.calendar()))

    def arrivals(self) -> pl.DataFrame:
        """The periods in which its loads arrive."""
        return self._read("result_loads", "DISTINCT arrives")

    def count(self, table: str) -> int:
        return int(self._read(f"result_{table}", "count(*)").to_numpy().sum())

    def by_product(self, table: str, columns: str, batches: int) -> Iterator[pl.DataFrame]:
        """Columns of a result table in SQL. Each product's rows are in one batch."""
        for batch in range(batches):
            yield self._read(f"result_{table}", columns, f"WHERE hash(product) % {batches:d} = {batch:d}")

    def fill(self, table: str, values: pl.Series) -> None:
        """Sets the column of that name in a result table, row by row."""
        name, column = self._table(f"result_{table}"), quoted(values.name)
        with self._database.writing() as connection:
            connection.register("filled", values.to_frame().with_row_index("row").drop_nulls().to_arrow())
            connection.execute(f"UPDATE {name} AS old SET {column} = filled.{column} FROM filled WHERE old.rowid = row")
            connection.unregister("filled")

    def starts(self, activity: Activity, first: Period, last: Period) -> pl.DataFrame:
        """The key and the quantity of the loads or the runs that it planned for these periods."""
        with self._database.reading():
            types, columns = schema(RESULT_TABLES[activity.result], self.calendar()), [*activity.key, "quantity"]
            chosen = ", ".join(map(quoted, columns)), "WHERE period BETWEEN ? AND ?"
            rows = self._read(f"result_{activity.result}", *chosen, first, last)
            return conform(rows, {name: types[name] for name in columns})

    def past(self, activity: Activity) -> pl.DataFrame:
        """The loads or the runs that it knew to have started before its first period."""
        with self._database.reading():
            types = schema(RESULT_TABLES[activity.result], self.calendar())
            return conform(self._read(activity.stored), types).select(activity.columns)

    def retired(self) -> pl.DataFrame:
        """The recipes of those runs whose process its tables no longer had."""
        return conform(self._read(RETIRED), RECIPE)

    def owed(self) -> pl.DataFrame:
        return conform(self._read("owed"), _OWED)

    def export(self, table: str, path: Path) -> bool:
        """Streams a result table into a Parquet file, unless it has no rows."""
        with self._database.reading() as connection:
            if not self._has(f"result_{table}"):
                return False
            connection.execute(
                f"COPY {self._table(f'result_{table}')} TO {literal(path)} "
                f"(FORMAT parquet, KV_METADATA {{run_id: '{self.run_id:d}'}})"
            )
            return True

    def calendar(self) -> Calendar:
        return calendar_in(self._description()[1])

    def _description(self) -> tuple[dict[str, Any], dict[str, Any]]:
        with self._database.reading() as connection:
            found = connection.execute(
                f"SELECT settings, layout, kept FROM runs WHERE run_id = {self.run_id:d}"
            ).fetchall()
        if not found:
            raise RunError(f"There is no run {self.run_id}. `rollplan runs` lists the runs.")
        settings, layout, kept = found[0]
        if layout is None:
            raise RunError(f"Run {self.run_id} ended before it had read its inputs.")
        if not kept:
            raise RunError(
                f"Run {self.run_id} is no longer kept whole. Raise `keep_runs` to keep more of the later ones."
            )
        return json.loads(settings), json.loads(layout)

    def _table(self, name: str) -> str:
        return f"{self._schema}.{quoted(name)}"

    def _has(self, name: str) -> bool:
        with self._database.reading() as connection:
            query = "SELECT 1 FROM duckdb_tables() WHERE schema_name = ? AND table_name = ?"
            return bool(connection.execute(query, [self._schema, name]).fetchall())

    def _read(self, name: str, columns: str = "*", clauses: str = "", *parameters: object) -> pl.DataFrame:
        with self._database.reading() as connection:
            if not self._has(name):
                return pl.DataFrame()
            source = self._table(name)
            if name == "result_production" and "ready" not in connection.sql(f"FROM {source}").columns:
                # It was stored before processes had lead times.
                source = f"(SELECT *, period AS ready FROM {source})"
            query = f"SELECT {columns} FROM {source} {clauses}"
            return pl.DataFrame(connection.sql(query, params=parameters).pl())

    def _append(self, name: str, rows: pl.DataFrame) -> None:
        if not len(rows):
            return
        with self._database.writing() as connection:
            connection.register("new_rows", rows.to_arrow())
            connection.execute(f"CREATE TABLE IF NOT EXISTS {self._table(name)} AS FROM new_rows LIMIT 0")
            connection.execute(f"INSERT INTO {self._table(name)} BY NAME FROM new_rows")
            connection.unregister("new_rows")
