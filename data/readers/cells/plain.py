"""Types for columns that nobody has declared. A column is text unless every cell can be only one other thing."""

from __future__ import annotations

import polars as pl

from rollplan.data.readers.formats.grid import DATE, MARKS, MERGED, NUMBER, PADDING, UNCALCULATED
from rollplan.data.readers.raw import SPREADSHEET_ERROR

_BLANKS = ["", "NULL", r"\N"]
_WHOLE = r"-?(0|[1-9][0-9]{0,14})"
"""No leading zero, and no more digits than a spreadsheet keeps."""
_DATES = {
    r"\d{4}-\d\d-\d\d": ("%Y-%m-%d",),
    r"\d{4}/\d\d?/\d\d?": ("%Y/%m/%d",),
    r"\d\d?\.\d\d?\.\d{4}": ("%d.%m.%Y",),
    r"\d\d?/\d\d?/\d{4}": ("%d/%m/%Y", "%m/%d/%Y"),
    r"\d\d?-\d\d?-\d{4}": ("%d-%m-%Y", "%m-%d-%Y"),
    r"\d\d? \p{L}+ \d{4}": ("%d %B %Y",),
    r"\d\d?-\p{L}+-\d{4}": ("%d-%B-%Y",),
}
"""Each spelling, with all that it can mean."""


def plainly_typed(cells: pl.Series, marks: str) -> pl.Series:
    """As text, flags, dates, integers or floats. `marks` are the decimal marks that text may have: with none, text is
    never a number."""
    if cells.dtype.is_integer():
        whole = cells.cast(pl.Int64, strict=False)
        return whole if whole.count() == cells.count() else cells.cast(pl.String)
    if cells.dtype != pl.String:
        return cells.fill_nan(None) if cells.dtype.is_float() else cells
    cells = cells.str.strip_prefix(MERGED)
    text = cells.str.replace_all(f"{UNCALCULATED}.*|\0", "").str.strip_chars(PADDING + MARKS)
    # A no-break space would split a category into two that look the same.
    text = text.str.replace_all("[\xa0\u202f]", " ").str.normalize("NFC")
    text = text.replace(_BLANKS, [None] * len(_BLANKS))
    # How exports keep Excel from dropping a code's zeros. It is unwrapped last, so that it stays text.
    as_text = text.str.replace(r'^="([^"]*)"$', "${1}")
    is_value = ~text.str.contains(f"(?i)^(?:{SPREADSHEET_ERROR.pattern})$").fill_null(True)
    values, given = text.filter(is_value).unique(), cells.filter(is_value)
    if values.is_empty():
        return as_text
    if given.str.starts_with(NUMBER).all():
        read = _stored_numbers(values)
    else:
        is_mixed = given.str.contains(f"^[{NUMBER}{DATE}]").any()
        readings = _flags(values), _dates(values), _numbers(values, "" if is_mixed else marks)
        read = next((each for each in readings if each is not None), None)
    return as_text if read is None else text.replace_strict(values, read, default=None, return_dtype=read.dtype)


def _all(values: pl.Series, pattern: str) -> bool:
    return bool(values.str.contains(f"^(?:{pattern})$").all())


def _flags(values: pl.Series) -> pl.Series | None:
    return values.str.to_lowercase() == "true" if _all(values, "(?i)true|false") else None


def _dates(values: pl.Series) -> pl.Series | None:
    formats = next((formats for pattern, formats in _DATES.items() if _all(values, pattern)), ())
    readings = [values.str.to_date(each, strict=False) for each in formats]
    whole = [days for days in readings if not days.null_count() and (days.dt.year() > 0).all()]
    return whole[0] if whole and whole[0].equals(whole[-1]) else None


def _stored_numbers(values: pl.Series) -> pl.Series | None:
    """Those that a sheet or a database holds as numbers. A format that pads them with zeros makes them codes."""
    if _all(values, _WHOLE):
        return values.cast(pl.Int64)
    if values.str.contains(r"^-?(0\d|\d{16,}$)").any():
        return None
    numbers = values.str.replace("%$", "e-2").cast(pl.Float64, strict=False)
    return None if numbers.null_count() else numbers


def _numbers(values: pl.Series, marks: str) -> pl.Series | None:
    if marks and _all(values, _WHOLE):
        return values.cast(pl.Int64)
    for mark in marks:
        decimals = values.filter(values.str.contains(mark, literal=True))
        # 1.250 may be over a thousand, unless another cell shows what the mark is.
        is_doubtful = len(marks) > 1 and _all(decimals, rf"-?[1-9]\d{{0,2}}[{mark}]\d{{3}}")
        if _all(values, rf"{_WHOLE}([{mark}][0-9]+)?") and not is_doubtful:
            numbers = values.str.replace(mark, ".", literal=True).cast(pl.Float64)
            # Codes such as 1.1 and 1.10 would become one.
            is_lossless = numbers.filter(values.str.contains(mark, literal=True)).n_unique() == len(decimals)
            return numbers if is_lossless else None
    return None
