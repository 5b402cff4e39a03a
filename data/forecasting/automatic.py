"""`forecast = "auto"`: from a project's history to its demand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from rollplan.data.forecasting.past import SERIES, Floats, Positions, history_of
from rollplan.data.forecasting.patterns import Rhythm
from rollplan.data.forecasting.predict import METHODS, Forecaster
from rollplan.data.forecasting.slow_movers import require_statsforecast
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.frames import conform
from rollplan.data.tables.project import Inputs

KEY = ("period", *SERIES)
_BLOCK = 4000
"""Series that are forecast together. More would add little to a pool, and much to the memory."""
_ORIGINS, _FEWEST_ORIGINS = 30, 12
_PAST_ROWS = 12_000_000
"""Beyond this many rows of past forecasts, there are fewer origins."""
_LARGE, _REUSE = 500_000, 5
"""In a history of more cells, the seasons of a past origin serve so many after it."""
_LONGEST = {"month": 96, "week": 260, "day": 1100, None: 260}
"""The periods of history that count."""


def with_forecast(inputs: Inputs) -> Inputs:
    """With `forecast = "auto"`, `demand` becomes the larger of the forecast and the known orders, and `expected`
    holds what the same method would have forecast at past origins. Other inputs come back as they are."""
    return forecast_demand(inputs)[0] if inputs.settings.forecast == "auto" else inputs


def forecast_demand(inputs: Inputs) -> tuple[Inputs, pl.DataFrame]:
    """What `with_forecast` gives, and the forecast itself: period, site, product, quantity and method."""
    require_statsforecast()
    calendar, start = inputs.calendar, inputs.start
    series, first, actual = history_of(inputs)
    unused = max(0, len(actual) - _LONGEST[calendar.length])
    first, actual = first + unused, actual[unused:]
    # Each past origin lacks as many periods before it as tonight does.
    lag, ahead = start - first - len(actual), max(0, calendar.size - start)
    window = min(inputs.settings.window or ahead, ahead)
    rhythm = _rhythm(calendar, range(first, start + ahead + _REUSE))
    origins = _origins(len(actual), rhythm, len(series) * window)

    coming, past = np.zeros((ahead, len(series))), np.zeros((len(origins), window, len(series)))
    method = np.zeros(len(series), dtype=np.int64)
    site, product = (series[name].rank("dense").to_numpy().astype(np.int64) for name in SERIES)
    for block in _blocks(product) if ahead else ():
        forecaster = Forecaster(actual[:, block], site[block], product[block], rhythm, _REUSE * (actual.size > _LARGE))
        tonight = forecaster.predict(len(actual), lag + ahead)
        coming[:, block], method[block] = tonight.quantity[lag:], 2 * tonight.method + tonight.seasonal
        for then, periods in zip(past, origins, strict=True):
            then[:, block] = forecaster.predict(periods, lag + window).quantity[lag:]

    names = pl.Series([name + seasons for name in METHODS for seasons in ("", " with seasons")])
    rows = _rows(series.with_columns(method=names.gather(method)), coming[None], np.array([start]), calendar)
    rows = rows.select(*KEY, "quantity", "method")
    made = first + lag + np.array(origins, dtype=np.int64)
    expected = conform(_rows(series, past, made, calendar), inputs.tables["forecasts"].schema)
    demand = _above_orders(inputs.tables["demand"], rows)
    return replace(inputs, tables={**inputs.tables, "demand": demand}, expected=expected), rows


def _rhythm(calendar: Calendar, positions: range) -> Rhythm:
    if calendar.length == "month":
        months = np.datetime64(str(calendar.first), "M") + np.arange(positions.start, positions.stop + 1)
        days = months.astype("datetime64[D]")
        counts = [np.busday_count(days[:-1], days[1:], weekmask=mask) for mask in np.eye(7, dtype=int)]
        return Rhythm((12,), 2, np.column_stack(counts).astype(float))
    return {"week": Rhythm((52,), 3), "day": Rhythm((7, 364), 7), None: Rhythm()}[calendar.length]


def _origins(periods: int, rhythm: Rhythm, rows_each: int) -> range:
    """How many periods each past origin knew. One that knew far less than tonight would overstate tonight's error."""
    count = min(_ORIGINS, max(_FEWEST_ORIGINS, _PAST_ROWS // max(1, rows_each)))
    seasons = [cycle for cycle in rhythm.cycles or () if periods >= cycle + _FEWEST_ORIGINS]
    return range(max(2, periods // 2, periods - count, *seasons), periods)


def _blocks(product: Positions) -> list[Positions]:
    """The series in even blocks, with each product's side by side."""
    return np.array_split(np.argsort(product, kind="stable"), -(-len(product) // _BLOCK)) if len(product) else []


def _rows(series: pl.DataFrame, quantity: Floats, made: Positions, calendar: Calendar) -> pl.DataFrame:
    """The columns of `series`, made, period and quantity, from [origin, ahead, series]."""
    origin, ahead, column = (index.ravel() for index in np.indices(quantity.shape, dtype=np.int32))
    rows = series[column].with_columns(
        made=pl.Series(made.astype(np.int32)[origin]),
        period=pl.Series(ahead),
        quantity=pl.Series(quantity.ravel()),
    )
    return rows.with_columns(
        made=calendar.periods(pl.col("made")), period=calendar.periods(pl.col("made") + pl.col("period"))
    )


def _above_orders(orders: pl.DataFrame, forecast: pl.DataFrame) -> pl.DataFrame:
    """The orders as they are, and then rows with no priority for what the forecast expects on top of them."""
    ordered = orders.group_by(KEY).agg(ordered=pl.col("quantity").sort().sum())
    excess = (pl.col("quantity") - pl.col("ordered").fill_null(0)).round(12)
    rows = forecast.join(ordered, on=KEY, how="left", maintain_order="left").select(*KEY, quantity=excess)
    return pl.concat([orders, conform(rows.filter(pl.col("quantity") > 0), orders.schema)])
