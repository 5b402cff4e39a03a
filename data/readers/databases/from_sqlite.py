"""Tables from a SQLite file, in one read-only transaction."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from rollplan.data.databases.address import driver
from rollplan.data.readers import limits
from rollplan.data.readers.databases.columns import aliases, frame_of
from rollplan.data.readers.formats.grid import NUMBER
from rollplan.data.readers.sections import Query
from rollplan.data.tables.faults import PassingError
from rollplan.data.tables.findings import InputError

LOCK_SECONDS = 30
# In SQLite each cell has its own type, and the driver would guess a column's from its first rows.
_CELL = (
    "CASE typeof({0}) WHEN 'text' THEN {0} WHEN 'null' THEN '' WHEN 'blob' THEN '#BLOB!' "
    f"ELSE char({ord(NUMBER)}) || quote({{0}}) END"
)
_TOKEN = re.compile(r"""(?s)'[^']*'|`[^`]*`|\[[^\]]*\]|--[^\n]*|/\*.*?\*/|"((?:[^"]|"")*)\"""")
_WRAPPING = re.compile(r"(?s)^[A-Z_]+: (\[SQLite\] )?(Failed to prepare query: )?|\s*[Qq]uery:.*")


def fetch(file: Path, queries: Mapping[str, Query]) -> dict[str, pl.DataFrame]:
    dbapi, frames = driver("SQLite"), {}
    problems: list[str] = []
    try:
        with dbapi.connect(f"{file.as_uri()}?mode=ro") as connection, connection.cursor() as cursor:
            cursor.execute(f"PRAGMA busy_timeout = {LOCK_SECONDS * 1000:.0f}")
            for name, query in queries.items():
                try:
                    frames[name] = _read(cursor, query)
                except InputError as error:
                    problems += error.problems
                except (dbapi.Error, OSError) as error:
                    problems.append(f"{query.label}: {_reason(file, error)}.")
    except dbapi.Error as error:
        problems.append(f"{file.name} cannot be read: {_reason(file, error)}.")
    if problems:
        raise InputError(*problems)
    return frames


def _read(cursor: Any, query: Query) -> pl.DataFrame:
    sql = _TOKEN.sub(_as_name, query.sql)
    cursor.execute(f"SELECT * FROM ({sql}\n) LIMIT 0")
    given = [column[0] for column in cursor.description]
    # SQLite renames the second of two columns with one name.
    names = [stem if (stem := re.sub(r":\d+$", "", name)) in given else name for name in given]
    columns = aliases(len(names))
    cells = ", ".join(f"{_CELL.format(column)} AS {column}" for column in columns)
    source = f"WITH rollplan_rows({', '.join(columns)}) AS ({sql}\n)"
    cursor.execute(f"{source} SELECT {cells} FROM rollplan_rows LIMIT {limits.ROWS + 1}")
    return frame_of(query.label, cursor.fetch_arrow_table(), names, ["marked"] * len(names))


def _as_name(token: re.Match[str]) -> str:
    """SQLite takes a misspelt "column" for text, and would give it on every row. A `column` is always a name."""
    return token[0] if token[1] is None else "`" + token[1].replace('""', '"').replace("`", "``") + "`"


def _reason(file: Path, error: Exception) -> str:
    if "database is locked" in str(error):
        raise PassingError(f"{file.name} is locked by a program that is writing to it.") from None
    return " ".join(_WRAPPING.sub("", str(error)).split())
