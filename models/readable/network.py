"""The look-ahead model: several periods of a whole network. docs/model.md gives its equations under the same names."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from rollplan.models.arrays import Floats, summed
from rollplan.models.plan import Solution
from rollplan.models.readable.activities import by_owner, discounts, fixed_charge, lots
from rollplan.models.readable.ceilings import ceilings
from rollplan.models.readable.goods import Gate, Goods, Term, indices, priced
from rollplan.models.readable.optimise import optimise
from rollplan.models.search import Search
from rollplan.models.tiers import Steps
from rollplan.models.window import Window


def solve(window: Window, search: Search) -> Solution:
    return optimise(build(window), search)


def build(window: Window) -> Goods:
    goods = Goods(window)
    most = ceilings(goods)
    production = _production(goods, most.made)
    transport = _transport(goods, most.shipped)
    _sites(goods)
    safety = _safety(goods) + _hedge(goods)
    weighted = window.transport_weight * transport + window.inventory_weight * goods.inventory_cost()
    goods.model.cost = pyo.Objective(expr=weighted + production + safety + goods.closing_price())
    return goods


def _sites(goods: Goods) -> None:
    model, window = goods.model, goods.window

    def balance(model: Term, *cell: int) -> Term:
        coming = goods.at_hand(*cell) + goods.arriving(*cell)
        return model.stock[cell] == coming - goods.leaving(*cell) - model.serve[cell]

    def demand(model: Term, *cell: int) -> Term:
        return model.short[cell] + model.serve[cell] == goods.owed(*cell)

    model.balance = pyo.Constraint(goods.cells, rule=balance)
    model.demand = pyo.Constraint(goods.cells, rule=demand)
    model.storage = pyo.Constraint(goods.limited, rule=goods.fits)
    model.closes_empty = pyo.Constraint(goods.closing_cells(window.closes_empty), rule=goods.is_empty)


def _safety(goods: Goods) -> Term:
    """Adds safety stock, and gives its penalty."""
    model = goods.model
    wanted, penalty = goods.rates(goods.problem.safety_stock), goods.rates(goods.problem.safety_penalty)
    cells = indices(wanted * penalty > 0)
    model.below = pyo.Var(cells, domain=pyo.NonNegativeReals)
    model.safety = pyo.Constraint(
        cells, rule=lambda model, *cell: model.stock[cell] + model.below[cell] >= wanted[cell]
    )
    return priced(model.below, penalty)


def _hedge(goods: Goods) -> Term:
    """Adds the tiers, and gives the expected cost of the forecast's error."""
    if goods.window.tiers is None:
        return 0
    model, tiers = goods.model, goods.window.tiers.of(goods.network.cell)
    model.stock_tiers, model.short_tiers = pyo.Block(), pyo.Block()
    saved = _tiers(model.stock_tiers, tiers.stock, model.stock) + _tiers(model.short_tiers, tiers.shortage, model.short)
    return float(tiers.unhedged.sum()) - saved


def _tiers(block: Term, steps: Steps, quantity: Term) -> Term:
    """Adds how much of `quantity` [t, buffer] lies in each tier, and gives what that saves."""
    block.filled = pyo.Var(indices(steps.width > 0), bounds=lambda _, *key: (0, float(steps.width[key])))

    def within(block: Term, t: int, buffer: int) -> Term:
        tiers = indices(steps.width[:, t, buffer] > 0)
        return sum(block.filled[tier, t, buffer] for (tier,) in tiers) <= quantity[t, buffer]

    block.within = pyo.Constraint(indices(steps.width.any(axis=0)), rule=within)
    return priced(block.filled, steps.saving)


def _production(goods: Goods, most: Floats) -> Term:
    """Adds the processes, each of which starts at most `most` [t, process], and gives their cost."""
    model, periods, processes = goods.model, goods.window.periods, goods.problem.processes
    capacity, setup_cost = processes.capacity.over(periods), processes.setup_cost.over(periods)
    setup_usage = summed(processes.draws.setup_usage.over(periods), processes.draws.process, len(processes))
    goods.add_quantities("make", goods.runs, most)
    model.runs = pyo.Block()
    lots(goods, model.runs, model.make, goods.runs.lots)
    fixed_charge(goods, model.runs, model.make, most, np.arange(len(processes)), setup_cost + setup_usage > 0)
    saved = discounts(goods, model.runs, processes.discounts, lambda *key: model.make[key], most)
    # The ceiling keeps any other run within its capacity.
    model.process_capacity = pyo.Constraint(
        indices(goods.runs.least > capacity), rule=lambda model, *key: model.make[key] <= capacity[key]
    )
    return priced(model.make, goods.runs.cost) + priced(model.runs.used, setup_cost) - saved + _resources(goods)


def _resources(goods: Goods) -> Term:
    """Adds what processes share, and gives the cost of overtime."""
    model, problem, periods, draws = goods.model, goods.problem, goods.window.periods, goods.problem.processes.draws
    available, overtime_cost = problem.resource_capacity.over(periods), problem.overtime_cost.over(periods)
    drawn: dict[tuple[int, ...], list[Term]] = defaultdict(list)
    for rates, variable in ((draws.usage, model.make), (draws.setup_usage, model.runs.used)):
        usage = rates.over(periods)
        for t, draw in indices((usage > 0) & np.isfinite(available)[:, draws.resource]):
            if (key := (t, int(draws.process[draw]))) in variable:
                drawn[t, int(draws.resource[draw])].append(float(usage[t, draw]) * variable[key])
    model.overtime = pyo.Var([key for key in drawn if np.isfinite(overtime_cost[key])], domain=pyo.NonNegativeReals)

    def resource(model: Term, *key: int) -> Term:
        return sum(drawn[key]) - (model.overtime[key] if np.isfinite(overtime_cost[key]) else 0) <= available[key]

    model.resource = pyo.Constraint(list(drawn), rule=resource)
    return priced(model.overtime, overtime_cost)


def _transport(goods: Goods, most: Floats) -> Term:
    """Adds the lanes, on which each product takes at most `most` [t, route], and gives the cost of all transport."""
    model, periods, lanes, network = goods.model, goods.window.periods, goods.problem.lanes, goods.network
    space = goods.problem.space[network.carried]  # [route]
    capacity, min_load, fixed_cost = (
        rates.over(periods) for rates in (lanes.capacity, lanes.min_load, lanes.fixed_cost)
    )
    size, container_cost = lanes.container_size.over(periods), lanes.container_cost.over(periods)
    most_load = np.minimum(summed(most * space, network.lane, len(lanes)), capacity)
    aboard = by_owner(model.ship, network.lane)

    def load(*key: int) -> Term:
        return sum(float(space[route]) * ship for route, ship in aboard[key].items())

    model.routes = pyo.Block()
    lots(goods, model.routes, model.ship, goods.routes.lots)
    fixed_charge(goods, model.routes, model.ship, most, network.lane, fixed_cost + min_load > 0)
    saved = discounts(goods, model.routes, lanes.discounts, load, most_load)
    model.containers = pyo.Var(
        [key for key in aboard if np.isfinite(size[key]) and container_cost[key] > 0], domain=pyo.NonNegativeIntegers
    )
    for key, count in model.containers.items():
        goods.gates.append(Gate(count, list(aboard[key].values()), most[key[0], list(aboard[key])].max()))

    def lane_capacity(model: Term, *key: int) -> Term:
        return load(*key) <= capacity[key]

    def minimum_load(model: Term, *key: int) -> Term:
        return load(*key) >= float(min_load[key]) * model.routes.used[key]

    def container_count(model: Term, *key: int) -> Term:
        return load(*key) <= float(min(size[key], most_load[key])) * model.containers[key]

    model.lane_capacity = pyo.Constraint([key for key in aboard if np.isfinite(capacity[key])], rule=lane_capacity)
    model.minimum_load = pyo.Constraint([key for key in aboard if min_load[key] > 0], rule=minimum_load)
    model.container_count = pyo.Constraint(list(model.containers), rule=container_count)
    return goods.freight() + priced(model.routes.used, fixed_cost) + priced(model.containers, container_cost) - saved
