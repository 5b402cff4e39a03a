"""A year that stands apart from its months or weeks: in a column beside them, or in a row above them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import polars as pl

from rollplan.data.readers.cells.dates import WEEK, Span, full_year, span_in, spelled
from rollplan.data.readers.formats.grid import MARKS, PADDING, as_shown, as_text, shown
from rollplan.data.readers.layout.headings import heading_key

_CALENDAR = ("year", "yr", "years", "calendaryear", "isoyear", "jahr", "kalenderjahr", "année", "año", "anno", "jaar")
_FISCAL = ("fiscalyear", "fy", "financialyear", "fiscalyr", "geschäftsjahr")
_YEAR = re.compile(r"(?i)(?P<fiscal>fy[-' ]?)?(?:(?:19|20)\d\d[-/])?(?P<year>(?:19|20)\d\d|\d\d)")
_PART = re.compile(
    rf"(?i)(?:(?P<week>{WEEK})|(?P<month>m|month)|(?P<quarter>q|qtr|quarter)|p|period)?[-_. ]*0?(?P<n>\d\d?)"
)
_ROWS_ABOVE = 3
"""A pivot table has years, then quarters, then months."""


def is_year(heading: str) -> bool:
    return heading_key(heading) in _CALENDAR + _FISCAL


def is_fiscal(heading: str) -> bool:
    return heading_key(heading) in _FISCAL


def _is_part(text: str) -> bool:
    return bool(_PART.fullmatch(text) or (text.rstrip(".").isalpha() and spelled(f"{text} 2000")))


def _joined(year: int, part: str, span: Span | None, fiscal: bool, counted: bool) -> str:
    """As one cell would have it. `counted` is for months that are numbered from the start of the fiscal year."""
    found = _PART.fullmatch(part)
    if not found:
        return f"{part} FY{year}" if fiscal else f"{part} {year}"
    number = int(found["n"])
    letter = next((name for name in ("week", "month", "quarter") if found[name]), span or "")[:1].upper()
    if not fiscal:
        return f"{year}-{letter}{number}" if letter in ("W", "M", "Q") else f"{year}{number:02}"
    if letter == "M" and not (counted or found["month"]) and 1 <= number <= 12:
        return f"{date(2000, number, 1):%b} FY{year}"
    return f"FY{year} {letter if letter in ('W', 'Q') else 'P'}{number}"


def with_years(parts: pl.Series, years: pl.Series, heading: str, year_heading: str) -> pl.Series | None:
    """None if the periods have their years already. Without them, the Januaries of all years would be summed."""
    cells = pl.DataFrame({"year": as_text(years), "part": as_text(parts)})
    cells = cells.with_columns(as_shown(pl.all()))
    if cells["part"].unique().str.contains(r"\d{4}|\d\D+\d|\p{L}{3}[-/]\d\d$").any():
        return None
    pairs, span = cells.unique().rows(), span_in(heading)[0]
    weeks = {(_year_in(year), int(found["n"])) for year, part in pairs if (found := _PART.fullmatch(part))}
    joined = []
    for year, part in pairs:
        number = _year_in(year)
        if not (number and _is_part(part)):
            joined.append(f"{part} of no year" if part and not number else part or (year and f"all of {year}"))
            continue
        fiscal = is_fiscal(year_heading) or not year.isdigit()
        cell = _joined(number, part, span, fiscal, counted="fisc" in heading.lower())
        if (week := re.fullmatch(r"\d+-W(\d+)", cell)) and heading_key(year_heading) != "isoyear":
            cell = f"{_iso_year(number, int(week[1]), weeks)}-W{week[1]}"
        joined.append(cell)
    table = pl.DataFrame(pairs, ["year", "part"], orient="row").with_columns(joined=pl.Series(joined, dtype=pl.String))
    return cells.join(table.cast(pl.String), on=["year", "part"], how="left", maintain_order="left")["joined"]


def with_days(months: pl.Series, days: pl.Series) -> pl.Series | None:
    """None unless these are calendar months, and the numbers of days in them."""
    found = {cell: spelled(cell) for cell in months.unique()}
    firsts = {cell: f"{s.day:%Y-%m}-" for cell, s in found.items() if s and s.span == "month" and not s.fiscal}
    numbers = as_text(days).str.strip_chars(PADDING + MARKS)
    if len(firsts) < len(found) or numbers.has_nulls() or not numbers.str.contains(r"^\d\d?$").all():
        return None
    return months.replace_strict(firsts, return_dtype=pl.String) + numbers


def _year_in(text: str) -> int | None:
    found = _YEAR.fullmatch(text)
    return full_year(found["year"]) if found else None


def _iso_year(year: int, week: int, others: set[tuple[int | None, int]]) -> int:
    """1 January 2027 is in week 53 of 2026, and an export by calendar year calls that week 53 of 2027."""
    if date(year, 1, 1).isocalendar()[:2] == (year - 1, week):
        exists = week <= date(year, 12, 28).isocalendar().week
        near_own = any((year, week - back) in others for back in range(1, 9))
        near_other = (year - 1, week) in others or (year, 1) in others
        return year - 1 if not exists or (near_other and not near_own) else year
    if date(year, 12, 31).isocalendar()[:2] == (year + 1, week):
        near_own = any((year, week + ahead) in others for ahead in range(1, 9))
        near_other = (year + 1, 1) in others or (year, 52) in others
        return year + 1 if near_other and not near_own else year
    return year


def under_years(rows: Sequence[list[str]], index: int) -> list[str] | None:
    """The row of this index, with the years of a row above joined to its months or weeks."""
    cells = rows[index]
    parts = [at for at, cell in enumerate(cells) if cell and _is_part(shown(cell))]
    if not parts:
        return None
    for upper in reversed(rows[max(0, index - _ROWS_ABOVE) : index]):
        if (first := _YEAR.fullmatch(shown(upper[parts[0]]))) and (first["fiscal"] or len(first[0]) > 2):
            break
    else:
        return None
    labels = " ".join(shown(cell) for row in rows[max(0, index - _ROWS_ABOVE) : index + 1] for cell in row[: parts[0]])
    numbers = [int(found["n"]) for at in parts if (found := _PART.fullmatch(shown(cells[at])))]
    span = span_in(labels)[0] if "period" not in labels.lower() else None
    if max(numbers, default=0) > 13:
        span = "week"
    elif (12, 1) in pairwise(numbers) or numbers == list(range(1, 13)):
        span = span or "month"
    fiscal = bool(first["fiscal"]) or not first[0].isdigit() or bool(re.search(r"(?i)fiscal|financial", labels))
    counted = numbers == sorted(numbers) or numbers[:1] == [1]
    joined, year = list(cells), None
    for at, cell in enumerate(cells):
        if at in parts:
            # A year is written once above its months, or above each of them.
            year = _year_in(shown(upper[at])) if upper[at] else year
            joined[at] = _joined(year, shown(cell), span, fiscal, counted) if year else f"{shown(cell)} of no year"
        elif not cell:
            above = (row[at] for row in reversed(rows[max(0, index - _ROWS_ABOVE) : index]) if row[at])
            joined[at] = next(above, "") if at > parts[0] or not any(cells[: parts[0]]) else ""
    return joined
