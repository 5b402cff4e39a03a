"""The tables of [sources], with one visit to each database."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from rollplan.data.databases.address import Server, address_in
from rollplan.data.readers.databases import from_duckdb, from_postgres, from_sqlite
from rollplan.data.readers.formats.grid import Frame
from rollplan.data.readers.sections import Query
from rollplan.data.tables.findings import InputError


def fetch_tables(folder: Path, queries: Mapping[str, Query]) -> dict[str, Frame]:
    """Raises `PassingError` if a database is away, and `InputError` with every other fault."""
    frames: dict[str, Frame] = {}
    problems: list[str] = []
    for database, wanted in by_database(folder, queries).items():
        try:
            frames |= {name: Frame(wanted[name].label, rows) for name, rows in _fetch(database, wanted).items()}
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return frames


def by_database(folder: Path, queries: Mapping[str, Query]) -> dict[Server | Path, dict[str, Query]]:
    groups: dict[Server | Path, dict[str, Query]] = defaultdict(dict)
    problems: list[str] = []
    for name, query in queries.items():
        try:
            place = query.database if isinstance(query.database, Path) else address_in(query.database, "sources")
            groups[(folder / place.expanduser()).resolve() if isinstance(place, Path) else place][name] = query
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return groups


def _fetch(database: Server | Path, queries: Mapping[str, Query]) -> dict[str, pl.DataFrame]:
    if isinstance(database, Server):
        return from_postgres.fetch(database, queries)
    written = next(iter(queries.values())).database
    called = database if isinstance(written, Path) else f"The file in {written}"
    try:
        with database.open("rb") as file:
            head = file.read(16)
    except OSError as error:
        raise InputError(f"{called} cannot be read: {error.strerror}. [sources] names it as a database.") from None
    if head == b"SQLite format 3\0":
        return from_sqlite.fetch(database, queries)
    if head[8:12] == b"DUCK":
        return from_duckdb.fetch(database, queries)
    raise InputError(f"{called} is neither a SQLite nor a DuckDB database. [sources] names it as one.")
