"""Whether 01/02/2027 has its day or its month first. Each column has one order."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from datetime import date

from rollplan.data.readers.cells.dates import (
    order_of,
)
from rollplan.data.readers.cells.period_column import PeriodColumn
from rollplan.data.readers.cells.spans import inferred_length
from rollplan.data.readers.messages import quoted
from rollplan.data.tables.calendar import Length
from rollplan.data.tables.settings import Settings


def settle_orders(columns: list[PeriodColumn], settings: Settings) -> None:
    undecided = [column for column in columns if not _order_by_itself(column, settings.date_format)]
    for column in undecided:
        _order_by_others(column, columns, settings)


def _fits(column: PeriodColumn) -> dict[str, set[date]]:
    """The dates under each order of day and month that reads the most cells."""
    counts = Counter(order for spelling in column.read for order, _ in spelling.orders)
    return {
        order: {day for spelling in column.read for its, day in spelling.orders if its == order}
        for order in sorted(counts)
        if counts[order] == max(counts.values())
    }


def _order_by_itself(column: PeriodColumn, date_format: str | None) -> bool:
    fits = _fits(column)
    if not fits:
        return True
    if date_format:
        _apply(column, order_of(date_format), f"as date_format = {quoted(date_format)} says")
        return True
    if len(fits) == 1:
        column.order = next(iter(fits))
    elif any(len({day for _, day in spelling.orders}) > 1 for spelling in column.read):
        return False
    _apply(column, next(iter(fits)), "as others in its column are")
    return True


def _order_by_others(column: PeriodColumn, columns: list[PeriodColumn], settings: Settings) -> None:
    fits = _fits(column)
    settled = {s.day for other in columns if other.sets_calendar for s in other.read if s.day}
    if len(settled) < 2 and len(anywhere := {s.day for other in columns for s in other.read if s.day}) > 1:
        settled = anywhere
    by_calendar = _on_calendar(fits, settled, settings.period_length)
    by_habit = {other.order for other in columns if other.order in fits}
    verdicts = {order for orders in (by_calendar, by_habit) if len(orders) == 1 for order in orders if order}
    if len(verdicts) == 1:
        _apply(column, verdicts.pop(), "as the other files show")
        return
    open_cells = [spelling and len({day for _, day in spelling.orders}) > 1 for spelling in column.spellings]
    column.give_up(
        open_cells,
        'could have the day or the month first, and nothing settles it. In rollplan.toml, set date_format = "%d/%m/%Y" '
        'for day first or "%m/%d/%Y" for month first.',
    )


def _on_calendar(fits: dict[str, set[date]], settled: set[date], summed: Length | None) -> set[str]:
    """The orders whose dates are periods like the settled ones, and if several are, those that stay within them."""
    if len(settled) < 2:
        return {order for order, days in fits.items() if days == settled}
    length = inferred_length(settled)
    regular = {
        order for order, days in fits.items() if summed or length == "day" or inferred_length(days | settled) == length
    }
    if len(regular) < 2:
        return regular
    first, last = min(settled), max(settled)
    if summed == "month":
        return {o for o in regular if first.replace(day=1) <= min(fits[o]) and max(fits[o]).replace(day=1) <= last}
    return {o for o in regular if first <= min(fits[o]) and (max(fits[o]) - last).days < (7 if summed == "week" else 1)}


def _apply(column: PeriodColumn, order: str, because: str) -> None:
    column.reject(
        [s and s.orders and order not in dict(s.orders) for s in column.spellings],
        f"is no date when it is read {order}, {because}. Write all dates one way.",
    )
    column.spellings = [
        replace(s, form=order, day=dict(s.orders)[order], orders=()) if s and s.orders else s for s in column.spellings
    ]
