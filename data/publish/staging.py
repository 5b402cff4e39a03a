"""The files of a plan that is not yet published."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterable
from pathlib import Path

import polars as pl
import pyarrow
import pyarrow.parquet

from rollplan.data.publish.duckdb_views import add_views
from rollplan.data.publish.swap import flush
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.project import schema
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.data.tables.sql import column_definitions, literal, quoted
from rollplan.data.warehouse import StoredRun
from rollplan.data.warehouse.database import in_memory

MANIFEST = "_manifest.json"
"""Tools that read a whole folder of Parquet files skip names with a leading underscore."""
_ROW_GROUP = 122_880
"""DuckDB's own. It can write batches of this size straight to the disk."""


class Staging:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.parquet = folder / "parquet"
        self.plans = folder / "plans.duckdb"

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def file(self, table: str) -> Path:
        return self.parquet / f"{table}.parquet"

    def copy(self, run: StoredRun, table: str) -> None:
        self.parquet.mkdir(parents=True, exist_ok=True)
        if not run.export(table, self.file(table)):
            self.write(run.run_id, table, run.result(table))

    def write(self, run_id: int, table: str, rows: pl.DataFrame) -> None:
        with self.file(table).open("wb") as file:
            rows.write_parquet(file, compression="snappy", metadata={"run_id": str(run_id)})

    def scan(self, table: str) -> pl.LazyFrame:
        return pl.scan_parquet(self.file(table), glob=False, hive_partitioning=False)

    def load(self, tables: Iterable[str], calendar: Calendar) -> None:
        """Adds staged tables to the database."""
        staged = ((RESULT_TABLES[name], _batches(self.file(name))) for name in tables)
        write_database(self.plans, calendar, staged)

    def seal(self, run_id: int) -> None:
        """Once every table is loaded: adds the views and the manifest, and flushes it all to the disk."""
        add_views(self.plans)
        rows = {name: pyarrow.parquet.read_metadata(self.file(name)).num_rows for name in RESULT_TABLES}
        (self.parquet / MANIFEST).write_text(json.dumps({"run_id": run_id, "rows": rows}, indent=2) + "\n")
        for path in *self.parquet.iterdir(), self.parquet, self.plans:
            flush(path)


def _batches(path: Path) -> pyarrow.RecordBatchReader:
    """With no reading ahead, so that a file of any size needs little memory, and with each name decoded once."""
    texts = [column.name for column in pyarrow.parquet.read_schema(path) if column.type == pyarrow.string()]
    file = pyarrow.parquet.ParquetFile(path, read_dictionary=texts, pre_buffer=False)
    return pyarrow.RecordBatchReader.from_batches(file.schema_arrow, file.iter_batches(_ROW_GROUP, use_threads=False))


def write_database(path: Path, calendar: Calendar, tables: Iterable[tuple[Table, object]]) -> None:
    """Adds tables with comments to a file for BI tools. Each comes with its rows, in any of Arrow's forms."""
    with in_memory() as connection:
        # Trying these two takes a quarter of the time, and they never win on repeated names and round quantities.
        connection.execute("SET disabled_compression_methods = 'fsst,alprd'")
        # The drivers that BI tools ship cannot open the newer formats.
        connection.execute(f"ATTACH {literal(path)} AS plans (STORAGE_VERSION 'v1.0.0'); USE plans; BEGIN")
        for table, rows in tables:
            name = quoted(table.name)
            connection.register("staged", rows)
            given = connection.sql("FROM staged")
            types = dict(zip(given.columns, given.types, strict=True)) if table.keeps_others else {}
            others = {column: f"{quoted(column)} {types[column]}" for column in types if column not in table.names}
            definitions = *column_definitions(schema(table, calendar)), *others.values()
            connection.execute(f"CREATE TABLE {name} ({', '.join(definitions)})")
            connection.execute(f"COMMENT ON TABLE {name} IS {literal(table.meaning)}")
            for column in *table.names, *others:
                connection.execute(f"COMMENT ON COLUMN {name}.{quoted(column)} IS {literal(table.meaning_of(column))}")
            connection.execute(f"INSERT INTO {name} BY NAME FROM staged")
        # Closing would checkpoint too, but says nothing if the disk is full.
        connection.execute("COMMIT; CHECKPOINT plans")
