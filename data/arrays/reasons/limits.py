"""The rows of `loads`, `utilisation` and `bottlenecks`. Periods are calendar positions."""

from __future__ import annotations

import numpy as np
import polars as pl

from rollplan.data.arrays.names import lane_names, process_names
from rollplan.data.tables.results import LIMIT_KEYS
from rollplan.models import limits
from rollplan.models.costs import containers, lane_costs, lane_loads, stored
from rollplan.models.plan import Plan
from rollplan.models.problem import Problem
from rollplan.models.step import Step

_NO_KEYS = pl.DataFrame(schema={column.name: pl.String for column in LIMIT_KEYS})


def load_rows(problem: Problem, plan: Plan) -> pl.DataFrame:
    lanes, loads = problem.lanes, lane_loads(problem, plan)
    step, lane = np.nonzero(loads)
    size = lanes.container_size.over(plan.periods)[step, lane]
    boxes = pl.Series(np.where(np.isfinite(size), containers(loads[step, lane], size), np.nan), nan_to_null=True)
    period, shipments = step + plan.periods.start, plan.shipments
    arrives = np.zeros(loads.shape, np.int64)
    np.maximum.at(arrives, (shipments.period - plan.periods.start, shipments.lane), shipments.arrives)
    return pl.DataFrame(
        {
            "period": period,
            **lane_names(problem)[lane].to_dict(),
            "load": loads[step, lane],
            "containers": boxes.cast(pl.Int64),
            "cost": lane_costs(problem, plan)[step, lane],
            "arrives": arrives[step, lane],
        }
    )


def limit_rows(problem: Problem, step: Step) -> dict[str, pl.DataFrame]:
    """A limit binds if it is full, or if more of it is worth something though no whole unit fits in what is left."""
    plan = step.plan
    used = limits.usage(problem, plan.periods, stored(problem, plan), lane_loads(problem, plan), plan.made)
    frames = []
    for kind, capacity in limits.capacities(problem, plan.periods).items():
        period, limit = cells = np.nonzero(np.isfinite(capacity))
        worth = step.worth[kind] if step.worth else None
        unknown = np.full(len(period), np.nan)
        columns = {
            "period": period + plan.periods.start,
            "kind": pl.repeat(kind, len(period), eager=True),
            "name": pl.Series(limits.names(problem, kind) if len(limit) else [], dtype=pl.String).gather(limit),
            "used": used[kind][cells],
            "capacity": capacity[cells],
            "shortage_avoided": worth.shortage_avoided[cells] if worth else unknown,
            "cost_saved": worth.cost_saved[cells] if worth else unknown,
            **(_keys(problem, kind)[limit].to_dict() if len(limit) and kind != "resource" else {}),
        }
        frames.append(pl.DataFrame(columns, nan_to_null=True))
    rows, has_room = pl.concat([*frames, _NO_KEYS], how="diagonal"), pl.col("capacity") > 0
    rounding = pl.max_horizontal(1e-6 * pl.col("capacity").clip(0, 1), 1e-12 * pl.col("capacity"))
    is_full = has_room & (pl.col("used") >= pl.col("capacity") - rounding)
    is_worth_more = (pl.col("shortage_avoided") > 0) | (pl.col("cost_saved") > 0)
    return {
        "utilisation": rows.filter(has_room | (pl.col("used") > 0))
        .drop("shortage_avoided", "cost_saved")
        .with_columns(utilisation=pl.when(has_room).then(pl.col("used") / pl.col("capacity"))),
        "bottlenecks": rows.filter(is_full | is_worth_more).drop("used"),
    }


def _keys(problem: Problem, kind: str) -> pl.DataFrame:
    """A row for each limit of a kind, with the columns that lead to its dimensions."""
    if kind == "storage":
        return pl.DataFrame({"site": problem.sites})
    return lane_names(problem).select("lane") if kind == "lane" else process_names(problem)
