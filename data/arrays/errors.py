"""From the history, past forecasts and stated deviations to the errors that a plan hedges against."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from rollplan.data.arrays.coded import Coded, floats, ints
from rollplan.data.forecasting.past import past_of
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import Floats, Ints, distinct, places
from rollplan.models.hedging.measuring import LONGEST, Record, Stated, errors_of
from rollplan.models.plan import State
from rollplan.models.problem import Problem
from rollplan.models.window import Window

_STEADY_SALES, _RARELY = 10, 0.15
"""A series that sells so many a period, and nothing so seldom, was out of stock when it sold nothing."""


def with_errors(inputs: Inputs, coded: Coded, problem: Problem, opening: State) -> Problem:
    if not inputs.settings.hedge:
        return problem
    problem = replace(problem, uses=problem.uses | {"hedge"})
    window = Window(problem, opening, len(problem.periods))
    rows = coded.tables["demand"].filter(pl.col("period").is_between(window.periods.start, window.stop - 1))
    rows = rows.with_columns(cell=pl.col("site") * len(problem.products) + pl.col("product"))
    cells = distinct(ints(rows["cell"]))
    if not cells.size:
        return problem
    stated = _stated(rows, window.periods, cells)
    level = coded.rates("costs", "service_level", 0, "site", "product")
    goes_on = inputs.settings.forecast == "auto" or inputs.settings.opening != "stock"
    errors = errors_of(window, record_of(inputs, problem).of(cells), stated, level, goes_on)
    return replace(problem, errors=errors)


def _stated(demand: pl.DataFrame, periods: range, cells: Ints) -> Stated:
    is_blank, is_wanted = pl.col("deviation").is_null(), pl.col("quantity") > 0
    groups = demand.filter(~is_blank).group_by("period", "cell")
    given = groups.agg(pl.col("deviation").sort().pow(2).sum(), is_wanted=is_wanted.any())
    where = ints(given["period"]) - periods.start, places(cells, ints(given["cell"]))
    variance = np.full((len(periods), len(cells)), np.nan)
    has_part, has_rest = np.zeros((2, *variance.shape), bool)
    variance[where], has_part[where] = floats(given["deviation"]), given["is_wanted"].to_numpy()
    rest = demand.filter(is_blank, is_wanted)
    has_rest[ints(rest["period"]) - periods.start, places(cells, ints(rest["cell"]))] = True
    return Stated(variance, has_part & has_rest)


def record_of(inputs: Inputs, problem: Problem) -> Record:
    past = past_of(inputs, LONGEST)
    site, product = (
        ints(past.series[name].cast(pl.Enum(names), strict=False).to_physical().cast(pl.Int64).fill_null(-1))
        for name, names in (("site", problem.sites), ("product", problem.products))
    )
    kept = np.flatnonzero((site >= 0) & (product >= 0))
    past = replace(past, actual=_but_for_stock_outs(past.actual))
    forecast = past.forecast[:, :, kept]
    error = -forecast
    for ahead in range(forecast.shape[1]):
        error[:, ahead] += past.outcome(ahead)[:, kept]
    cells: Ints = (site * len(problem.products) + product)[kept]
    return Record(cells, past.made, forecast, error)


def _but_for_stock_outs(actual: Floats) -> Floats:
    count = np.maximum(1, (~np.isnan(actual)).sum(axis=0))
    is_steady = (np.nansum(actual, axis=0) > _STEADY_SALES * count) & ((actual == 0).sum(axis=0) < _RARELY * count)
    return np.where((actual == 0) & is_steady, np.nan, actual)
