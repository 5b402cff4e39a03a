"""What a plan costs, by period and kind."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Floats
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


def lane_costs(problem: Problem, plan: Plan) -> Floats:
    """[period, lane]"""
    lanes, shipments, costs = problem.lanes, plan.shipments, []
    for period, load in zip(plan.periods, lane_loads(problem, plan), strict=True):
        now = shipments.period == period
        lane, product = shipments.lane[now], shipments.product[now]
        costs.append(
            np.bincount(lane, shipments.quantity[now] * lanes.unit_cost.at(period)[lane, product], len(lanes))
            + (load > 0) * lanes.fixed_cost.at(period)
            + containers(load, lanes.container_size.at(period)) * lanes.container_cost.at(period)
            - _saved(lanes.discounts, load)
        )
    return np.array(costs)


def price(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """For each of `KINDS`, an array [period]."""
    transport = lane_costs(problem, plan).sum(axis=1)
    rows = [[transport[step], *_price_sites(problem, plan, step)] for step in range(len(plan.periods))]
    return dict(zip(KINDS, np.array(rows).T, strict=True))


def objective(window: Window, plan: Plan) -> float:
    """The cost that a solve of this window minimises."""
    cost = {kind: float(values.sum()) for kind, values in price(window.problem, plan).items()}
    inventory = cost["holding"] + cost["shortage"] + cost["overflow"]
    total = window.transport_weight * cost["transport"] + window.inventory_weight * inventory
    closing = 0.0 if window.stock_price is None else float(np.sum(window.stock_price * plan.stock[-1]))
    return total + cost["production"] + cost["safety"] + closing


def _price_sites(problem: Problem, plan: Plan, step: int) -> list[float]:
    """Every kind of cost but transport."""
    period, processes, stock, made = plan.periods[step], problem.processes, plan.stock[step], plan.made[step]
    production = (
        made @ processes.unit_cost.at(period)
        + (made > 0) @ processes.setup_cost.at(period)
        - _saved(processes.discounts, made).sum()
    )
    rent = problem.overflow_cost.at(period)
    excess = np.maximum(0, stock @ problem.space - problem.storage.at(period))
    return [
        np.sum(stock * problem.holding_cost.at(period)),
        np.sum((plan.backlog[step] + plan.lost[step]) * problem.shortage_cost.at(period)),
        problem.supply_cost[period],
        production,
        excess @ np.where(np.isfinite(rent), rent, 0),
        np.sum(np.maximum(0, problem.safety_stock.at(period) - stock) * problem.safety_penalty.at(period)),
    ]


def _saved(tiers: Discounts, volume: Floats) -> Floats:
    off = np.maximum(0, volume[tiers.owner] - tiers.above) * tiers.discount
    return np.bincount(tiers.owner, off, len(volume)).astype(np.float64)
