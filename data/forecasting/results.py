"""The rows of the results `forecast` and `forecast_accuracy`."""

from __future__ import annotations

import numpy as np
import polars as pl

from rollplan.data.forecasting.past import SERIES, Past, past_of
from rollplan.data.tables.project import Inputs

_FEWEST_ERRORS = 3
"""For a deviation."""


def has_forecast(inputs: Inputs) -> bool:
    """Whether the run publishes these tables."""
    return (inputs.settings.forecast == "auto" or inputs.settings.hedge) and inputs.calendar.size > 0


def forecast_tables(inputs: Inputs, forecast: pl.DataFrame | None) -> dict[str, pl.DataFrame]:
    """`forecast` is that of `forecast_demand`, or None where `demand` is the forecast."""
    auto = inputs.settings.forecast == "auto"
    past = past_of(inputs, ahead=inputs.calendar.size - inputs.start)
    accuracy = _accuracy(past, lag=inputs.start - past.first - len(past.actual) if auto else 0)
    measured = accuracy.filter(pl.col("forecasts") >= _FEWEST_ERRORS).select(
        *SERIES, "ahead", measured=(pl.col("squared_error") / pl.col("forecasts")).sqrt()
    )
    unstated = {"deviation": pl.lit(None, pl.Float64), "is_partial": pl.lit(False)}
    rows = _given(inputs) if forecast is None else forecast.with_columns(**unstated)
    rows = rows.with_columns(ahead=inputs.calendar.positions(pl.col("period")).cast(pl.Int64) - inputs.start + 1)
    rows = rows.join(measured, on=[*SERIES, "ahead"], how="left", maintain_order="left")
    figures = "deviation", "measured"
    deviation = pl.when("is_partial").then(pl.max_horizontal(figures)).otherwise(pl.coalesce(figures))
    rows = rows.with_columns(deviation=deviation).drop("ahead", "measured", "is_partial")
    return {"forecast": rows, "forecast_accuracy": accuracy}


def _given(inputs: Inputs) -> pl.DataFrame:
    rows = inputs.tables["demand"].filter(pl.col("period") >= inputs.calendar.period(inputs.start))
    # Independent errors add up in their squares.
    deviation = pl.when(pl.col("deviation").count() > 0).then(pl.col("deviation").pow(2).sum().sqrt())
    is_partial = pl.col("deviation").is_null().filter(pl.col("quantity") > 0).n_unique() > 1
    rows = rows.group_by("period", *SERIES).agg(pl.col("quantity").sum(), deviation=deviation, is_partial=is_partial)
    return rows.with_columns(method=pl.lit("given")).sort("period", *SERIES)


def _accuracy(past: Past, lag: int) -> pl.DataFrame:
    """The naive forecast repeats the last period that was known. Both are judged on the same periods."""
    naive, parts = past.outcome(-1 - lag), []
    # With no past forecast there is still one part, which gives the columns their types.
    for ahead in range(max(1, past.forecast.shape[1])):
        actual = past.outcome(ahead)
        forecast = past.forecast[:, ahead] if len(past.made) else actual
        judged = ~np.isnan(actual + forecast + naive)
        sums = {"forecasts": judged.sum(axis=0), "demand": actual.sum(axis=0, where=judged)}
        for prefix, error in ("", actual - forecast), ("naive_", actual - naive):
            for name, values in ("bias", error), ("absolute_error", np.abs(error)), ("squared_error", error**2):
                sums[prefix + name] = values.sum(axis=0, where=judged)
        part = past.series.hstack(pl.DataFrame(sums)).with_columns(ahead=pl.lit(ahead + 1, pl.Int64))
        parts.append(part.filter(pl.col("forecasts") > 0))
    return pl.concat(parts).sort(*SERIES, "ahead")
