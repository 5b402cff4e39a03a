"""How long a time a plain date stands for, by its heading, its place across the columns, or `[spans]`."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import cast, get_args

from rollplan.data.readers.cells.dates import Edge, Span, Spelling, months_on, span_in
from rollplan.data.readers.cells.units import rate_in
from rollplan.data.readers.config import CONFIG
from rollplan.data.readers.messages import quoted, suggestion
from rollplan.data.readers.raw import ACROSS, RawTable
from rollplan.data.tables.calendar import Length
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.inputs import INPUT_TABLES

Said = tuple[Span | None, Edge | None]
_CHOICES = (*get_args(Span), "week starting", "week ending")


def read_spans(section: Mapping[str, object]) -> dict[str, Said]:
    dated = [name for name, table in INPUT_TABLES.items() if "period" in table.names]
    problems = []
    for name, value in section.items():
        if name not in dated:
            problems.append(
                f"{CONFIG} [spans]: there is no table {quoted(name)} with periods.{suggestion(name, dated)}"
            )
        elif str(value).strip().lower() not in _CHOICES:
            choices = ", ".join(map(quoted, _CHOICES))
            problems.append(f"{CONFIG} [spans]: {name} cannot be {quoted(value)}. It should be one of {choices}.")
    if problems:
        raise InputError(*problems)
    return {name: span_in(str(value)) for name, value in section.items()}


def heading_says(raw: RawTable) -> Said:
    """The heading of the dates comes first, and then one such as "Weekly demand" above the amounts."""
    span, edge = span_in(raw.period_heading)
    rate = rate_in(raw.units.get(raw.table.amount or "", ""))
    return span or (cast(Span, rate) if rate in get_args(Span) and rate != "day" else None), edge


def inferred_length(days: Collection[date]) -> Length:
    """The longest period that has each of these days at the same place."""
    if all(day.day == 1 for day in days) or (
        len(days) > 1 and (all(map(ends_month, days)) or len({day.day for day in days}) == 1)
    ):
        return "month"
    return "week" if len(days) > 1 and len({day.weekday() for day in days}) == 1 else "day"


def spacing(days: Collection[date]) -> Span | None:
    """The span that these days mark off one after another, as the first days of months do."""
    shortest = min(((after - before).days for before, after in pairwise(sorted(days))), default=0)
    if shortest and (all(day.day == 1 for day in days) or all(map(ends_month, days))):
        return "month" if shortest <= 31 else "quarter" if len({day.month % 3 for day in days}) == 1 else None
    return "week" if shortest == 7 and inferred_length(days) == "week" else None


def with_spans(raw: RawTable, spellings: list[Spelling | None], stated: Said | None) -> list[Spelling | None]:
    days = sorted({spelling.day for spelling in spellings if spelling and spelling.day and not spelling.span})
    span, edge = stated or heading_says(raw)
    if span and (stated or edge or _suits(span, days)):
        spans = dict.fromkeys(days, span)
    else:
        spans = _buckets(days) if ACROSS in raw.frame else {}
    return [_spanning(s, spans[s.day], edge) if s and s.day in spans and s.day and not s.span else s for s in spellings]


def _suits(span: Span, days: list[date]) -> bool:
    """Order lines of any day may stand under the heading "Week", and are still days."""
    if span == "day" or len(days) < 2:
        return True
    return len({day.weekday() for day in days}) == 1 if span == "week" else inferred_length(days) == "month"


def _buckets(days: list[date]) -> dict[date, Span]:
    """A column lasts until the next begins. Near weeks may be followed by months."""
    first = len(days) - 1
    while first > 0 and days[first].day == 1 and days[first - 1] == months_on(days[first], -1):
        first -= 1
    weeks, months = days[:first], days[first:]
    if len(months) < 2 or spacing(days) == "month":
        return dict.fromkeys(days, span) if (span := spacing(days)) else {}
    spans: dict[date, Span] = dict.fromkeys(weeks, "week") if spacing(weeks) == "week" else {}
    return spans | dict.fromkeys(months, "month")


def _spanning(spelling: Spelling, span: Span, edge: Edge | None) -> Spelling:
    day = spelling.day
    if day and span == "quarter":
        day = months_on(day, -2 if ends_month(day) else 0 if day.day == 1 else -((day.month - 1) % 3))
    return replace(spelling, day=day, span=span, edge=edge)


def ends_month(day: date) -> bool:
    return day == date.max or (day + timedelta(days=1)).day == 1
