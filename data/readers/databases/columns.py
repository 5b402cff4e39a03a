"""From a query's result to a frame in which a number is still known as a number, and a date as a date."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Literal

import polars as pl
import pyarrow

from rollplan.data.readers.formats.grid import DATE, NUMBER
from rollplan.data.readers.messages import listed, quoted
from rollplan.data.tables.findings import InputError

Form = Literal["plain", "digits", "date", "marked"]
"""How a column is fetched: as it is, as the text of numbers or of dates, or as text whose numbers have a mark."""
_EXACT_DIGITS = 15


def aliases(count: int) -> list[str]:
    return [f"c{index}" for index in range(count)]


def frame_of(label: str, rows: pyarrow.Table, names: Sequence[str], forms: Sequence[Form]) -> pl.DataFrame:
    if twice := [quoted(name) for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{label} has more than one column {listed(twice)}. Select one of them.")
    readers = {"plain": lambda column: column, "digits": _numbers, "date": _dates, "marked": _mixed}
    columns = zip(pl.DataFrame(rows), names, forms, strict=True)
    return pl.DataFrame([readers[form](column).alias(name) for column, name, form in columns])


def _numbers(text: pl.Series) -> pl.Series:
    """As plain text, 1.250 might be over a thousand. As a float, a long code would lose its last digits."""
    digits = text.str.replace(r"\.0*$", "")
    whole = digits.cast(pl.Int64, strict=False)
    if whole.null_count() == digits.null_count():
        return whole
    if digits.str.contains(rf"^-?\d{{{_EXACT_DIGITS + 1},}}$").any():
        return NUMBER + digits
    values = digits.cast(pl.Float64, strict=False)
    return values if values.null_count() == digits.null_count() else NUMBER + digits


def _dates(text: pl.Series) -> pl.Series:
    """A database also knows dates such as "infinity", which are left for the reader to report."""
    dates = text.str.to_date("%Y-%m-%d", strict=False)
    real = dates.dt.year().is_between(1, 9999).sum() == text.count()
    return dates if real else DATE + text


def _mixed(cells: pl.Series) -> pl.Series:
    cells = cells.cast(pl.String).replace("", None)
    numeric = cells.str.starts_with(NUMBER)
    if numeric.all():
        return _numbers(cells.str.strip_prefix(NUMBER))
    return cells.str.strip_suffix(".0").zip_with(numeric.fill_null(False), cells)
