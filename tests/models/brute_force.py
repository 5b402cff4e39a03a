"""Every plan of a tiny window, tried one by one. It shares no formulation and no pricing with the engines."""

from itertools import product

import numpy as np

from tests.models.trials import NO_PLAN, Score
from tests.projects import spread

MOST = 14
"""Units tried per shipment and per process. An optimum that needs more fails the test that compares with it."""


def best_score(window):
    problem, periods = window.problem, window.periods
    stock, owed = (_grid(problem, each) for each in window.opening.of(_every_cell(problem)))
    # Each array has one row for each plan so far.
    plans = {
        "stock": stock[None],
        "owed": owed[None],
        "coming": np.zeros((1, len(periods) + 3, *stock.shape)),
        "shortage": np.zeros(1),
        "cost": np.zeros(1),
    }
    for period in periods:
        plans = _close(window, period, _serve(problem, _decide(window, period, plans)))
    if not len(plans["cost"]):
        return NO_PLAN
    shortage = plans["shortage"] * (problem.rules.service == "first")
    best = np.lexsort((plans["cost"], shortage))[0]
    return Score(shortage[best], plans["cost"][best])


def _every_cell(problem):
    return np.arange(len(problem.sites) * len(problem.products))


def _grid(problem, values):
    return values.reshape(len(problem.sites), len(problem.products))


def _departures(window, period):
    """The least and the most [lane, product]. A late load is held to what is firm, topped up to the lane's minimum."""
    problem, lanes = window.problem, window.problem.lanes
    least = np.ceil(spread(lanes.firm, period))
    lacking = (lanes.min_load.at(period) - least @ problem.space).clip(0)
    topped_up = (least > 0) * (least + np.ceil(lacking[:, None] / problem.space))
    late = period + lanes.lead_time.at(period)[:, 0] >= window.stop
    return least, np.isfinite(lanes.unit_cost.at(period)) * np.where(late[:, None], topped_up, MOST)


def _rows(plans, chosen):
    return {name: array[chosen] for name, array in plans.items()}


def _decide(window, period, plans):
    """Each plan, continued by each way to make and ship."""
    problem, step = window.problem, period - window.periods.start
    ship, make, cost = _decisions(window, period)
    old, new = np.divmod(np.arange(len(plans["cost"]) * len(cost)), max(1, len(cost)))
    plans, ship, make = _rows(plans, old), ship[new], make[new]
    plans["cost"] += cost[new]
    plans["owed"] += spread(problem.demand, period)
    for lane, lead_time in enumerate(problem.lanes.lead_time.at(period)[:, 0].astype(int)):
        plans["stock"][:, problem.lanes.origin[lane]] -= ship[:, lane]
        plans["coming"][:, step + lead_time, problem.lanes.destination[lane]] += ship[:, lane]
    for process, site in enumerate(problem.processes.site):
        plans["stock"][:, site] += make[:, process, None] * problem.processes.yields.toarray()[process]
    plans["stock"] += (
        plans["coming"][:, step] + spread(problem.supply, period) + spread(window.opening.on_the_road, period)
    )
    return _rows(plans, (plans["stock"] >= 0).all(axis=(1, 2)))


def _decisions(window, period):
    """Shipments [n, lane, product], production [n, process] and their cost [n], for all that the limits allow."""
    problem, lanes, processes = window.problem, window.problem.lanes, window.problem.processes
    least, most = _departures(window, period)
    options = [range(int(low), int(min(high, MOST)) + 1) for low, high in zip(least.flat, most.flat, strict=True)]
    options += [range(int(min(capacity, MOST)) + 1) for capacity in processes.capacity.at(period)]
    grid = np.array(list(product(*options)), dtype=float)
    ship, make = grid[:, : least.size].reshape(len(grid), *least.shape), grid[:, least.size :]
    load = ship @ problem.space
    allowed = ((load <= lanes.capacity.at(period)) & ((load == 0) | (load >= lanes.min_load.at(period)))).all(axis=1)
    for resource, capacity in enumerate(problem.resource_capacity.at(period)):
        allowed &= (
            make[:, processes.draws.process]
            @ (processes.draws.usage.at(period) * (processes.draws.resource == resource))
            <= capacity
        )
    transport = (
        (ship * np.nan_to_num(lanes.unit_cost.at(period), posinf=0)).sum(axis=(1, 2))
        + (load > 0) @ lanes.fixed_cost.at(period)
        + np.ceil(load / lanes.container_size.at(period)) @ lanes.container_cost.at(period)
        - _discount(lanes.discounts, load)
    )
    production = make @ processes.unit_cost.at(period) + (make > 0) @ processes.setup_cost.at(period)
    cost = window.transport_weight * transport + production - _discount(processes.discounts, make)
    return ship[allowed], make[allowed], cost[allowed]


def _discount(tiers, volume):
    return (volume[:, tiers.owner] - tiers.above).clip(0) @ tiers.discount


def _serve(problem, plans):
    """Each plan, continued by each amount that each site could serve. Halves, since space and yields can leave one."""
    for site, item in product(range(len(problem.sites)), range(len(problem.products))):
        most = np.minimum(plans["stock"][:, site, item], plans["owed"][:, site, item])
        old, halves = np.nonzero(np.arange(2 * most.max(initial=0) + 1) <= 2 * most[:, None])
        plans = _rows(plans, old)
        plans["stock"][:, site, item] -= halves / 2
        plans["owed"][:, site, item] -= halves / 2
    return plans


def _close(window, period, plans):
    problem, stock, short = window.problem, plans["stock"], plans["owed"]
    excess = (stock @ problem.space - problem.storage.at(period)).clip(0)
    rent = problem.overflow_cost.at(period)
    allowed = ((excess == 0) | np.isfinite(rent)).all(axis=1)
    inventory = stock * problem.holding_cost.at(period) + short * problem.shortage_cost.at(period)
    cost = window.inventory_weight * inventory
    cost += (problem.safety_stock.at(period) - stock).clip(0) * problem.safety_penalty.at(period)
    if period == window.periods[-1]:
        terms = window.closing and [_grid(problem, each) for each in window.closing.of(_every_cell(problem))]
        price, limit = terms or (0, np.inf)
        cost += stock * price
        limit = 0 if window.closes_empty else limit
        allowed &= (stock <= limit).all(axis=(1, 2))
    plans["cost"] += cost.sum(axis=(1, 2)) + window.inventory_weight * excess @ np.nan_to_num(rent, posinf=0)
    plans["shortage"] += short.sum(axis=(1, 2))
    if problem.rules.on_shortage == "fail":
        allowed &= (short == 0).all(axis=(1, 2))
    if problem.rules.on_shortage == "lost":
        plans["owed"] = np.zeros_like(short)
    return _rows(plans, allowed)
