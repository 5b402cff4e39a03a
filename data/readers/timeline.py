"""The calendar that the periods make, and where the plan starts in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import get_args

from rollplan.data.readers import limits
from rollplan.data.readers.cells.dates import DOTTED, Spelling, coded_date, days_of, in_calendar_year, order_of, spelled
from rollplan.data.readers.cells.period_column import CALENDAR_TABLES, PeriodColumn
from rollplan.data.readers.cells.spans import inferred_length, spacing
from rollplan.data.readers.meaning.past import whole_periods
from rollplan.data.readers.meaning.placing import covered, ordinal
from rollplan.data.readers.messages import quoted
from rollplan.data.tables.calendar import MEAN_DAYS, Calendar, Length, Period
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.inputs import FIRM, PAST
from rollplan.data.tables.settings import Settings, Weekday

_SET_LENGTH = 'Set period_length = "day", "week" or "month": dates inside a period are summed into it.'
_FRIDAY = 4


def build_calendar(columns: Sequence[PeriodColumn], settings: Settings, zone: tzinfo | None) -> Calendar:
    """Raises if the periods make no calendar that could be meant, and reports the dates that do not fit it."""
    if settings.forecast == "auto":
        return _ahead_of_history(columns, settings, zone)
    leading = [column for column in columns if column.sets_calendar and column.read]
    if not leading:
        return Calendar(1, 0)
    read = [spelling for column in leading for spelling in column.read]
    wanted = leading[0].read if leading[0].raw.table.name == "demand" else read
    calendar = _grid(wanted, read, columns, settings)
    positions = sorted({at for spelling in read for at in covered(spelling, calendar)})
    calendar = Calendar(calendar.period(positions[0]), positions[-1] + 1 - positions[0], calendar.length)
    # An order that is long overdue leaves a gap too, but one that is not planned.
    start = _start_position(settings, calendar, zone) or 0
    _check_gaps(
        calendar, [at - positions[0] for at in positions if at - positions[0] >= start], leading, settings.period_length
    )
    _fit(columns, calendar, wanted, read, settings)
    return calendar


def _ahead_of_history(columns: Sequence[PeriodColumn], settings: Settings, zone: tzinfo | None) -> Calendar:
    """The periods that `forecast = "auto"` forecasts. They are of the kind that the history has."""
    if not settings.window:
        raise InputError(
            'forecast = "auto" needs to know how far ahead to forecast. In rollplan.toml, set window to that number of '
            "periods: more than the longest time that goods take to get to a customer."
        )
    history = next((column for column in columns if column.raw.table.name == "history" and column.read), None)
    if history is None:
        return Calendar(1, 0)
    grid = _grid(history.read, history.read, columns, settings)
    _fit(columns, grid, history.read, history.read, settings)
    if not history.read:
        return Calendar(1, 0)
    _check_history(history, grid, settings)
    unit, whole = f"{grid.length or 'period'}s", whole_periods(history, grid)
    start = whole.stop if settings.start is None else _start_position(settings, grid, zone)
    said = f"start = {quoted(settings.start)}"
    span = f"{history.raw.label}, which runs from {grid.first} to {grid.period(whole.stop - 1)}"
    if start is None:
        raise InputError(f"{said} is not a period like those of {span}. Write it the same way.")
    if start - whole.stop > (most := limits.EMPTY_PERIODS[grid.length]):
        raise InputError(f"{said} is more than {most:,} {unit} after {span}. Is it mistyped?")
    size = (settings.periods or 1) + settings.window - 1
    if size > (most := limits.PERIODS[grid.length]):
        raise InputError(f"window and periods ask for {size:,} {unit}, over the limit of {most:,}. Lower them.")
    return Calendar(grid.period(start), size, grid.length)


def _check_history(history: PeriodColumn, grid: Calendar, settings: Settings) -> None:
    """One stray date would move the whole plan, or turn its months into days."""
    if any(never := [spelling and spelling.day and spelling.day.year > 9000 for spelling in history.spellings]):
        raise InputError(f"{history.first(never)} is not in the past. Is it mistyped?")
    positions = sorted({at for spelling in history.read for at in covered(spelling, grid)})
    size, steps = positions[-1] + 1 - positions[0], [after - before for before, after in pairwise(positions)]
    if grid.length == "day" and not settings.period_length and size > 28 and 4 * len(positions) < size:
        sparse = f"{history.raw.label} spans {size:,} days, but only {len(positions):,} have rows."
        raise InputError(f"{sparse} The dates are not evenly weeks or months apart. {_SET_LENGTH}")
    if settings.start is None and len(steps) > 1 and steps[-1] > 2 * max(steps[:-1]) + 7 * (grid.length == "day"):
        last = history.first([s and positions[-1] in covered(s, grid) for s in history.spellings])
        gap = f"{steps[-1]:,} {grid.length or 'period'}s after the rest"
        history.raw.warn("calendar", f"{last} is {gap}, and the plan starts after it. Mend it, or set start.")


def _grid(
    wanted: list[Spelling], read: list[Spelling], columns: Sequence[PeriodColumn], settings: Settings
) -> Calendar:
    """An empty calendar at the first of the periods that are `read`. Those that are `wanted` have the first say."""
    if not (days := {spelling.day for spelling in read if spelling.day}):
        return Calendar(min(spelling.number or 0 for spelling in read), 0)
    length, first = settings.period_length or _length(wanted, read, columns), min(days)
    if length == "week":
        first -= timedelta(days=(first.weekday() - _first_weekday(wanted, days, settings)) % 7)
    return Calendar(first.replace(day=1) if length == "month" else first, 0, length)


def _fit(
    columns: Sequence[PeriodColumn],
    calendar: Calendar,
    wanted: list[Spelling],
    read: list[Spelling],
    settings: Settings,
) -> None:
    """Reports the dates that do not fit the calendar."""
    if not (length := calendar.length):
        return
    said = bool(settings.period_length or (length == "week" and settings.week_start) or all(map(_is_long, wanted)))
    for column in columns:
        if column.name == "made" and length == "week":
            _check_dotted(column)
        if column.name != "period":
            continue
        past = column.raw.table.name in PAST
        # Where they have no say in the length, sales and orders of any day count to their period.
        summed = said or past or (settings.forecast == "auto" and column.sets_calendar)
        if length == "week":
            _check_dotted(column)
            _check_other_weeks(column, calendar)
        if past:
            _take_as_spans(column, calendar)
        if not summed:
            _check_dates(column, calendar, {s.day for s in read if s.day and not _is_long(s)})
        _check_spacing(column, calendar, summed)


def _take_as_spans(column: PeriodColumn, calendar: Calendar) -> None:
    """Sales with one date a week are each a week's, unless the plan's periods are shorter: then it must be said."""
    days = {spelling.day for spelling in column.read if spelling.day and not spelling.span}
    span: Length = inferred_length(days) if days else "day"
    if span == "day" and all(calendar.period(calendar.position(day)) == day for day in days):
        span = calendar.length or span
    if MEAN_DAYS[span] <= MEAN_DAYS[calendar.length or "day"] and spacing(days) != "quarter":
        column.spellings = [s and (s if s.span else replace(s, span=span)) for s in column.spellings]


def _is_long(spelling: Spelling) -> bool:
    return spelling.span not in (None, "day")


def _length(wanted: list[Spelling], read: list[Spelling], columns: Sequence[PeriodColumn]) -> Length:
    """The shortest span that the demand names, or else the spacing of the plain dates."""
    spans = {spelling.span for spelling in (wanted if len(wanted) > 1 else read) if _is_long(spelling)}
    if spans:
        own = {spelling.span for spelling in wanted if _is_long(spelling)}
        return "week" if "week" in (own or spans) else "month"
    days = {spelling.day for spelling in read if spelling.day and not _is_long(spelling)}
    if len(days) == 1:
        # One date has no spacing, so the other tables have a say.
        days = {s.day for column in columns if column.name == "period" for s in column.read if s.day}
    return inferred_length(days)


def _first_weekday(wanted: list[Spelling], days: set[date], settings: Settings) -> int:
    """`days` are those of demand and supply."""
    if settings.week_start:
        return get_args(Weekday).index(settings.week_start)
    weekly = [spelling for spelling in wanted if spelling.span in (None, "day", "week")]
    starts = {days_of(spelling)[0] for spelling in weekly}
    weekdays = {day.weekday() for day in starts}
    if len(weekdays) != 1:
        return 0
    weekday = weekdays.pop()
    # Two orders may fall on the same working day by chance.
    by_chance = len(starts) < 3 and weekday <= _FRIDAY and not any(map(_is_long, weekly))
    return 0 if by_chance and any(day.weekday() != weekday for day in days) else weekday


def _check_dates(column: PeriodColumn, calendar: Calendar, days: set[date]) -> None:
    """Where only the spacing of `days` gave the length, each plain date must be a period and is not summed into one."""
    length = calendar.length
    plain = [s.day if s and not _is_long(s) else None for s in column.spellings]
    if length == "month":
        # A month may go by its last day or its 15th, if demand and supply all do.
        alike = days if inferred_length(days) == "month" else set()
        off = [day and not (day.day == 1 or inferred_length({*alike, day}) == "month") for day in plain]
    else:
        off = [day and calendar.period(calendar.position(day)) != day for day in plain]
    column.reject(
        off,
        f"does not fall on a period: they are {length}s from {calendar.first}. "
        f'Mend the date, or set period_length = "{length}" to count each date to its {length}.',
    )
    column.spellings = [s and (s if s.span else replace(s, span=length)) for s in column.spellings]


def _check_dotted(column: PeriodColumn) -> None:
    """SAP writes both February and week 2 as 02.2027."""
    if not column.under and any(dotted := [s and s.form == DOTTED for s in column.spellings]):
        table = column.raw.table.name
        column.give_up(
            dotted,
            f'could be a month or a week. Under [spans] in rollplan.toml, write {table} = "month" or {table} = "week".',
        )


def _check_other_weeks(column: PeriodColumn, calendar: Calendar) -> None:
    """Sundays under "Week" may end the plan's weeks from Monday, or begin weeks of their own."""
    days = [s.day if s and s.span == "week" and not s.edge else None for s in column.spellings]
    weekdays = {(day.toordinal() - ordinal(calendar.first)) % 7 for day in days if day}
    if weekdays in ({5}, {6}):
        table = column.raw.table.name
        column.raw.warn(
            "period",
            f"{column.first(days)} is taken for the end of its week, as the plan's weeks start on {calendar.first:%A}. "
            f'Under [spans] in rollplan.toml, write {table} = "week ending" or {table} = "week starting".',
        )


def _check_spacing(column: PeriodColumn, calendar: Calendar, summed: bool) -> None:
    """The first days of some months, in a weekly plan, may be those days or the whole months."""
    table = column.raw.table.name
    plain = [s.day if s and (s.span is None or not summed) and not _is_long(s) else None for s in column.spellings]
    days = {day for day in plain if day}
    span = None if column.under else spacing(days)
    if not span or MEAN_DAYS[span] <= MEAN_DAYS[calendar.length or "day"] or table in FIRM:
        return
    if (table in CALENDAR_TABLES and not summed) or (
        span != "month" and (table not in ("demand", *PAST) or len(days) < 3)
    ):
        return
    remedy = f'Under [spans] in rollplan.toml, write {table} = "{span}" or {table} = "day".'
    if table != "supply":
        column.give_up(plain, f"and the other dates are a {span} apart. Is each a whole {span}, or one day? {remedy}")
    elif len(days) > 2:
        detail = f"{column.first(plain)} and the other dates are a {span} apart. The goods arrive on those days."
        column.raw.warn("period", f"{detail} {remedy}")


def _check_gaps(
    calendar: Calendar, positions: list[int], leading: Sequence[PeriodColumn], stated: Length | None
) -> None:
    """Periods with no rows still cost holding, so a mistyped year or a wrong length would change the plan."""
    unit, most = f"{calendar.length or 'period'}s", limits.PERIODS[calendar.length]
    if len(positions) > 1:
        _check_widest_gap(calendar, positions, leading, stated)
    if calendar.size > most:
        raise InputError(
            f"{leading[0].raw.label}: the calendar has {calendar.size:,} {unit}, from {calendar.first} to "
            f"{calendar.period(calendar.size - 1)}, over the limit of {most:,}. "
            "Leave out old rows, or set a longer period_length."
        )


def _check_widest_gap(
    calendar: Calendar, positions: list[int], leading: Sequence[PeriodColumn], stated: Length | None
) -> None:
    unit, size = f"{calendar.length or 'period'}s", positions[-1] + 1 - positions[0]
    steps = [after - before for before, after in pairwise(positions)]
    widest = steps.index(max(steps))
    empty = steps[widest] - 1
    # The stray is on the side of the widest gap that has fewer periods.
    stray = positions[widest] if 2 * (widest + 1) < len(positions) else positions[widest + 1]
    hits = ((column, [s and stray in covered(s, calendar) for s in column.spellings]) for column in leading)
    column, chosen = next((column, chosen) for column, chosen in hits if any(chosen))
    span = f"{size:,} {unit}, from {calendar.period(positions[0])} to {calendar.period(positions[-1])}"

    def gap() -> str:
        return f"{column.first(chosen)} lies across a gap of {empty:,} {unit} with no demand or supply"

    if empty > limits.EMPTY_PERIODS[calendar.length]:
        raise InputError(f"{gap()}, over the limit of {limits.EMPTY_PERIODS[calendar.length]:,}. Is it mistyped?")
    sparse = f"{column.raw.label}: the calendar has {span}, but only {len(positions):,} have demand or supply."
    guessed_days = calendar.length == "day" and not stated
    if guessed_days and size > 28 and 4 * len(positions) < size:
        raise InputError(f"{sparse} The dates are not evenly weeks or months apart. {_SET_LENGTH}")
    if empty >= 6 and 2 * empty >= size:
        column.raw.warn("calendar", f"{gap()}. Is it mistyped? Those {unit} are planned, and cost holding.")
    elif len(positions) > 2 and (min(steps) > 1 or 2 * len(positions) < size):
        column.raw.warn("calendar", f"{sparse} The others are planned too, and cost holding and lead time.")
    elif guessed_days and leading[0].raw.table.name == "demand":
        wanted = {spelling.day for spelling in leading[0].read if spelling.day and not spelling.span}
        if len(wanted) > 2 and (length := inferred_length(wanted)) != "day":
            detail = f"{leading[0].raw.label} is by {length}, but the dates in supply make the periods days."
            leading[0].raw.warn("calendar", f"{detail} {_SET_LENGTH}")


def with_start(settings: Settings, calendar: Calendar, zone: tzinfo | None) -> tuple[Calendar, int]:
    """The calendar, which begins at `start` if that is before its rows, and the position of `start`."""
    if settings.start is None or not calendar.size:
        return calendar, 0
    position = _start_position(settings, calendar, zone)
    today = f" ({datetime.now(zone).date()})" if settings.start == "today" else ""
    said, span = f"start = {quoted(settings.start)}{today}", f"{calendar.first} to {calendar.period(calendar.size - 1)}"
    if position is None:
        raise InputError(f"{said} is not a period of this project. They run from {span}: write it the same way.")
    if position >= calendar.size:
        raise InputError(
            f"{said} is outside the calendar, which runs from {span}. Change it, or bring demand up to date."
        )
    if -position > (most := limits.EMPTY_PERIODS[calendar.length]):
        raise InputError(
            f"{said} is more than {most:,} {calendar.length or 'period'}s before the demand and supply, which run "
            f"from {span}. Is it mistyped?"
        )
    if position < 0:
        return Calendar(calendar.period(position), calendar.size - position, calendar.length), 0
    return calendar, position


def _start_position(settings: Settings, calendar: Calendar, zone: tzinfo | None) -> int | None:
    period = datetime.now(zone).date() if settings.start == "today" else _start_period(settings, calendar)
    if period is None or isinstance(period, date) != isinstance(calendar.first, date):
        return None
    return calendar.position(period)


def _start_period(settings: Settings, calendar: Calendar) -> Period | None:
    spelling = spelled(str(settings.start), settings.date_format)
    if spelling and spelling.number is not None:
        if calendar.length is None:
            return spelling.number
        spelling = coded_date(spelling.number, calendar.length)
    if spelling and spelling.fiscal:
        spelling = in_calendar_year(spelling, settings.fiscal_year_start) if settings.fiscal_year_start else None
    if not spelling or spelling.day:
        return calendar.period(covered(spelling, calendar)[0]) if spelling and calendar.length else None
    orders = dict(spelling.orders)
    if settings.date_format:
        return orders.get(order_of(settings.date_format))
    return next(iter(orders.values())) if len(set(orders.values())) == 1 else None
