"""The calendar that the periods make, and where the plan starts in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import polars as pl

from rollplan.data.readers import limits
from rollplan.data.readers.cells.dates import coded_date, order_of, spelled
from rollplan.data.readers.cells.periods import PeriodColumn, inferred_length
from rollplan.data.readers.messages import quoted
from rollplan.data.tables.calendar import Calendar, Length, Period
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.settings import Settings

_LENGTHS = ("day", "week", "month")
_SET_LENGTH = 'Set period_length = "day", "week" or "month": dates inside a period are summed into it.'


def build_calendar(columns: Sequence[PeriodColumn], stated: Length | None) -> Calendar:
    """Also puts each table's periods on it. Raises if the periods make no calendar that could be meant."""
    leading = [column for column in columns if column.sets_calendar and column.read]
    periods = {period for column in leading for period in column.periods if period is not None}
    days = {period for period in periods if isinstance(period, date)}
    if days:
        length = stated or _length(leading, days, columns)
        calendar = Calendar(_first_day(days, length), 0, length)
    else:
        calendar = Calendar(min(periods, default=1), 0)
    if periods:
        positions = sorted(set(_positions(calendar, list(periods))))
        calendar = Calendar(calendar.first, positions[-1] + 1, calendar.length)
        _check_gaps(calendar, positions, leading, stated)
    if stated and periods and not days:
        leading[0].raw.warn("calendar", "period_length has no effect, because the periods are numbers and not dates.")
    for column in columns:
        if days:
            _check_dates(column, calendar, None if stated else days)
        typed = pl.Series(column.periods if periods else [None] * len(column.values), dtype=calendar.dtype)
        firsts = typed.to_frame("day").select(calendar.periods(calendar.positions(pl.col("day")))).to_series()
        if not firsts.equals(typed):
            column.raw.notes.append(f"each date counts to its {calendar.length}")
        if not (firsts.dtype == column.values.dtype and firsts.equals(column.values)):
            column.raw.recode("period", column.values, firsts)
    return calendar


def _positions(calendar: Calendar, periods: Sequence[Period | None]) -> list[int]:
    return pl.select(calendar.positions(pl.lit(pl.Series(periods, dtype=calendar.dtype)))).to_series().to_list()


def _length(leading: Sequence[PeriodColumn], days: set[date], columns: Sequence[PeriodColumn]) -> Length:
    named = {spelling.length for column in leading for spelling in column.read if spelling.length}
    if named:
        return "month" if "month" in named else "week"
    if len(days) == 1:
        # One date has no spacing, so the other tables have a say.
        return inferred_length({spelling.day for column in columns for spelling in column.read if spelling.day})
    return inferred_length(days)


def _first_day(days: set[date], length: Length) -> date:
    first = min(days)
    if length == "month":
        return first.replace(day=1)
    if length == "week" and len({day.weekday() for day in days}) > 1:
        return first - timedelta(days=first.weekday())
    return first


def _check_dates(column: PeriodColumn, calendar: Calendar, days: set[date] | None) -> None:
    """`days` are those of demand and supply, where each date must be a period and is not summed into one."""
    length = calendar.length or "day"
    column.reject(
        [s and s.length and _LENGTHS.index(s.length) > _LENGTHS.index(length) for s in column.spellings],
        f"is longer than a period, which is a {length}. Give a row for each {length}, or set a longer period_length.",
    )
    if days is None or length == "day":
        return
    if length == "week":
        weekday = _first_day(days, length).weekday()
        off = [s and s.day and s.day.weekday() != weekday for s in column.spellings]
    else:
        # A month may go by its last day or its 15th, if demand and supply all do.
        alike = days if inferred_length(days) == "month" else set()
        off = [
            s and s.day and (s.length == "week" or not (s.day.day == 1 or inferred_length({*alike, s.day}) == "month"))
            for s in column.spellings
        ]
    column.reject(
        off,
        f"does not fall on a period: they are {length}s from {calendar.first}. "
        f'Mend the date, or set period_length = "{length}" to count each date to its {length}.',
    )


def _check_gaps(
    calendar: Calendar, positions: list[int], leading: Sequence[PeriodColumn], stated: Length | None
) -> None:
    """Periods with no rows still cost holding, so a mistyped year or a wrong length would change the plan."""
    if len(positions) < 2:
        return
    unit = f"{calendar.length or 'period'}s"
    steps = [after - before for before, after in pairwise(positions)]
    widest = steps.index(max(steps))
    empty = steps[widest] - 1
    # The stray is on the side of the widest gap that has fewer periods.
    stray = positions[widest] if 2 * (widest + 1) < len(positions) else positions[widest + 1]
    hits = ((column, [at == stray for at in _positions(calendar, column.periods)]) for column in leading)
    column, chosen = next((column, chosen) for column, chosen in hits if any(chosen))
    span = f"{calendar.size:,} {unit}, from {calendar.first} to {calendar.period(calendar.size - 1)}"

    def gap() -> str:
        return f"{column.first(chosen)} lies across a gap of {empty:,} {unit} with no demand or supply"

    if empty > limits.EMPTY_PERIODS[calendar.length]:
        raise InputError(f"{gap()}, over the limit of {limits.EMPTY_PERIODS[calendar.length]:,}. Is it mistyped?")
    if calendar.size > limits.PERIODS[calendar.length]:
        raise InputError(
            f"{column.raw.label}: the calendar has {span}, over the limit of {limits.PERIODS[calendar.length]:,}. "
            "Leave out old rows, or set a longer period_length."
        )
    sparse = f"{column.raw.label}: the calendar has {span}, but only {len(positions):,} have demand or supply."
    guessed_days = calendar.length == "day" and not stated
    if guessed_days and calendar.size > 28 and 4 * len(positions) < calendar.size:
        raise InputError(f"{sparse} The dates are not evenly weeks or months apart. {_SET_LENGTH}")
    if empty >= 6 and 2 * empty >= calendar.size:
        column.raw.warn("calendar", f"{gap()}. Is it mistyped? Those {unit} are planned, and cost holding.")
    elif len(positions) > 2 and (min(steps) > 1 or 2 * len(positions) < calendar.size):
        column.raw.warn("calendar", f"{sparse} The others are planned too, and cost holding and lead time.")
    elif guessed_days and leading[0].raw.table.name == "demand":
        wanted = {spelling.day for spelling in leading[0].read if spelling.day}
        if len(wanted) > 2 and (length := inferred_length(wanted)) != "day":
            detail = f"{leading[0].raw.label} is by {length}, but the dates in supply make the periods days."
            leading[0].raw.warn("calendar", f"{detail} {_SET_LENGTH}")


def find_start(settings: Settings, calendar: Calendar, schedule: Mapping[str, object]) -> int:
    """The position of the period that holds `start`."""
    if settings.start is None or not calendar.size:
        return 0
    today = settings.start == "today"
    period = _today(schedule.get("timezone")) if today else _start_period(settings, calendar)
    said = f"start = {quoted(settings.start)}" + (f" ({period})" if today else "")
    span = f"{calendar.first} to {calendar.period(calendar.size - 1)}"
    if period is None or isinstance(period, date) != isinstance(calendar.first, date):
        raise InputError(f"{said} is not a period of this project. They run from {span}: write it the same way.")
    position = calendar.position(period)
    if not 0 <= position < calendar.size:
        raise InputError(
            f"{said} is outside the calendar, which runs from {span}. Change it, or bring demand up to date."
        )
    return position


def _start_period(settings: Settings, calendar: Calendar) -> Period | None:
    spelling = spelled(str(settings.start), settings.date_format)
    if spelling and spelling.number is not None:
        if calendar.length is None:
            return spelling.number
        spelling = coded_date(spelling.number, calendar.length)
    if not spelling or spelling.day:
        return spelling.day if spelling else None
    orders = dict(spelling.orders)
    if settings.date_format:
        return orders.get(order_of(settings.date_format))
    return next(iter(orders.values())) if len(set(orders.values())) == 1 else None


def _today(zone: object) -> date:
    try:
        return datetime.now(None if zone is None else ZoneInfo(str(zone))).date()
    except (KeyError, ValueError, OSError):
        raise InputError(
            f'rollplan.toml [schedule]: there is no timezone {quoted(zone)}. Write one such as "Europe/Berlin".'
        ) from None
