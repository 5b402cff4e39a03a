"""Result tables into PostgreSQL. Rows are replaced and tables never are, so views, grants and indexes stay."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pyarrow
import pyarrow.parquet

from rollplan.data.databases.address import Server
from rollplan.data.databases.postgres import RefusalError, Transaction, transaction
from rollplan.data.publish.postgres_views import Views
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.data.tables.sql import literal, quoted

REGISTER = "rollplan_tables"
"""Lists the tables of a schema that rollplan made, and the output folder whose plan they hold."""
_TYPES: dict[type[pl.DataType], str] = {
    pl.String: "text",
    pl.Date: "date",
    pl.Int32: "integer",
    pl.Int64: "bigint",
    pl.Float64: "double precision",
    pl.Boolean: "boolean",
    pl.Datetime: "timestamp without time zone",
}
_COLUMNS = """
SELECT relname::text, attname::text, format_type(atttypid, atttypmod) AS type
FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
WHERE nspname = $1 AND attnum > 0 AND NOT attisdropped"""
_VIEWS = """
SELECT DISTINCT ev_class::regclass::text
FROM pg_depend JOIN pg_rewrite r ON r.oid = objid JOIN pg_attribute ON (attrelid, attnum) = (refobjid, refobjsubid)
WHERE classid = 'pg_rewrite'::regclass AND attrelid = to_regclass($1) AND attname = $2"""
_WITHOUT_IDENTITY = """
SELECT DISTINCT tablename::text
FROM pg_publication_tables JOIN pg_publication USING (pubname)
JOIN pg_namespace n ON nspname = schemaname JOIN pg_class c ON (relnamespace, relname) = (n.oid, tablename)
WHERE schemaname = $1 AND pubdelete AND relreplident <> 'f' AND NOT EXISTS (
    SELECT FROM pg_index WHERE indrelid = c.oid
    AND CASE relreplident WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END
)"""
"""Tables in a publication that have no replica identity. PostgreSQL refuses to delete from them."""


@dataclass(frozen=True)
class Destination:
    server: Server
    schema: str

    def table(self, name: str) -> str:
        return f"{quoted(self.schema)}.{quoted(name)}"


def check_destination(destination: Destination, out: Path) -> None:
    """Raises what publishing would on connecting and on finding the schema in other hands. Writes nothing."""
    with transaction(destination.server, "READ ONLY") as session:
        _refuse_if_taken(session, destination, out, _existing(session, destination))


def publish_tables(destination: Destination, out: Path, parquet: Path) -> list[str]:
    """Replaces the rows of every table with those of the files, all or none. Safe to run twice. Gives warnings."""
    files = {name: parquet / f"{name}.parquet" for name in RESULT_TABLES}
    with transaction(destination.server, "ISOLATION LEVEL READ COMMITTED") as session:
        # Two writers at once would each miss the other's new rows as they delete, and leave both plans.
        session.rows("SELECT pg_advisory_xact_lock(hashtext($1))::text", f"rollplan {destination.schema}")
        existing = _existing(session, destination)
        _refuse_if_taken(session, destination, out, existing)
        _register(session, destination, out, existing)
        types = {name: _types_in(file) for name, file in files.items()}
        views = Views(session, destination.schema)
        _refuse_if_fixed(session, destination, existing, types, views)
        for (name,) in session.rows(_WITHOUT_IDENTITY, destination.schema):
            if name in RESULT_TABLES:
                session.run(f"ALTER TABLE {destination.table(name)} REPLICA IDENTITY FULL")
        for name, table in RESULT_TABLES.items():
            if name in existing:
                # TRUNCATE would block readers, and show an empty table to those in the middle of a transaction.
                session.run(f"DELETE FROM {destination.table(name)}")
            _shape(session, destination.table(name), table, existing.get(name), types[name])
            with pyarrow.parquet.ParquetFile(files[name]) as file:
                rows = pyarrow.RecordBatchReader.from_batches(file.schema_arrow, file.iter_batches())
                session.append(destination.schema, name, rows)
        warnings = views.publish()
        session.commit()
    return warnings


def _existing(session: Transaction, destination: Destination) -> dict[str, dict[str, str]]:
    """The type of each column of each table."""
    tables: dict[str, dict[str, str]] = {}
    for table, column, kind in session.rows(_COLUMNS, destination.schema):
        tables.setdefault(table, {})[column] = kind
    return tables


def _types_in(file: Path) -> dict[str, str]:
    with file.open("rb") as stream:
        return {name: _TYPES[type(dtype)] for name, dtype in pl.read_parquet_schema(stream).items()}


def _refuse_if_taken(
    session: Transaction, destination: Destination, out: Path, existing: dict[str, dict[str, str]]
) -> None:
    register = destination.table(REGISTER)
    ours = dict(session.rows(f"SELECT name, output_folder FROM {register}")) if REGISTER in existing else {}
    if foreign := [name for name in RESULT_TABLES if name in existing and name not in ours]:
        raise RefusalError(
            f"the schema {quoted(destination.schema)} holds tables that rollplan did not make: {', '.join(foreign)}. "
            "Name another schema in [publish]"
        )
    if others := set(ours.values()) - {None, str(out)}:
        raise RefusalError(
            f"the schema {quoted(destination.schema)} holds the plan of another output folder, {min(others)}. Name "
            f"another schema in [publish], or hand this one over with: UPDATE {register} SET output_folder = NULL"
        )


def _register(session: Transaction, destination: Destination, out: Path, existing: dict[str, dict[str, str]]) -> None:
    register = destination.table(REGISTER)
    # IF NOT EXISTS would ask for the right to create, which a role that was given its schema need not have.
    if not session.rows("SELECT 1 FROM pg_namespace WHERE nspname = $1", destination.schema):
        session.run(f"CREATE SCHEMA {quoted(destination.schema)}")
    if REGISTER not in existing:
        session.run(f"CREATE TABLE {register} (name text PRIMARY KEY, output_folder text)")
    rows = ", ".join(f"({literal(name)}, {literal(out)})" for name in RESULT_TABLES)
    session.run(f"INSERT INTO {register} VALUES {rows} ON CONFLICT (name) DO UPDATE SET output_folder = {literal(out)}")


def _refuse_if_fixed(
    session: Transaction,
    destination: Destination,
    existing: dict[str, dict[str, str]],
    types: dict[str, dict[str, str]],
    ours: Views,
) -> None:
    """A column's type may change only between the two kinds of period, and only if no view shows it."""
    views: set[str] = set()
    for table, columns in types.items():
        for column, kind in columns.items():
            present = existing.get(table, {}).get(column, kind)
            if {present, kind} == {"integer", "date"}:
                views.update(view for (view,) in session.rows(_VIEWS, destination.table(table), column))
            elif present != kind:
                raise RefusalError(f"{table}.{column} has been changed to {present}. Change it back to {kind}")
    if views := ours.make_way(views):
        raise RefusalError(
            "the periods have changed between numbers and dates, and PostgreSQL cannot change a column that a view "
            f"uses. Drop {', '.join(sorted(views))}, run again and then restore them, or name a new schema in [publish]"
        )


def _shape(
    session: Transaction, name: str, table: Table, present: dict[str, str] | None, types: dict[str, str]
) -> None:
    """Gives an empty table the declared columns. Columns that others have added stay."""
    if present is None:
        session.run(f"CREATE TABLE {name} ()")
        session.run(f"COMMENT ON TABLE {name} IS {literal(table.meaning)}")
    for column, kind in types.items():
        if not present or column not in present:
            session.run(f"ALTER TABLE {name} ADD COLUMN {quoted(column)} {kind}")
            session.run(f"COMMENT ON COLUMN {name}.{quoted(column)} IS {literal(table.meaning_of(column))}")
        elif present[column] != kind:
            session.run(f"ALTER TABLE {name} ALTER COLUMN {quoted(column)} TYPE {kind} USING NULL")
