"""Names, text and declarations as DuckDB's SQL spells them."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

_TYPES: dict[type[pl.DataType], str] = {
    pl.String: "VARCHAR",
    pl.Date: "DATE",
    pl.Int32: "INTEGER",
    pl.Int64: "BIGINT",
    pl.Float64: "DOUBLE",
    pl.Boolean: "BOOLEAN",
    pl.Datetime: "TIMESTAMP",
}


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    """For the statements that take no parameter: ATTACH, COPY and COMMENT."""
    return "'" + str(text).replace("'", "''") + "'"


def sql_type(dtype: pl.DataType) -> str:
    return _TYPES[type(dtype)]


def column_definitions(types: Mapping[str, pl.DataType]) -> list[str]:
    return [f"{quoted(name)} {sql_type(dtype)}" for name, dtype in types.items()]
