"""Many periods in a few words, so that a fault which each of them has is said once."""

from __future__ import annotations

from collections.abc import Iterable

from rollplan.checks.wording import listed
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.figures import span


def periods(calendar: Calendar, positions: Iterable[int]) -> str:
    """`period 3`, or `6 periods (3 and 17 to 21)`"""
    chosen = set(positions)
    firsts = sorted(position for position in chosen if position - 1 not in chosen)
    lasts = sorted(position for position in chosen if position + 1 not in chosen)
    spans = listed([span(*map(calendar.period, ends)) for ends in zip(firsts, lasts, strict=True)])
    return f"period {spans}" if len(chosen) == 1 else f"{len(chosen):,} periods ({spans})"
