"""Where the forecast's error is expected to cost service: by site, by product, and against `service_level`."""

from __future__ import annotations

import polars as pl

from rollplan.data.arrays.coded import Coded, ints
from rollplan.data.tables.figures import percent
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import distinct, places

SERIES = ["site", "product"]
_NAMED = 3
_LEEWAY = 1.1
"""A level counts as reached with this many times the misses that it allows: 97.8% for 98%. The errors are estimates."""
_DEMAND, _SHORT = pl.col("demand"), pl.col("expected_short")
_EXCESS = _SHORT - _DEMAND * _SHORT.sum() / _DEMAND.sum()
"""The units that a row misses beyond what it would at the overall rate."""


def summed(buffers: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """The key, expected_fill_rate, expected_short, demand and average_buffer, for each key that has demand.

    Those that pull the overall rate down most come first: by rate alone, a series that sells one unit would.
    """
    totals = _totals(buffers, key, average_buffer=pl.sum("stock") / buffers["period"].n_unique())
    return totals.sort(-_EXCESS.round(6).clip(0), "expected_fill_rate", *key)


def weakest(buffers: pl.DataFrame) -> str | None:
    """`tea at Hull 80.00%, jam at York 91.50%`. None if no shortage is expected, or there is one series."""
    series = summed(buffers, SERIES)
    weak = series.filter(_SHORT > 1e-9, _EXCESS > -1e-9).select(*SERIES, "expected_fill_rate")
    named = weak.head(_NAMED if len(series) > 1 else 0).rows()
    return ", ".join(f"{product} at {site} {percent(rate)}" for site, product, rate in named) or None


def below_service_level(buffers: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """The series that miss their level over the periods that have one. Those that lack most units come first."""
    levelled = buffers.with_columns(level=_service_levels(buffers, inputs)).filter(pl.col("level") > 0)
    series = _totals(levelled, SERIES, service_level=(pl.col("level") * _DEMAND).sum() / _DEMAND.sum())
    allowed = (1 - pl.col("service_level")) * _DEMAND
    below = series.filter(_SHORT.gt(_LEEWAY * allowed + 1e-6 * _DEMAND)).sort(allowed - _SHORT, *SERIES)
    return below.select(*SERIES, "expected_fill_rate", "service_level", _SHORT, _DEMAND)


def _totals(buffers: pl.DataFrame, key: list[str], **more: pl.Expr) -> pl.DataFrame:
    """`expected_shortage` cannot be summed: a unit that waits is in that of each period."""
    missed = ((1 - pl.col("expected_fill_rate")) * _DEMAND).sum()
    totals = {"expected_fill_rate": 1 - missed / _DEMAND.sum(), "expected_short": missed, "demand": _DEMAND.sum()}
    return buffers.group_by(key).agg(**totals, **more).filter(_DEMAND > 0)


def _service_levels(buffers: pl.DataFrame, inputs: Inputs) -> pl.Series:
    if buffers.is_empty() or not inputs.tables["costs"]["service_level"].count():
        return pl.zeros(len(buffers), eager=True)
    coded = Coded(inputs)
    site, product = (ints(buffers[name].cast(pl.Enum(coded.names[name])).to_physical()) for name in SERIES)
    cell, step = site * coded.sizes["product"] + product, inputs.calendar.positions(pl.col("period")) - inputs.start
    cells = distinct(cell)
    levels = coded.rates("costs", "service_level", 0, *SERIES).of_cells(range(inputs.start, inputs.stop), cells)
    return pl.Series(levels[ints(buffers.select(step).to_series()), places(cells, cell)])
