"""The planner's rule of thumb: a fixed share of each period's forecast as safety stock."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np
import polars as pl

from rollplan.data.arrays.problem import build_problem
from rollplan.data.forecasting.past import past_of
from rollplan.data.readers.messages import quoted
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.backtest.nights import with_rows, with_settings
from rollplan.data.what_if.backtest.world import named
from rollplan.models.arrays import Floats, distinct, places
from rollplan.models.problem import Problem

PENALTY = 0.2
"""Of the shortage cost, for each unit and period below the cover."""
_SAFETY_FACTORS = (0.5, 1.25, 2.0, 2.75, 4.0)
"""Standard deviations of the error. The last is large, as a cover also absorbs the errors of the ways upstream."""
_UNKNOWN_ERROR = 0.3
"""As a share of demand, where the first night has no past to measure it by."""
_PERIODS_MEASURED = 24


def checked_shares(shares: Iterable[object]) -> list[float]:
    found = []
    for share in shares:
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 < float(share) < math.inf:
            raise InputError(f"--cover cannot be {quoted(share)}. Give a share of a period's forecast, such as 0.5.")
        found.append(float(share))
    return sorted(set(found))


def suitable_shares(night: Inputs) -> list[float]:
    """Multiples of the usual error over a lead time and a period, from what the first night knew."""
    usual = _relative_error(night) * math.sqrt(1 + _lead_time(build_problem(with_settings(night, hedge=False))[0]))
    step = 0.05 if usual < 0.5 else 0.25
    shares = np.maximum(np.round(usual * np.array(_SAFETY_FACTORS) / step), 1 + np.arange(len(_SAFETY_FACTORS)))
    return sorted({round(float(share) * step, 2) for share in shares})


def with_cover(night: Inputs, share: float) -> Inputs:
    problem, _ = build_problem(night)
    periods, cells = range(night.calendar.size), distinct(problem.demand.cell)
    quantity = share * problem.demand.of(periods, cells)
    quantity = quantity.round() if night.settings.whole_units else quantity
    penalty = PENALTY * problem.shortage_cost.of_cells(periods, cells)
    if problem.rules.service == "first":
        penalty = np.where(penalty > 0, penalty, _dearer_than_stock(problem))
    step, cell = np.nonzero(quantity * penalty)
    rows = pl.DataFrame({"period": step, **named(problem, cells[cell])}).with_columns(
        period=night.calendar.periods(pl.col("period")), quantity=quantity[step, cell], penalty=penalty[step, cell]
    )
    return with_rows(night, safety_stock=rows)


def _dearer_than_stock(problem: Problem) -> float:
    """With no price on a shortage, the cover is kept wherever it can be. Demand comes first all the same."""
    rates = problem.holding_cost, problem.lanes.unit_cost, problem.processes.unit_cost
    dearest = (max((float(layer.value.max(initial=0)) for layer in each.layers), default=0) for each in rates)
    return 10 * sum(dearest) or 1.0


def _relative_error(night: Inputs) -> float:
    """The sum of the series' root mean square errors, as a share of their mean demand."""
    past = past_of(night, ahead=1)
    actual = past.actual[-_PERIODS_MEASURED:]
    errors = (past.outcome(0) - past.forecast[:, 0])[-_PERIODS_MEASURED:] if len(past.made) > 1 else actual[:0]
    if np.isnan(errors).all():
        errors = np.diff(actual, axis=0) / math.sqrt(2)
    measured = ~np.isnan(errors).all(axis=0)
    demand = _means(actual[:, measured]).sum()
    return float(np.sqrt(_means(errors[:, measured] ** 2)).sum() / demand) if demand else _UNKNOWN_ERROR


def _means(values: Floats) -> Floats:
    means: Floats = np.nansum(values, axis=0) / np.maximum(1, (~np.isnan(values)).sum(axis=0))
    return means


def _lead_time(problem: Problem) -> float:
    """Of the quickest lane or process into each site and product, weighed by demand."""
    demand, lanes = problem.demand, problem.lanes
    by_site, cells = np.full(len(problem.sites), np.inf), distinct(demand.cell)
    np.minimum.at(by_site, lanes.destination, lanes.lead_times(range(1))[1][0])
    quickest = by_site[cells // max(1, len(problem.products))]
    process, output, _ = problem.outputs
    made = places(cells, output)
    np.minimum.at(quickest, made[made >= 0], problem.processes.lead_time.at(0)[process[made >= 0]])
    waits = np.nan_to_num(quickest, posinf=0)[places(cells, demand.cell)]
    return float(waits @ demand.quantity / demand.quantity.sum()) if len(waits) else 0.0
