"""Which periods a backtest replays."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime

import polars as pl

from rollplan.data.readers.messages import quoted
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.figures import counted, span
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.backtest.forecasts import coverage

MOST_PERIODS = 24
"""Unless more are asked for."""
_TO_LEARN = 3
"""Unless a span is asked for, `forecast = "auto"` has one in so many periods of the history before its first night."""


@dataclass(frozen=True)
class Span:
    nights: Calendar
    """Every period that is planned, the warm-up first."""
    warm_up: int

    @property
    def counted(self) -> range:
        return range(self.warm_up, self.nights.size)


def after_history(inputs: Inputs) -> Inputs:
    """Past rows of `supply` or `demand` begin the calendar early. Unless `start` says so, that is not yet today."""
    calendar = inputs.calendar
    if inputs.settings.start is not None or not calendar.size:
        return inputs
    last = inputs.tables["history"].select(calendar.positions(pl.col("period")).max()).item()
    if last is None or last < inputs.start:
        return inputs
    return replace(inputs, calendar=replace(calendar, size=max(calendar.size, last + 2)), start=last + 1)


def span_of(inputs: Inputs, first: object = None, periods: int | None = None, warm_up: int | None = None) -> Span:
    """What is not given follows from the data: the last 24 periods at most, after a warm-up of one window."""
    for flag, value, least in ("--periods", periods, 1), ("--warm-up", warm_up, 0):
        if value is not None and (isinstance(value, bool) or not isinstance(value, int) or value < least):
            raise InputError(f"{flag} cannot be {quoted(value)}. Give a whole number of {least} or more.")
    calendar, begin = inputs.calendar, None if first is None else _position(inputs.calendar, first)
    possible, window = replayable(inputs, begin)
    known = f"Only {span(calendar.period(possible.start), calendar.period(possible.stop - 1))} can be replayed"
    if begin is None and periods is None:
        learns = len(possible) // _TO_LEARN * (inputs.settings.forecast == "auto")
        room = len(possible) - learns
        periods = max(1, min(MOST_PERIODS, room - (min(window, room // 2) if warm_up is None else warm_up)))
    if begin is None:
        assert periods is not None
        begin = possible.stop - periods
    elif begin not in possible:
        raise InputError(f"--from cannot be {quoted(first)}. {known}, so give one of those.")
    stop = min(possible.stop, begin + MOST_PERIODS) if periods is None else begin + periods
    if begin < possible.start or stop > possible.stop:
        most = possible.stop - max(begin, possible.start)
        raise InputError(f"--periods cannot be {periods}. {known}, so give {most} or fewer.")
    before = begin - possible.start
    if warm_up is None:
        warm_up = min(window, before)
    elif warm_up > before:
        raise InputError(
            f"--warm-up cannot be {warm_up}. {known}, which leaves {counted(before, 'period')} before "
            f"{calendar.period(begin)}. Give {before} or fewer."
        )
    return Span(Calendar(calendar.period(begin - warm_up), stop - begin + warm_up, calendar.length), warm_up)


def replayable(inputs: Inputs, around: int | None = None) -> tuple[range, int]:
    """The latest unbroken positions that have both a forecast and an outcome, and how far a night looks ahead.

    Where the forecasts have gaps, it is the stretch that holds `around`, if one does.
    """
    at = inputs.tables["history"].select(inputs.calendar.positions(pl.col("period"))).to_series()
    at = at.filter(at < inputs.start)
    if at.is_empty():
        raise InputError(
            "A backtest needs to know what was really wanted in past periods. Add history.csv, with period, site, "
            f"product and quantity for the periods before {inputs.calendar.period(inputs.start)}."
        )
    happened = range(int(at.to_numpy().min()), int(at.to_numpy().max()) + 1)
    if inputs.settings.forecast == "auto":
        if len(happened) < 2:
            raise InputError(
                f"{inputs.label('history')} has one period, which leaves none to forecast it from. Add earlier ones."
            )
        return happened[1:], inputs.settings.window or inputs.calendar.size - inputs.start
    covered = coverage(inputs, happened)
    if covered.is_empty():
        periods = span(inputs.calendar.period(happened.start), inputs.calendar.period(happened[-1]))
        raise InputError(
            f'With forecast = "given", a backtest needs what was expected at the time, and there is no past forecast '
            f"for {periods}. Add forecasts.csv, with made, period, site, product and quantity. "
            'Or set forecast = "auto" and a window, to forecast each night from the history before it.'
        )
    stretches = covered.group_by(stretch=pl.col("at") - pl.int_range(pl.len()), maintain_order=True)
    found = stretches.agg(pl.min("at"), last=pl.max("at"), reach=pl.max("reach")).drop("stretch").rows()
    begin, last, reach = next((row for row in found if around in range(row[0], row[1] + 1)), found[-1])
    return range(begin, last + 1), reach


def check_span(inputs: Inputs, wanted: Span) -> None:
    """For a scenario, which may have another calendar, history or kind of forecast."""
    calendar, nights = inputs.calendar, wanted.nights
    if calendar.length == nights.length and calendar.period(first := calendar.position(nights.first)) == nights.first:
        possible, _ = replayable(inputs, first)
        if first in possible and first + nights.size <= possible.stop:
            return
    periods = span(nights.first, nights.period(nights.size - 1))
    raise InputError(f"It has no history or no forecast for some of the periods that are replayed: {periods}.")


def _position(calendar: Calendar, written: object) -> int:
    dated = isinstance(calendar.first, date)
    period = written.date() if isinstance(written, datetime) else written
    if isinstance(period, str):
        text = period.strip()
        with suppress(ValueError):
            period = date.fromisoformat(f"{text}-01" if len(text) == len("2027-01") else text) if dated else int(text)
    if (dated and isinstance(period, date)) or (not dated and isinstance(period, int)):
        assert isinstance(period, date | int)
        return calendar.position(period)
    raise InputError(f"--from cannot be {quoted(written)}. Write a period such as {calendar.period(-1)}.")
