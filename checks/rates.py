"""Tables in a form that joins quickly, and the rule that the most specific row wins.

The audit uses this module, so it must share nothing with the models.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeVar

import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.inputs import INPUT_TABLES

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)
LANE = ["origin", "destination", "mode"]
PROCESS = ["site", "process"]
CELL = ["site", "product"]
_NAMES = {column.name for table in INPUT_TABLES.values() for column in table.columns if column.kind == "name"}


def coded(frame: Frame, calendar: Calendar) -> Frame:
    """Names become categories, periods become calendar positions, and a blank mode becomes ""."""
    columns = frame.collect_schema().names()
    if "mode" in columns:
        frame = frame.with_columns(pl.col("mode").cast(pl.String).fill_null(""))
    return frame.with_columns(
        *(pl.col(name).cast(pl.Categorical) for name in columns if name in _NAMES),
        *(calendar.positions(pl.col(name)).alias(name) for name in columns if name in ("period", "arrives", "ready")),
    )


def layers(rows: pl.DataFrame, key: Sequence[str]) -> Iterator[tuple[list[str], pl.DataFrame]]:
    """The rows in groups that name the same keys, each with those keys. The most specific group comes first."""
    if rows.is_empty():
        return
    mixed = [name for name in key if 0 < rows[name].null_count() < len(rows)]
    blanks = rows.with_columns(pl.col(name).is_null().alias(f"all {name}") for name in mixed)
    groups = blanks.partition_by([f"all {name}" for name in mixed], include_key=False) if mixed else [rows]
    named = [([name for name in key if not group[name].null_count()], group) for group in groups]
    yield from sorted(named, key=lambda layer: (-len(layer[0]), layer[0]))


class Rates:
    """Looks up costs and limits in coded tables, one layer at a time, so "all" is never multiplied out."""

    def __init__(self, tables: dict[str, pl.DataFrame]) -> None:
        self._tables = tables

    def attach(self, cells: pl.DataFrame, table: str, *columns: str) -> pl.DataFrame:
        """Adds the value that holds for each cell, or the column's default."""
        values = []
        for column in columns:
            value = self.stated(cells, table, column)
            default = INPUT_TABLES[table][column].default
            values.append((value if default is None else value.fill_null(default)).alias(column))
        return cells.with_columns(values)

    def stated(self, cells: pl.DataFrame, table: str, column: str) -> pl.Series:
        """For each cell, the value on the most specific row that has one. Null where no row has."""
        key, given = INPUT_TABLES[table].key, self._tables[table][column]
        value = pl.Series(dtype=given.dtype).clear(len(cells))
        if cells.is_empty() or given.null_count() == len(given):
            return value
        rows = self._tables[table].select(*key, value=column).drop_nulls("value")
        for named, layer in layers(rows, key):
            if not value.has_nulls():
                break
            if named:
                once = layer.lazy().select(*named, "value").unique(named)
                found = cells.lazy().select(named).join(once, on=named, how="left", maintain_order="left")
                value = value.fill_null(found.collect()["value"])
            else:
                value = value.fill_null(layer["value"][0])
        return value
