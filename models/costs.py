"""What a plan costs, by period and kind."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Floats, Rates, summed
from rollplan.models.limits import drawn
from rollplan.models.plan import Plan
from rollplan.models.problem import Discounts, Problem
from rollplan.models.window import Window

KINDS = ("transport", "holding", "shortage", "supply", "production", "overflow", "safety")


def lane_loads(problem: Problem, plan: Plan) -> Floats:
    """[period, lane], in space units."""
    shipments, lanes = plan.shipments, len(problem.lanes)
    cell = (shipments.period - plan.periods.start) * lanes + shipments.lane
    loads = np.bincount(cell, shipments.quantity * problem.space[shipments.product], len(plan.periods) * lanes)
    return loads.astype(np.float64).reshape(len(plan.periods), lanes)


def containers(load: Floats, size: Floats) -> Floats:
    """How many containers a load takes. A millionth of one is rounding error, unless it is the whole load."""
    return np.where((load > 0) & np.isfinite(size), np.maximum(1, np.ceil(load / size - 1e-6)), 0)


def stored(problem: Problem, plan: Plan) -> Floats:
    """[period, site], in space units."""
    site, product = np.divmod(plan.cell, len(problem.products))
    return summed(plan.stock * problem.space[product], site, len(problem.sites))


def lane_costs(problem: Problem, plan: Plan) -> Floats:
    """[period, lane]"""
    lanes, shipments, costs = problem.lanes, plan.shipments, []
    for period, load in zip(plan.periods, lane_loads(problem, plan), strict=True):
        now = shipments.period == period
        lane = shipments.lane[now]
        freight = lanes.unit_cost.of(range(period, period + 1), lane, shipments.product[now])[0]
        costs.append(
            np.bincount(lane, shipments.quantity[now] * freight, len(lanes))
            + (load > 0) * lanes.fixed_cost.at(period)
            + containers(load, lanes.container_size.at(period)) * lanes.container_cost.at(period)
            - _saved(lanes.discounts, load)
        )
    return np.array(costs)


def price(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """For each of `KINDS`, an array [period]."""
    periods, processes, made = plan.periods, problem.processes, plan.made
    holding, shortage, target, penalty = (
        rates.of_cells(periods, plan.cell)
        for rates in (problem.holding_cost, problem.shortage_cost, problem.safety_stock, problem.safety_penalty)
    )
    runs = (
        made * processes.unit_cost.over(periods)
        + (made > 0) * processes.setup_cost.over(periods)
        - np.array([_saved(processes.discounts, each) for each in made])
    )
    overtime = _above(drawn(problem, periods, made), problem.resource_capacity, problem.overtime_cost, periods)
    terms = (
        lane_costs(problem, plan),
        plan.stock * holding,
        (plan.backlog + plan.lost) * shortage,
        problem.supply_cost[periods.start : periods.stop, None],
        np.hstack([runs, overtime]),
        _above(stored(problem, plan), problem.storage, problem.overflow_cost, periods),
        np.maximum(0, target - plan.stock) * penalty,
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
