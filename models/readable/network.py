"""The look-ahead model: several periods of a whole network. docs/model.md gives its equations under the same names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from rollplan.models.arrays import Floats, summed
from rollplan.models.plan import Solution
from rollplan.models.problem import Discounts
from rollplan.models.readable.ceilings import most_made, most_shipped
from rollplan.models.readable.goods import Gate, Goods, Term, indices, priced
from rollplan.models.readable.optimise import optimise
from rollplan.models.search import Search
from rollplan.models.window import Window


def solve(window: Window, search: Search) -> Solution:
    return optimise(build(window), search)


def build(window: Window) -> Goods:
    goods = Goods(window)
    production = _production(goods)
    transport = _transport(goods)
    _sites(goods)
    safety = _safety(goods)
    weighted = window.transport_weight * transport + window.inventory_weight * goods.inventory_cost()
    goods.model.cost = pyo.Objective(expr=weighted + production + safety + goods.closing_price())
    return goods


def _sites(goods: Goods) -> None:
    model, window, yields = goods.model, goods.window, goods.network.yields
    made: dict[tuple[int, ...], list[Term]] = defaultdict(list)
    for (t, process), make in model.make.items():
        for entry in range(*yields.indptr[process : process + 2]):
            made[t, int(yields.indices[entry])].append(float(yields.data[entry]) * make)

    def balance(model: Term, *cell: int) -> Term:
        coming = goods.at_hand(*cell) + sum(made[cell]) + goods.arriving(*cell)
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


def _production(goods: Goods) -> Term:
    """Adds the processes, and gives their cost."""
    model, periods, processes = goods.model, goods.window.periods, goods.problem.processes
    most, setup_cost = most_made(goods), processes.setup_cost.over(periods)
    usage, available = processes.draws.usage.over(periods), goods.problem.resource_capacity.over(periods)
    model.make = pyo.Var(indices(most > 0), domain=goods.quantity, bounds=lambda _, *key: (0, float(most[key])))
    model.runs = pyo.Var(indices((most > 0) & (setup_cost > 0)), domain=pyo.Binary)
    goods.gates += [Gate(runs, [model.make[key]], most[key]) for key, runs in model.runs.items()]
    drawn = defaultdict(list)
    for (t, process), make in model.make.items():
        for draw in np.flatnonzero((processes.draws.process == process) & (usage[t] > 0)):
            drawn[t, int(processes.draws.resource[draw])].append(float(usage[t, draw]) * make)

    def setup(model: Term, *key: int) -> Term:
        return model.make[key] <= float(most[key]) * model.runs[key]

    def resource(model: Term, t: int, shared: int) -> Term:
        return sum(drawn[t, shared]) <= available[t, shared]

    model.setup = pyo.Constraint(list(model.runs), rule=setup)
    model.resource = pyo.Constraint([key for key in drawn if np.isfinite(available[key])], rule=resource)
    model.production_discounts = pyo.Block()
    saved = _discounts(goods, model.production_discounts, processes.discounts, lambda *key: model.make[key], most)
    return priced(model.make, processes.unit_cost.over(periods)) + priced(model.runs, setup_cost) - saved


def _transport(goods: Goods) -> Term:
    """Adds what the products on a lane share, and gives the cost of all transport."""
    model, periods, lanes, network = goods.model, goods.window.periods, goods.problem.lanes, goods.network
    space = goods.problem.space[network.carried]  # [route]
    capacity, min_load, fixed_cost = (
        rates.over(periods) for rates in (lanes.capacity, lanes.min_load, lanes.fixed_cost)
    )
    size, container_cost = lanes.container_size.over(periods), lanes.container_cost.over(periods)
    most = most_shipped(goods)
    most_load = np.minimum(summed(most * space, network.lane, len(lanes)), capacity)
    aboard: dict[tuple[int, ...], dict[int, Term]] = defaultdict(dict)
    is_open = np.zeros(capacity.shape, dtype=bool)
    for (t, route), ship in model.ship.items():
        aboard[t, int(network.lane[route])][route] = ship
        is_open[t, network.lane[route]] = True
    model.used = pyo.Var(indices(is_open & (fixed_cost + min_load > 0)), domain=pyo.Binary)
    model.containers = pyo.Var(
        indices(is_open & np.isfinite(size) & (container_cost > 0)), domain=pyo.NonNegativeIntegers
    )
    for switches in (model.used, model.containers):
        for key, switch in switches.items():
            goods.gates.append(Gate(switch, list(aboard[key].values()), most[key[0], list(aboard[key])].max()))

    def load(*key: int) -> Term:
        return sum(float(space[route]) * ship for route, ship in aboard[key].items())

    def lane_capacity(model: Term, *key: int) -> Term:
        return load(*key) <= capacity[key]

    def lane_use(model: Term, t: int, lane: int, route: int) -> Term:
        return model.ship[t, route] <= float(most[t, route]) * model.used[t, lane]

    def minimum_load(model: Term, *key: int) -> Term:
        return load(*key) >= float(min_load[key]) * model.used[key]

    def container_count(model: Term, *key: int) -> Term:
        return load(*key) <= float(min(size[key], most_load[key])) * model.containers[key]

    model.lane_capacity = pyo.Constraint(indices(is_open & np.isfinite(capacity)), rule=lane_capacity)
    model.lane_use = pyo.Constraint([(*key, route) for key in model.used for route in aboard[key]], rule=lane_use)
    model.minimum_load = pyo.Constraint(indices(is_open & (min_load > 0)), rule=minimum_load)
    model.container_count = pyo.Constraint(list(model.containers), rule=container_count)
    model.lane_discounts = pyo.Block()
    saved = _discounts(goods, model.lane_discounts, lanes.discounts, load, most_load)
    return goods.freight() + priced(model.used, fixed_cost) + priced(model.containers, container_cost) - saved


def _discounts(goods: Goods, block: Term, tiers: Discounts, volume: Callable[[int, int], Term], most: Floats) -> Term:
    """Adds the tiers that a volume of `most` [t, owner] could reach, and gives what they save."""
    headroom = most[:, tiers.owner] - tiers.above  # [t, tier]
    keys = indices(headroom > 0)
    block.reached = pyo.Var(keys, domain=pyo.Binary)
    block.excess = pyo.Var(keys, domain=pyo.NonNegativeReals)
    goods.gates += [Gate(block.reached[key], [block.excess[key]], headroom[key]) for key in keys]

    def tier_excess(block: Term, t: int, tier: int) -> Term:
        threshold = float(tiers.above[tier]) * block.reached[t, tier]
        return block.excess[t, tier] <= volume(t, int(tiers.owner[tier])) - threshold

    def tier_reached(block: Term, *key: int) -> Term:
        return block.excess[key] <= float(headroom[key]) * block.reached[key]

    block.tier_excess = pyo.Constraint(keys, rule=tier_excess)
    block.tier_reached = pyo.Constraint(keys, rule=tier_reached)
    return priced(block.excess, np.broadcast_to(tiers.discount, headroom.shape))
