"""Periods, products or sites that run across the columns: which headings they are, and the rows that they make."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence

from rollplan.data.readers.cells.dates import DOTTED, PAST_DUE, days_of, spelled
from rollplan.data.readers.cells.names import name_key
from rollplan.data.readers.formats.grid import shown

YEAR = r"20\d\d"


def periods_among(cells: Sequence[str], free: Sequence[int], owing: bool) -> list[int]:
    """The positions of the headings that are periods, and no sums of others. `owing` allows one for the past due."""
    found = [at for at in free if spelled(cells[at]) or re.fullmatch(r"13\.\d{4}", shown(cells[at]))]
    if any(not shown(cells[at]).isdigit() for at in found):
        found = [at for at in found if not re.fullmatch(YEAR, shown(cells[at]))]  # The sum of a year, among its months.
    periods = [at for at in found if not parts_of(cells, found, at)]
    owed = [at for at in free if owing and periods and PAST_DUE.fullmatch(shown(cells[at]))]
    return sorted(periods + owed)


def parts_of(cells: Sequence[str], periods: Sequence[int], position: int) -> list[int]:
    """The shorter periods of which this heading is the sum. Where weeks give way to months, one may overlap."""
    whole = spelled(cells[position])
    # 04.2027 beside 14.2027 is a week.
    if not (whole and whole.day and whole.span in ("month", "quarter")) or whole.form == DOTTED:
        return []
    first, last = days_of(whole)
    parts = [
        at
        for at in periods
        if (part := spelled(cells[at]))
        and part.span not in (whole.span, "quarter")
        and part.fiscal in (None, whole.fiscal, "named")
        and any(first <= day <= last for day in ([part.day] if part.day else dict(part.orders).values()))
    ]
    return parts if len(parts) > (whole.span == "month") else []


def names_among(cells: Sequence[str], free: Sequence[int], known: Container[str], total: str) -> list[int]:
    """The positions of the headings that are names, if the other tables know at least half of them."""
    names = [at for at in free if name_key(cells[at]) in known or not re.fullmatch(total, name_key(cells[at]))]
    return names if 2 * sum(name_key(cells[at]) in known for at in names) >= len(names) else []
