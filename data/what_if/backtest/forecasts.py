"""The forecast that a past night had, from `forecasts` and the nights that were kept."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.figures import counted
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs

DEMAND = ("period", "site", "product", "quantity")


@dataclass(frozen=True)
class Forecast:
    calendar: Calendar
    """From the night's own period to the last that it looks at."""
    demand: pl.DataFrame
    expected: bytes | None = None
    """With `forecast = "auto"`: that of `Inputs`, as Parquet. Each night has its own, and it is 30 times its demand."""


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


def check_reach(inputs: Inputs, forecasts: Sequence[Forecast]) -> Iterator[Finding]:
    """A night sees no further than its forecast, and starts nothing that would end after that."""
    lead_times = (inputs.tables[table]["lead_time"].drop_nulls().to_numpy() for table in ("lanes", "production"))
    needed = inputs.settings.window or 1 + max(int(each.max(initial=0)) for each in lead_times)
    if short := [forecast.calendar for forecast in forecasts if forecast.calendar.size < needed]:
        detail = (
            f"On {len(short)} of {counted(len(forecasts), 'night')}, the forecast covers less than the "
            f"{counted(needed, 'period')} that the plan looks ahead, so goods may be ordered late or never. That of "
            f"{short[0].first} covers {short[0].size}. Add the later periods to {inputs.label('forecasts')}."
        )
        yield Finding("backtest", "forecasts", detail, "warning")


def within(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    return rows.filter(pl.col("period").is_between(calendar.first, calendar.period(calendar.size - 1)))
