"""The rows of `plan_costs`: each charge goes to the products that incur it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from rollplan.data.arrays.names import cell_names, lane_names, named, process_names
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import Floats, summed
from rollplan.models.costs import Charges, lane_loads, stored
from rollplan.models.limits import drawn, drawn_by_each
from rollplan.models.plan import Plan
from rollplan.models.problem import Problem

SUPPLY_COST = pl.col("quantity") * pl.col("unit_cost").fill_null(0) + pl.col("order_cost").fill_null(0)
"""Of a row of `supply` that has a quantity."""


def cost_rows(problem: Problem, plan: Plan, paid: Charges, runs: Floats) -> pl.DataFrame:
    """`runs` are the `run_costs`. Periods are calendar positions."""
    parts = [_transport(problem, plan, paid), *_of_buffers(problem, plan, paid), _production(problem, plan, runs)]
    return pl.concat(parts, how="diagonal").filter(pl.col("cost") != 0)


def supply_cost_rows(inputs: Inputs) -> pl.DataFrame:
    """No solve decides these, so they come straight from the table."""
    quantity, position = pl.col("quantity"), inputs.calendar.positions(pl.col("period"))
    supply = inputs.tables["supply"].filter(quantity > 0, position.is_between(inputs.start, inputs.stop - 1))
    rows = supply.group_by("period", "site", "product").agg(cost=SUPPLY_COST.sort().sum())
    return rows.filter(pl.col("cost") != 0).sort("period", "site", "product").with_columns(kind=pl.lit("supply"))


def run_costs(problem: Problem, plan: Plan, paid: Charges) -> Floats:
    """[period, process]. All who use a resource share its overtime, whichever of them came last."""
    draws, used = problem.processes.draws, (problem, plan.periods, plan.made)
    overtime = _each(paid.overtime, drawn(*used))[:, draws.resource] * drawn_by_each(*used)
    return paid.runs + summed(overtime, draws.process, len(problem.processes))


def _each(cost: Floats, units: Floats) -> Floats:
    return cost / np.where(units > 0, units, 1)


def _transport(problem: Problem, plan: Plan, paid: Charges) -> pl.DataFrame:
    shipments = plan.shipments
    rate = _each(paid.loads, lane_loads(problem, plan))[shipments.period - plan.periods.start, shipments.lane]
    rows = pl.DataFrame(
        {
            "period": shipments.period,
            **lane_names(problem).select("lane", site="destination")[shipments.lane].to_dict(),
            "product": named(problem.products, shipments.product),
            "cost": paid.freight + rate * shipments.quantity * problem.space[shipments.product],
        }
    )
    return rows[np.lexsort((shipments.product, shipments.lane, shipments.period))].with_columns(
        kind=pl.lit("transport")
    )


def _of_buffers(problem: Problem, plan: Plan, paid: Charges) -> Iterator[pl.DataFrame]:
    kinds = {"holding": paid.holding, "shortage": paid.shortage, "safety": paid.safety}
    if paid.overflow.any():
        site, product = np.divmod(plan.cell, len(problem.products))
        kinds["overflow"] = _each(paid.overflow, stored(problem, plan))[:, site] * plan.stock * problem.space[product]
    for kind, costs in kinds.items():
        step, buffer = np.nonzero(costs)
        if step.size:
            names = cell_names(problem, plan.cell[buffer])
            yield pl.DataFrame(
                {"period": step + plan.periods.start, "kind": kind, **names, "cost": costs[step, buffer]}
            )


def _production(problem: Problem, plan: Plan, runs: Floats) -> pl.DataFrame:
    """Co-products share a run's cost by the space of their yield."""
    step, process = np.nonzero(runs)
    owner, cell, share = problem.outputs
    product = cell % max(1, len(problem.products))
    bulk = share * problem.space[product]
    part = _each(bulk, summed(bulk, owner, len(problem.processes))[owner])
    outputs = pl.DataFrame({"job": owner, "product": named(problem.products, product), "part": part})
    started = process_names(problem)[process].with_columns(
        period=step + plan.periods.start, kind=pl.lit("production"), job=process, cost=runs[step, process]
    )
    rows = started.join(outputs.filter(pl.col("part") > 0), on="job", how="left", maintain_order="left_right")
    return rows.with_columns(pl.col("cost") * pl.col("part").fill_null(1)).drop("job", "part")
