"""Tables into PostgreSQL. Rows are replaced and tables never are, so views, grants and indexes stay."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pyarrow
import pyarrow.parquet

from rollplan.data.databases.address import Server, address_in, driver
from rollplan.data.databases.postgres import RefusalError, Transaction, transaction
from rollplan.data.publish.postgres_columns import Present, Shape, tables_in
from rollplan.data.publish.postgres_views import Views
from rollplan.data.publish.runs import not_held
from rollplan.data.readers.sections import Publish
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.results import PLAN_HISTORY, RESULT_TABLES, RUNS
from rollplan.data.tables.sql import literal, quoted
from rollplan.data.tables.stars import PLAN_STAR, Star

REGISTER = "rollplan_tables"
"""Lists the tables of a schema that rollplan made, and the output folder whose plan they hold."""
HASTE_SECONDS = 3
"""What a run that has already failed waits for a connection, and for a lock."""
_INDISPENSABLE = (
    *("shipments", "inventory", "production", "replenishment", "kpis", "solves", "shortages", "bottlenecks"),
    *("utilisation", "loads", "sites", "checks", "runs", "kpi_history"),
)
"""The tables of release 1. Any other name may have been in use in a schema before rollplan had a table of that name."""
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


def destination_for(publish: Publish | None) -> Destination | None:
    """Makes no connection: a database that is away now is no reason to go without a plan."""
    if publish is None:
        return None
    server = address_in(publish.url_env, "publish")
    if not isinstance(server, Server):
        raise InputError(f"[publish] writes to PostgreSQL alone, but {publish.url_env} holds the address of a file.")
    driver("PostgreSQL")
    return Destination(server, publish.schema)


def check_destination(destination: Destination, out: Path) -> list[str]:
    """Raises or warns as publishing would on connecting and on finding the schema in other hands. Writes nothing."""
    with transaction(destination.server, "READ ONLY") as session:
        existing = tables_in(session, destination.schema)
        return _left_out(destination, _foreign(session, destination, out, existing, RESULT_TABLES))


def publish_tables(destination: Destination, out: Path, parquet: Path, star: Star = PLAN_STAR) -> list[str]:
    """Replaces the rows of a star's tables with those of the Parquet files, all or none. Gives warnings.

    Safe to run twice.
    """
    with _writing(destination) as session:
        existing = tables_in(session, destination.schema)
        foreign = _foreign(session, destination, out, existing, star.tables)
        files = {name: parquet / f"{name}.parquet" for name in star.tables if name not in foreign}
        _register(session, destination, existing, files, out if star is PLAN_STAR else None)
        shapes = {
            name: Shape(
                session, destination.table(name), star.tables[name], existing.get(name), _scan(file).collect_schema()
            )
            for name, file in files.items()
        }
        views = Views(session, destination.schema)
        _refuse_if_fixed(shapes.values(), views)
        for (name,) in session.rows(_WITHOUT_IDENTITY, destination.schema):
            if name in files:
                session.run(f"ALTER TABLE {destination.table(name)} REPLICA IDENTITY FULL")
        history = shapes.get(PLAN_HISTORY.name)
        held = _runs_held(session, destination, files) if history and history.fits and RUNS.name in existing else []
        warnings = _left_out(destination, foreign)
        for name, shape in shapes.items():
            warnings += _replace(destination, shape, files[name], held if shape is history else [])
        if star is PLAN_STAR:
            warnings += views.publish(foreign)
    return warnings


def add_runs(destination: Destination, out: Path, runs: pl.DataFrame) -> None:
    """Adds the runs that began after the last that the database knows. None of them has its plan there."""
    hurried = Destination(destination.server.impatient(HASTE_SECONDS), destination.schema)
    name = destination.table(RUNS.name)
    with _writing(hurried, HASTE_SECONDS) as session:
        existing = tables_in(session, destination.schema)
        _foreign(session, destination, out, existing, RESULT_TABLES)
        _register(session, destination, existing, [RUNS.name], None)
        shape = Shape(session, name, RUNS, existing.get(RUNS.name), runs.schema)
        shape.check_types()
        shape.declare()
        ((last, started),) = session.rows(f"SELECT coalesce(max(run_id), 0), max(started) AS started FROM {name}")
        new = not_held(runs.filter(pl.col("started") > started) if started else runs)
        # A new output folder counts from 1 again.
        new = new.with_columns(pl.col("run_id") + (last + 1 - pl.col("run_id").min()).clip(0))
        session.append(destination.schema, RUNS.name, _reader(new))


@contextmanager
def _writing(destination: Destination, lock_seconds: int | None = None) -> Iterator[Transaction]:
    with transaction(destination.server, "ISOLATION LEVEL READ COMMITTED") as session:
        if lock_seconds:
            session.run(f"SET LOCAL lock_timeout = '{lock_seconds:d}s'")
        # Two writers at once would each miss the other's new rows as they delete, and leave both plans.
        session.rows("SELECT pg_advisory_xact_lock(hashtext($1))::text", f"rollplan {destination.schema}")
        yield session
        session.commit()


def _scan(file: Path) -> pl.LazyFrame:
    return pl.scan_parquet(file, glob=False, hive_partitioning=False)


def _reader(rows: pl.DataFrame) -> pyarrow.RecordBatchReader:
    return rows.to_arrow(compat_level=pl.CompatLevel.oldest()).to_reader()


def _foreign(
    session: Transaction, destination: Destination, out: Path, existing: Mapping[str, Present], names: Collection[str]
) -> list[str]:
    """Those of the names that others have taken. Refuses a schema that the plan of `out` cannot go to."""
    register = destination.table(REGISTER)
    ours = dict(session.rows(f"SELECT name, output_folder FROM {register}")) if REGISTER in existing else {}
    foreign = [name for name in names if name in existing and name not in ours]
    if any(name in _INDISPENSABLE for name in foreign):
        raise RefusalError(
            f"the schema {quoted(destination.schema)} holds tables that rollplan did not make: {', '.join(foreign)}. "
            "Name another schema in [publish]"
        )
    if others := set(ours.values()) - {None, str(out)}:
        raise RefusalError(
            f"the schema {quoted(destination.schema)} holds the plan of another output folder, {min(others)}. Name "
            f"another schema in [publish], or hand this one over with: UPDATE {register} SET output_folder = NULL"
        )
    return foreign


def _left_out(destination: Destination, foreign: Collection[str]) -> list[str]:
    return [
        f"{destination.server} does not get rollplan's table {name}, because {destination.table(name)} is yours, and "
        "stays as it is. Rename yours, or name another schema in [publish]."
        for name in foreign
    ]


def _register(
    session: Transaction,
    destination: Destination,
    existing: Mapping[str, Present],
    names: Collection[str],
    out: Path | None,
) -> None:
    """Only a plan claims the schema for its folder, so that a trial which fails or compares keeps no plan out."""
    register = destination.table(REGISTER)
    # IF NOT EXISTS would ask for the right to create, which a role that was given its schema need not have.
    if not session.rows("SELECT 1 FROM pg_namespace WHERE nspname = $1", destination.schema):
        session.run(f"CREATE SCHEMA {quoted(destination.schema)}")
    if REGISTER not in existing:
        session.run(f"CREATE TABLE {register} (name text PRIMARY KEY, output_folder text)")
    owner = literal(out) if out else "NULL"
    if rows := ", ".join(f"({literal(name)}, {owner})" for name in names):
        again = f"UPDATE SET output_folder = {owner}" if out else "NOTHING"
        session.run(f"INSERT INTO {register} VALUES {rows} ON CONFLICT (name) DO {again}")


def _refuse_if_fixed(shapes: Collection[Shape], ours: Views) -> None:
    for shape in shapes:
        shape.check_types()
    if views := ours.make_way({view for shape in shapes for view in shape.views_in_the_way()}):
        raise RefusalError(
            "the periods have changed between numbers and dates, and PostgreSQL cannot change a column that a view "
            f"uses. Drop {', '.join(sorted(views))}, run again and then restore them, or name a new schema in [publish]"
        )


def _runs_held(session: Transaction, destination: Destination, files: Mapping[str, Path]) -> list[int]:
    """The runs whose rows of `plan_history` need not be sent again. `started` tells two of one number apart."""
    history, runs = PLAN_HISTORY.name, RUNS.name
    there = session.rows(
        f"SELECT run_id, size, started FROM (SELECT run_id, count(*) AS size FROM {destination.table(history)} "
        f"GROUP BY run_id) AS sizes JOIN {destination.table(runs)} USING (run_id)"
    )
    here = _scan(files[history]).group_by("run_id").len().join(_scan(files[runs]).select("run_id", "started"), "run_id")
    return [run_id for run_id, *_ in set(there) & set(here.collect(engine="streaming").rows())]


def _replace(destination: Destination, shape: Shape, file: Path, held: Collection[int]) -> list[str]:
    """The rows of the runs that are `held` stay."""
    session, name = shape.session, shape.table.name
    if shape.present:
        # TRUNCATE would block readers, and show an empty table to those in the middle of a transaction.
        others = f" WHERE (run_id IN ({', '.join(map(str, held))})) IS NOT TRUE" if held else ""
        session.run(f"DELETE FROM {shape.name}{others}")
    shape.declare()
    if shape.table.keeps_others:
        rows, warnings = shape.follow_others(_scan(file).collect())
        session.append(destination.schema, name, _reader(rows))
        return warnings
    with pyarrow.parquet.ParquetFile(file, pre_buffer=False) as source:
        batches = _batches_but(source, held) if held else source.iter_batches()
        session.append(destination.schema, name, pyarrow.RecordBatchReader.from_batches(source.schema_arrow, batches))
    return []


def _batches_but(source: pyarrow.parquet.ParquetFile, held: Collection[int]) -> Iterator[pyarrow.RecordBatch]:
    """Of a row group that has no other run, only the runs' numbers are read."""
    for group in range(source.num_row_groups):
        is_new = ~pl.Series(source.read_row_group(group, ["run_id"])["run_id"]).is_in(held)
        if is_new.any():
            yield from source.read_row_group(group).filter(is_new.to_arrow()).to_batches()
