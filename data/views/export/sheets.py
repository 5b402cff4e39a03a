"""A table on a worksheet. Each cell is written by its column's type, so no name can become a formula or a link."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import polars as pl

_LONGEST_TEXT = 32_767
_WIDEST = 80
_SHARES = ("fill_rate", "expected_fill_rate", "gap", "utilisation")


class Styles:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._made: dict[str, Any] = {}
        heading = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F"}
        self.heading = book.add_format(heading)
        # The indent keeps the words clear of the filter's button.
        self.number_heading = book.add_format(heading | {"align": "right", "indent": 2})
        self.title = book.add_format({"bold": True, "font_size": 14})
        self.bold = book.add_format({"bold": True})

    def of(self, pattern: str, align: str = "") -> Any:
        if pattern + align not in self._made:
            self._made[pattern + align] = self._book.add_format({"num_format": pattern, "align": align})
        return self._made[pattern + align]


def write_table(sheet: Any, rows: pl.DataFrame, styles: Styles) -> None:
    rows = rows.with_columns(column.cast(pl.String) for column in rows if _is_beyond_excel(column))
    writers = []
    for place, column in enumerate(rows):
        heading, is_number = column.name.replace("_", " ").capitalize(), column.dtype.is_numeric()
        pattern, width, write = _layout(sheet, column)
        style = styles.of(pattern, "" if is_number else "left")
        sheet.set_column(place, place, min(max(width + 2, len(heading) + 5), _WIDEST), style)
        sheet.write_string(0, place, heading, styles.number_heading if is_number else styles.heading)
        writers.append((place, write, style))
    for line, row in enumerate(rows.iter_rows(), 1):
        for (place, write, style), value in zip(writers, row, strict=True):
            if value is not None:
                write(line, place, value, style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), rows.width - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _is_beyond_excel(column: pl.Series) -> bool:
    """It keeps 15 digits, and knows no day before 1900. A user's own column may hold a long code or such a day."""
    if column.dtype == pl.Date:
        return bool((column.dt.year() < 1900).any())
    return column.dtype == pl.Int64 and not column.is_between(-(10**15), 10**15).all()


def write_text(sheet: Any, line: int, place: int, text: str, style: Any = None) -> None:
    if len(text) > _LONGEST_TEXT:
        text = text[: _LONGEST_TEXT - 1] + "…"
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup and copies it unescaped, unless it comes in pieces.
        sheet.write_rich_string(line, place, text[0], text[1], text[2:], *([style] if style else []))
    else:
        sheet.write_string(line, place, text, style)


def _write_any_number(sheet: Any, line: int, place: int, value: float, style: Any) -> None:
    """A solve with no bound has an infinite gap, for which a workbook has no number."""
    if math.isfinite(value):
        sheet.write_number(line, place, value, style)
    else:
        sheet.write_string(line, place, str(value), style)


def _layout(sheet: Any, column: pl.Series) -> tuple[str, int, Callable[..., object]]:
    """The column's number format, its width in characters, and how to write a cell."""
    if column.dtype == pl.String:
        return "@", max(column.unique().str.len_chars().fill_null(0)), partial(write_text, sheet)
    if column.dtype == pl.Boolean:
        return "General", 5, sheet.write_boolean
    if column.dtype.is_temporal():
        pattern = "yyyy-mm-dd" if column.dtype == pl.Date else "yyyy-mm-dd hh:mm"
        return pattern, len(pattern), sheet.write_datetime
    if column.dtype.is_integer():
        return "0", 8, sheet.write_number
    sizes = column.filter(column.is_finite()).abs()
    write = sheet.write_number if len(sizes) == column.count() else partial(_write_any_number, sheet)
    if column.name in _SHARES:
        return "0.0000%" if column.name == "gap" else "0.00%", 9, write
    if column.name in ("latitude", "longitude") or sizes.is_between(1e-9, 0.05).any():
        decimals = ".0000"
    else:
        decimals = ".00" if "cost" in column.name or ((sizes - sizes.round()).abs() > 1e-9).any() else ""
    return f"#,##0{decimals}", len(f"-{max(sizes.top_k(1), default=0):,.0f}{decimals}"), write
