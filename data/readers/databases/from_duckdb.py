"""Tables from a DuckDB file, which nobody can write to while it is open for reading."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

import duckdb
import polars as pl

from rollplan.data.readers import limits
from rollplan.data.readers.databases.columns import Form, aliases, frame_of
from rollplan.data.readers.sections import Query
from rollplan.data.tables.faults import PassingError
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.sql import literal, quoted

_FETCHED: dict[str, tuple[str, Form]] = {
    r"U?(TINYINT|SMALLINT|INTEGER|BIGINT)|FLOAT|DOUBLE|VARCHAR": ("{}", "plain"),
    r"DECIMAL\([\d, ]+\)|U?HUGEINT|BIGNUM": ("{}::VARCHAR", "digits"),
    r"DATE|TIMESTAMP\w*": ("{}::DATE::VARCHAR", "date"),
    # "14 days" must not pass for 14 periods.
    r"INTERVAL": ("'interval ' || {}::VARCHAR", "plain"),
    r"(?s).*": ("{}::VARCHAR", "plain"),
}
_HELD = re.compile("Could not set lock|another process|file handle conflict|already open")


def fetch(file: Path, queries: Mapping[str, Query]) -> dict[str, pl.DataFrame]:
    frames = {}
    problems: list[str] = []
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("SET enable_progress_bar = false; SET python_enable_replacements = false")
        _attach(connection, file)
        for name, query in queries.items():
            try:
                frames[name] = _read(connection, query)
            except InputError as error:
                problems += error.problems
            except duckdb.Error as error:
                problems.append(f"{query.label}: {_reason(error)}")
    if problems:
        raise InputError(*problems)
    return frames


def _attach(connection: duckdb.DuckDBPyConnection, file: Path) -> None:
    """To connect to the file would be to share the caller's connection, which DuckDB refuses if a setting differs."""
    # The file keeps its own name, which a query may use, even if that is "memory".
    connection.execute("ATTACH ':memory:' AS rollplan_scratch; USE rollplan_scratch; DETACH memory")
    try:
        connection.execute(f"ATTACH {literal(file)} (READ_ONLY)")
    except duckdb.Error as error:
        if _HELD.search(str(error)):
            raise PassingError(f"{file.name} is open for writing elsewhere. Close it there.") from None
        raise InputError(f"{file.name} cannot be read: {_reason(error)}") from None
    ((name,),) = connection.execute("SELECT database_name FROM duckdb_databases() WHERE readonly").fetchall()
    connection.execute(f"USE {quoted(name)}")


def _read(connection: duckdb.DuckDBPyConnection, query: Query) -> pl.DataFrame:
    # A read-only connection would still run COPY TO.
    if [statement.type for statement in connection.extract_statements(query.sql)] != [duckdb.StatementType.SELECT]:
        raise InputError(f"{query.label}: it should be one SELECT.")
    source = connection.sql(query.sql)
    names = aliases(len(source.columns))
    ways = [next(way for kinds, way in _FETCHED.items() if re.fullmatch(kinds, str(kind))) for kind in source.types]
    selected = ", ".join(f"{cast.format(name)} AS {name}" for name, (cast, _) in zip(names, ways, strict=True))
    rows = connection.sql(f"SELECT {selected} FROM ({query.sql}\n) source({', '.join(names)}) LIMIT {limits.ROWS + 1}")
    return frame_of(query.label, rows.to_arrow_table(), source.columns, [form for _, form in ways])


def _reason(error: duckdb.Error) -> str:
    return " ".join(str(error).partition("\n\nLINE")[0].split())
