"""The top of a table, as text for people."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from rollplan.data.tables.figures import amount


@dataclass(frozen=True)
class Listing:
    title: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    total: int
    """The rows that there are, shown or not."""

    def __bool__(self) -> bool:
        return bool(self.rows)


def listing(
    title: str,
    rows: pl.DataFrame,
    limit: int | None = None,
    formats: Mapping[str, Callable[[Any], str]] | None = None,
    total: int | None = None,
) -> Listing:
    """The first rows, under the columns' names. A column that is blank on all of them is left out."""
    shown = [column for column in rows[:limit] if column.null_count() < len(column)]
    cells = []
    for column in shown:
        write = (formats or {}).get(column.name) or _writer(column)
        cells.append(["" if value is None else write(value) for value in column])
    headings = [column.name.replace("_", " ").capitalize() for column in shown]
    numeric = [column.dtype.is_numeric() for column in shown]
    return Listing(title, headings, numeric, [list(row) for row in zip(*cells, strict=True)], total or len(rows))


def _writer(column: pl.Series) -> Callable[[Any], str]:
    """Where one number needs its decimals, all get them, so that the digits line up."""
    if not column.dtype.is_float():
        return str
    if any("." in amount(value) for value in column.drop_nulls()):
        return lambda value: amount(value) if 0 < abs(value) < 0.01 else f"{value + 0.0:,.2f}"
    return amount


def lane() -> pl.Expr:
    return pl.format("{} → {}{}", "origin", "destination", pl.format(" ({})", "mode").fill_null("")).alias("lane")
