"""The rows of the dimension `periods`."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.project import Inputs

_REACH = 100_000
"""Periods on either side of the calendar in which holes are filled. Numbers can jump by millions, as dates cannot."""
_PERIOD, _LENGTH = pl.col("period"), pl.col("length")


def period_rows(inputs: Inputs, facts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The calendar, with no holes as far as the facts reach, and their periods that are not on its grid.

    Those come from runs with another length of period, or another first day of the week. A fact's column `length` tells
    which it had. They have no `ahead`, so that `ahead = 1` is always one row.
    """
    calendar = inputs.calendar
    named = _named(calendar, facts)
    reached = named.select(calendar.positions(_PERIOD)).to_series().to_list()
    reached += [0, calendar.size - 1] * bool(calendar.size)
    first, last = max(min(reached, default=0), -_REACH), min(max(reached, default=-1), calendar.size + _REACH)
    grid = pl.select(position=pl.int_range(first, last + 1)).select(
        period=calendar.periods(pl.col("position")), length=pl.lit(calendar.length, pl.String)
    )
    rows = pl.concat([grid, named]).unique("period", keep="first").sort("period")
    position = calendar.positions(_PERIOD)
    ahead = pl.when(pl.lit(calendar.size > 0) & (calendar.periods(position) == _PERIOD)).then(
        position - inputs.start + 1
    )
    rows = rows.with_columns(ahead=ahead, is_planned=ahead.is_between(1, inputs.stop - inputs.start).fill_null(False))
    return _with_days(rows) if calendar.dtype == pl.Date else rows


def _named(calendar: Calendar, facts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    parts = [
        rows.select(period=column, length=_LENGTH if "length" in rows else pl.lit(calendar.length, pl.String))
        .drop_nulls("period")
        .unique(maintain_order=True)
        for rows in facts
        for column in ("period", "arrives", "ready")
        if column in rows
    ]
    empty = pl.DataFrame(schema={"period": calendar.dtype, "length": pl.String})
    return pl.concat([empty, *(part.cast(empty.schema) for part in parts)])


def _with_days(rows: pl.DataFrame) -> pl.DataFrame:
    is_month, is_week = _LENGTH.eq_missing("month"), _LENGTH.eq_missing("week")
    longer = pl.when(is_month).then(_PERIOD.dt.month_end()).when(is_week).then(_PERIOD.dt.offset_by("6d"))
    last = longer.otherwise(_PERIOD)
    middle = pl.when(is_week).then(_PERIOD.dt.offset_by("3d")).otherwise(_PERIOD)
    return rows.with_columns(
        first_day=_PERIOD,
        last_day=last,
        days=(last - _PERIOD).dt.total_days() + 1,
        year=middle.dt.year(),
        quarter=middle.dt.quarter(),
        month=middle.dt.month(),
        week=pl.when(~is_month).then(middle.dt.week()),
    )
