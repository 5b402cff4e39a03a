"""What a plan costs, by period and kind."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rollplan.models.arrays import Floats, Rates, summed
from rollplan.models.limits import drawn
from rollplan.models.plan import Plan
from rollplan.models.problem import Discounts, Problem
from rollplan.models.window import Window

KINDS = ("transport", "holding", "shortage", "supply", "production", "overflow", "safety")


def lane_loads(problem: Problem, plan: Plan) -> Floats:
    """[period, lane], in space units."""
    return _by_lane(problem, plan, plan.shipments.quantity * problem.space[plan.shipments.product])


def _by_lane(problem: Problem, plan: Plan, values: Floats) -> Floats:
    """From [shipment] to [period, lane]."""
    shipments, lanes = plan.shipments, len(problem.lanes)
    cell = (shipments.period - plan.periods.start) * lanes + shipments.lane
    return summed(values, cell, len(plan.periods) * lanes).reshape(len(plan.periods), lanes)


def containers(load: Floats, size: Floats) -> Floats:
    """How many containers a load takes. A millionth of one is rounding error, unless it is the whole load."""
    return np.where((load > 0) & np.isfinite(size), np.maximum(1, np.ceil(load / size - 1e-6)), 0)


def stored(problem: Problem, plan: Plan) -> Floats:
    """[period, site], in space units."""
    site, product = np.divmod(plan.cell, len(problem.products))
    return summed(plan.stock * problem.space[product], site, len(problem.sites))


@dataclass(frozen=True)
class Charges:
    """Every cost that a plan decides, by what it is charged to."""

    freight: Floats  # [shipment]
    loads: Floats  # [period, lane]: fixed and container costs, less discounts
    holding: Floats  # [period, buffer]
    shortage: Floats  # [period, buffer]
    safety: Floats  # [period, buffer]
    runs: Floats  # [period, process]: unit and setup costs, less discounts
    overtime: Floats  # [period, resource]
    overflow: Floats  # [period, site]


def _freight(problem: Problem, plan: Plan) -> Floats:
    shipments, rate = plan.shipments, np.zeros(len(plan.shipments.lane))
    for period in plan.periods:
        now = shipments.period == period
        (rate[now],) = problem.lanes.unit_cost.of(
            range(period, period + 1), shipments.lane[now], shipments.product[now]
        )
    return shipments.quantity * rate


def _load_costs(problem: Problem, plan: Plan) -> Floats:
    lanes, periods, loads = problem.lanes, plan.periods, lane_loads(problem, plan)
    boxes = containers(loads, lanes.container_size.over(periods)) * lanes.container_cost.over(periods)
    paid: Floats = (loads > 0) * lanes.fixed_cost.over(periods) + boxes
    saved: Floats = np.array([_saved(lanes.discounts, load) for load in loads])
    return paid - saved


def lane_costs(problem: Problem, plan: Plan) -> Floats:
    """[period, lane]"""
    return _by_lane(problem, plan, _freight(problem, plan)) + _load_costs(problem, plan)


def charges(problem: Problem, plan: Plan) -> Charges:
    periods, processes, made = plan.periods, problem.processes, plan.made
    holding, shortage, target, penalty = (
        rates.of_cells(periods, plan.cell)
        for rates in (problem.holding_cost, problem.shortage_cost, problem.safety_stock, problem.safety_penalty)
    )
    return Charges(
        freight=_freight(problem, plan),
        loads=_load_costs(problem, plan),
        holding=plan.stock * holding,
        shortage=(plan.backlog + plan.lost) * shortage,
        safety=np.maximum(0, target - plan.stock) * penalty,
        runs=made * processes.unit_cost.over(periods)
        + (made > 0) * processes.setup_cost.over(periods)
        - np.array([_saved(processes.discounts, each) for each in made]),
        overtime=_above(drawn(problem, periods, made), problem.resource_capacity, problem.overtime_cost, periods),
        overflow=_above(stored(problem, plan), problem.storage, problem.overflow_cost, periods),
    )


def price(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """For each of `KINDS`, an array [period]."""
    paid = charges(problem, plan)
    terms = (
        _by_lane(problem, plan, paid.freight) + paid.loads,
        paid.holding,
        paid.shortage,
        problem.supply_cost[plan.periods.start : plan.periods.stop, None],
        np.hstack([paid.runs, paid.overtime]),
        paid.overflow,
        paid.safety,
    )
    return {kind: term.sum(axis=1) for kind, term in zip(KINDS, terms, strict=True)}


def objective(window: Window, plan: Plan) -> float:
    """The cost that a solve of this window minimises."""
    cost = {kind: float(values.sum()) for kind, values in price(window.problem, plan).items()}
    inventory = cost["holding"] + cost["shortage"] + cost["overflow"]
    total = window.transport_weight * cost["transport"] + window.inventory_weight * inventory
    closing = 0.0 if window.closing is None else float(window.closing.of(plan.cell)[0] @ plan.stock[-1])
    hedge = 0.0 if window.tiers is None else window.tiers.cost(plan)
    if window.change and window.problem.last:
        total += window.change.paid(window.problem.last, plan)
    return total + cost["production"] + cost["safety"] + closing + hedge


def _above(used: Floats, capacity: Rates, price: Rates, periods: range) -> Floats:
    """Rent or overtime."""
    rate = price.over(periods)
    paid: Floats = np.maximum(0, used - capacity.over(periods)) * np.where(np.isfinite(rate), rate, 0)
    return paid


def _saved(tiers: Discounts, volume: Floats) -> Floats:
    off = np.maximum(0, volume[tiers.owner] - tiers.above) * tiers.discount
    return np.bincount(tiers.owner, off, len(volume)).astype(np.float64)
