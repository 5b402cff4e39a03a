"""The cells of a file or sheet, before anything is known of what they mean."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from typing import TypeVar

import polars as pl

from rollplan.data.readers import limits
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import ROW

# A workbook's column mixes types, so it is held as text in which a mark leads each cell that was not text.
# Unicode reserves these characters for such use inside a program.
NUMBER = "\ufdd0"
DATE = "\ufdd1"
UNCALCULATED = "\ufdd2"
"""A formula that was saved without its result."""
MERGED = "\ufdd3"
"""A number that is repeated from the first cell of a merged range."""
MARKS = NUMBER + DATE + UNCALCULATED + MERGED

FIELDS = "fields"
"""A column of text files whose lines differ in length: how many fields each has."""
PADDING = "\0\t\n\v\f\r\x1a \x7f\x85\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
"""What cannot be seen around a value."""
LOCAL_TIME = "%Y-%m-%dT%H:%M:%S"
EPOCH = date(1899, 12, 30)
Cells = TypeVar("Cells", pl.Expr, pl.Series)


@dataclass(frozen=True)
class Frame:
    """A table that is already in memory, such as the result of a query. Its columns may be text or typed."""

    label: str
    rows: pl.DataFrame


@dataclass
class Grid:
    label: str
    cells: pl.DataFrame
    """Columns named "0", "1", ..., then `ROW` and perhaps `FIELDS`."""
    notes: list[str] = field(default_factory=list)
    """How it was read."""
    headings: list[str] | None = None
    """Known only where the format keeps them apart from the cells."""
    separator: str | None = None
    unfinished: bool = False
    """The last line has no line end."""
    epoch: date = EPOCH
    """The day that the serial number 0 stands for."""

    @property
    def columns(self) -> list[str]:
        return [name for name in self.cells.columns if name not in (ROW, FIELDS)]


def grid_of(frame: Frame, kind: str) -> Grid:
    check_size(frame.label, *frame.rows.shape)
    columns = [_simplified(column).alias(str(index)) for index, column in enumerate(frame.rows)]
    cells = pl.DataFrame(columns).with_columns(pl.int_range(1, pl.len() + 1).alias(ROW))
    return Grid(frame.label, cells, [kind], frame.rows.columns)


def _simplified(column: pl.Series) -> pl.Series:
    """As text, a date, an integer or a 64-bit float."""
    dtype = column.dtype
    if isinstance(dtype, pl.Datetime):
        # The day of a moment depends on the project's time zone, which is not known here.
        return column.dt.to_string(f"{LOCAL_TIME}%:z") if dtype.time_zone else column.dt.date()
    if dtype == pl.Duration:
        return (column.dt.total_seconds() / 3600).round(2).cast(pl.String).str.strip_suffix(".0") + " hours"
    if dtype in (pl.String, pl.Date, pl.Float64) or dtype.is_integer():
        return column
    if dtype.is_numeric():
        # By way of its digits, so that a 32-bit 0.1 stays 0.1 and a long decimal code stays whole.
        digits = column.cast(pl.String)
        return NUMBER + digits if isinstance(dtype, pl.Decimal) and not dtype.scale else digits.cast(pl.Float64)
    try:
        return column.cast(pl.String)
    except pl.exceptions.PolarsError:
        return pl.select(pl.when(column.is_not_null()).then(pl.lit(f"#{dtype.base_type()}!".upper()))).to_series()


def as_text(column: pl.Series) -> pl.Series:
    """A typed column as a workbook's would be held."""
    if column.dtype == pl.String:
        return column
    text = column.cast(pl.String)
    return (DATE + text if column.dtype == pl.Date else NUMBER + text.str.strip_suffix(".0")).alias(column.name)


def shown(cell: str | None) -> str:
    """What the user sees in the cell."""
    return (cell or "").lstrip(MARKS).strip(PADDING)


def as_shown(cells: Cells) -> Cells:
    """`shown`, for a whole column."""
    return cells.cast(pl.String).str.strip_chars(PADDING + MARKS).fill_null("")


def check_size(label: str, rows: int, columns: int) -> None:
    if rows > limits.ROWS or rows * columns > limits.CELLS:
        raise InputError(
            f"{label} has {rows:,} rows of {columns:,} columns, over the limit of {limits.ROWS:,} rows or "
            f"{limits.CELLS:,} cells. Leave out what the plan does not need, or sum the rows by period."
        )
