"""How past forecasts fared, beside the naive forecast that repeats the last period."""

from __future__ import annotations

import polars as pl

_SHARES = {
    "error": "absolute_error",
    "naive_error": "naive_absolute_error",
    "bias": "bias",
    "naive_bias": "naive_bias",
}


def by_horizon(accuracy: pl.DataFrame) -> pl.DataFrame:
    return _summed(accuracy, ["ahead"]).sort("ahead")


def by_series(accuracy: pl.DataFrame) -> pl.DataFrame:
    """Of the nearest forecasts. Those that missed by most units come first."""
    nearest = accuracy.filter(pl.col("ahead") == pl.col("ahead").min())
    return _summed(nearest, ["site", "product"], "absolute_error")


def _summed(accuracy: pl.DataFrame, key: list[str], largest: str = "demand") -> pl.DataFrame:
    """The key, forecasts, demand, and each error and bias as a share of the demand, or blank with none."""
    sums = accuracy.group_by(key).agg(pl.sum("forecasts", "demand", *_SHARES.values())).sort(-pl.col(largest), *key)
    demand = pl.when(pl.col("demand") > 0).then("demand")
    return sums.select(*key, "forecasts", "demand", **{name: pl.col(sum_) / demand for name, sum_ in _SHARES.items()})
