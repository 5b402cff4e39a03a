"""The history and the past forecasts, lined up as arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rollplan.data.tables.project import Inputs

Floats = NDArray[np.float64]
Positions = NDArray[np.int64]
SERIES = ("site", "product")
MOST_ORIGINS = 60
MOST_PERIODS = 1100
"""Three years of days. One row with a mistyped year must not fill the memory."""
_SLICE = 2_000_000
"""Rows to join at once."""


@dataclass(frozen=True)
class Past:
    series: pl.DataFrame
    """The site and product of each series that has a history before the start, sorted."""
    first: int
    """The calendar position of the first row of `actual`."""
    actual: Floats
    """[period, series], up to the history's last period before the start. NaN before a series' first row."""
    made: Positions
    """[origin]: the calendar positions at whose start a forecast was made, ascending. `actual` reaches each."""
    forecast: Floats
    """[origin, ahead, series], for the position `made + ahead`. NaN where that origin did not cover that period, and
    with `forecast = "auto"` also where the series had no history yet."""

    def outcome(self, ahead: int) -> Floats:
        """[origin, series]: what came of `forecast[:, ahead]`, and NaN where the history does not say."""
        row = self.made + ahead - self.first
        known = (row >= 0) & (row < len(self.actual))
        outcome = np.full((len(row), len(self.series)), np.nan)
        outcome[known] = self.actual[row[known]]
        return outcome


def past_of(inputs: Inputs, ahead: int | None = None) -> Past:
    """`ahead` keeps only so many periods of each past forecast. None reaches further than the history can judge."""
    series, first, actual = history_of(inputs)
    rows = _past_forecasts(inputs, first + len(actual) if len(actual) else None)
    reach = rows.group_by("made").agg(pl.col("ahead").max()).sort("made").tail(MOST_ORIGINS)
    made, last = (reach[name].to_numpy().astype(np.int64) for name in ("made", "ahead"))
    if not len(made):
        return Past(series, first, actual, made, np.empty((0, 0, len(series))))
    depth = min(int(last.max()) + 1, first + len(actual) - int(made[0]), ahead or MOST_PERIODS)
    origin = pl.col("made").replace_strict(made.tolist(), range(len(made)), default=None, return_dtype=pl.Int64)
    row = pl.when(pl.col("ahead") < depth).then(origin * depth + pl.col("ahead"))
    forecast = _summed(rows, row, len(made) * depth, series).reshape(len(made), depth, len(series))
    forecast[np.arange(depth) > last[:, None]] = np.nan
    if inputs.settings.forecast == "auto":
        lag = inputs.start - first - len(actual)
        unknown = made[:, None] - lag <= first + np.isnan(actual).sum(axis=0)
        np.copyto(forecast, np.nan, where=unknown[:, None, :])
    return Past(series, first, actual, made, forecast)


def history_of(inputs: Inputs) -> tuple[pl.DataFrame, int, Floats]:
    """`series`, `first` and `actual` of `Past`."""
    rows = inputs.tables["history"].select(*SERIES, "quantity", at=inputs.calendar.positions(pl.col("period")))
    rows = rows.drop_nulls([*SERIES, "at"]).filter(pl.col("at") < inputs.start)
    begins = rows.lazy().group_by(SERIES).agg(pl.col("at").min()).sort(SERIES).collect(engine="streaming")
    series = begins.select(SERIES)
    if rows.is_empty():
        return series, inputs.start, np.empty((0, 0))
    stop = int(rows["at"].to_numpy().max()) + 1
    first = max(int(begins["at"].to_numpy().min()), stop - MOST_PERIODS)
    actual = _summed(rows, pl.col("at") - first, stop - first, series)
    actual[np.arange(first, stop)[:, None] < begins["at"].to_numpy()] = np.nan
    return series, first, actual


def _past_forecasts(inputs: Inputs, stop: int | None) -> pl.DataFrame:
    """made, ahead, site, product and quantity of the forecasts that were made before the position `stop`."""
    made, period = (inputs.calendar.positions(pl.col(name)) for name in ("made", "period"))

    def placed(table: pl.DataFrame) -> pl.DataFrame:
        rows = table.select(*SERIES, "quantity", made=made, ahead=period - made)
        return rows.clear() if stop is None else rows.filter(pl.col("made") < stop, pl.col("ahead") >= 0)

    given = placed(inputs.tables["forecasts"])
    kept = given.clear() if inputs.expected is None else placed(inputs.expected)
    if inputs.settings.forecast == "auto":
        return kept
    return pl.concat([given, kept.join(given.select("made").unique(), on="made", how="anti")])


def _summed(rows: pl.DataFrame, row: pl.Expr, height: int, series: pl.DataFrame) -> Floats:
    """[row, series]: the `quantity` of the rows that lie within it."""
    sums, numbered = np.zeros(height * len(series)), series.with_row_index()
    for part in rows.iter_slices(_SLICE):
        cells = part.with_columns(row=row).filter(pl.col("row").is_between(0, height - 1)).join(numbered, on=SERIES)
        cell = cells["row"].to_numpy().astype(np.int64) * len(series) + cells["index"].to_numpy()
        np.add.at(sums, cell, cells["quantity"].fill_null(0).to_numpy())
    return sums.reshape(height, len(series))
