"""The forecast that a past night had, from `forecasts` and the nights that were kept."""

from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.project import Inputs

DEMAND = ("period", "site", "product", "quantity")


@dataclass(frozen=True)
class Forecast:
    calendar: Calendar
    """From the night's own period to the last that it looks at."""
    demand: pl.DataFrame
    expected: pl.DataFrame | None = None
    """With `forecast = "auto"`: as in `Inputs`."""


def past_forecasts(inputs: Inputs) -> pl.DataFrame:
    """The table, and the kept nights that it lacks."""
    given = inputs.tables["forecasts"].select("made", *DEMAND)
    if inputs.expected is None:
        return given
    kept = inputs.expected.select(given.columns).join(given.select("made").unique(), on="made", how="anti")
    return pl.concat([given, kept], how="vertical_relaxed")


def coverage(inputs: Inputs, positions: range) -> pl.DataFrame:
    """For each position `at` that a forecast covered: the latest such `made`, and its `reach` in periods."""
    position = inputs.calendar.positions
    ends = past_forecasts(inputs).group_by("made").agg(stop=position(pl.col("period")).max() + 1)
    since = position(pl.col("made")).clip(lower_bound=positions.start)
    nights = ends.with_columns(at=pl.int_ranges(since, pl.col("stop").clip(upper_bound=positions.stop)))
    nights = nights.filter(pl.col("at").list.len() > 0).explode("at", empty_as_null=False)
    reach = (pl.col("stop") - pl.col("at")).clip(upper_bound=inputs.settings.window)
    return nights.sort("at", "made").unique("at", keep="last", maintain_order=True).select("at", "made", reach=reach)


def given_forecasts(inputs: Inputs, nights: Calendar) -> list[Forecast]:
    """A night with no forecast of its own goes by the one before."""
    first, rows = inputs.calendar.position(nights.first), past_forecasts(inputs)
    forecasts = []
    for at, made, reach in coverage(inputs, range(first, first + nights.size)).iter_rows():
        calendar = Calendar(inputs.calendar.period(at), reach, nights.length)
        forecasts.append(Forecast(calendar, within(rows.filter(pl.col("made") == made), calendar).select(DEMAND)))
    return forecasts


def within(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    return rows.filter(pl.col("period").is_between(calendar.first, calendar.period(calendar.size - 1)))
