"""What a plan's buffers are expected to do, as the rows of `buffers` and `error_shapes`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from rollplan.models.arrays import Floats, places
from rollplan.models.errors import Errors
from rollplan.models.plan import Plan
from rollplan.models.problem import Problem


@dataclass(frozen=True)
class Expected:
    buffers: pl.DataFrame
    """With positions for `period`, `site` and `product`."""
    missed: Floats
    """[period]: the demand that is expected not to be served in its period, hedged or not."""


def expected_of(problem: Problem, errors: Errors, plan: Plan) -> Expected:
    spread, buffer = errors.spread.rows(errors.steps(plan.periods)), places(plan.cell, errors.cell)
    short = plan.backlog + plan.lost
    stock, lacking = (np.c_[array, np.zeros(len(array))][:, buffer] for array in (plan.stock, short))
    demand, net = problem.demand.of(plan.periods, errors.cell), stock - lacking
    is_listed = (spread.deviation > 0).any(axis=0) & ((demand > 0) | (spread.deviation > 0))
    missed = errors.missed(spread, net, demand, problem.rules.on_shortage != "lost")
    missed = np.clip(np.where(is_listed, missed, lacking), 0, demand)
    figures = {
        "stock": stock,
        "expected_shortage": errors.shortage(spread, net),
        "expected_fill_rate": 1 - missed / np.where(demand > 0, demand, np.nan),
        "demand": demand,
        **{name: getattr(spread, name) for name in ("exposure", "bias", "deviation", "shape")},
    }
    step, series = np.nonzero(is_listed)
    site, product = np.divmod(errors.cell[series], len(problem.products))
    keys = {"period": step + plan.periods.start, "site": site, "product": product}
    rows = pl.DataFrame(keys | {name: array[is_listed] for name, array in figures.items()})
    return Expected(rows.with_columns(pl.col("expected_fill_rate").fill_nan(None)), missed.sum(axis=1))


def shape_rows(errors: Errors) -> pl.DataFrame:
    shapes = errors.shapes
    shape = np.repeat(np.arange(len(shapes.error)), shapes.error.shape[1])
    rows = pl.DataFrame({"shape": shape, "error": shapes.error.ravel(), "probability": shapes.probability.ravel()})
    rows = rows.filter(np.isin(shape, errors.spread.shape), pl.col("probability") > 0)
    return rows.group_by("shape", "error", maintain_order=True).agg(pl.col("probability").sum())
