"""The most that a process need make and a lane need carry. These are the model's big-Ms.

They cut off no optimum, provided that making or moving more never costs less in total, which holds while discounts do
not exceed unit costs. Of all optimal plans, take one that makes and moves least, and follow each unit in it:

- A unit is needed if it serves demand, or counts towards a safety stock, a firm shipment or a minimum load. Any other
  unit could be left unmade at no cost, unless it is a co-product of one that is needed.
- A unit crosses a lane once per period at most, unless it goes round a cycle of lanes with no lead time. Such a cycle
  could be dropped, unless it fills a firm shipment or a minimum load.
- A unit that is not needed crosses a lane only if that can cost less than staying, or if there may be no room to stay.
"""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints, summed
from rollplan.models.readable.goods import Goods


def most_made(goods: Goods) -> Floats:
    """[t, process]"""
    problem, periods = goods.problem, goods.window.periods
    processes = problem.processes
    needed, (process, runs) = np.zeros((len(periods), len(processes))), _runs_needed(goods)
    np.maximum.at(needed.T, process, runs.T)
    most = np.minimum(needed + _batches(goods), processes.capacity.over(periods))
    shared, usage = processes.draws.process, processes.draws.usage.over(periods)
    available = problem.resource_capacity.over(periods)[:, processes.draws.resource]
    allowed = np.divide(available, usage, out=np.full(usage.shape, np.inf), where=usage > 0)
    most[:, shared] = np.minimum(most[:, shared], allowed)
    return _rounded_down(goods, most)


def most_shipped(goods: Goods) -> Floats:
    """[t, route]"""
    problem, window, network, item = goods.problem, goods.window, goods.network, goods.network.carried
    # In one run a co-product may be the one that is needed, and in the next run another.
    process, runs = _runs_needed(goods)
    over_all_runs = summed(runs[0], process, len(problem.processes)) + len(window.periods) * _batches(goods)
    runs = np.minimum(most_made(goods).cumsum(axis=0), over_all_runs)
    entered = goods.opening_stock + goods.inflow.cumsum(axis=0) + runs @ network.yields  # [t, buffer], up to t
    in_being = _by_product(goods, entered, network.product)
    clears = _may_carry_surplus(goods, in_being)
    loose = np.isin(range(len(network.cell)), network.source[clears.any(axis=0)])  # [buffer]: surplus may leave
    surplus = clears * _by_product(goods, entered * loose, network.product)[:, item]
    crossing = np.minimum(in_being[:, item], _needed(goods)[0, item] + surplus)
    instant = goods.arrives == np.arange(len(window.periods))[:, None]
    circling = _by_product(goods, _forced(goods) * instant, item)
    fitting = problem.lanes.capacity.over(window.periods)[:, network.lane] / problem.space[item]
    return _rounded_down(goods, np.minimum(np.minimum(crossing + circling[:, item], fitting), goods.most))


def _by_product(goods: Goods, values: Floats, product: Ints) -> Floats:
    return summed(values, product, len(goods.problem.products))


def _may_carry_surplus(goods: Goods, in_being: Floats) -> Flags:
    """[t, route]: whether a unit that is not needed could have a reason to cross."""
    problem, window, lanes, network = goods.problem, goods.window, goods.problem.lanes, goods.network
    is_open = goods.most > 0
    if window.closes_empty or window.closing is not None:
        return is_open
    holding = window.inventory_weight * goods.rates(problem.holding_cost)
    may_fill = goods.storage < (in_being @ problem.space)[:, None]
    staying = np.where(may_fill[:, network.site], np.inf, holding)[::-1].cumsum(axis=0)[::-1]
    discount = np.bincount(lanes.discounts.owner, lanes.discounts.discount, len(lanes))[network.lane]
    freight = np.where(is_open, window.freight(network) - discount * problem.space[network.carried], 0)
    freight = np.where(is_open, window.transport_weight * freight.clip(0), np.inf)

    # The least that a unit in each buffer can cost from t to the window's close, worked out backwards.
    length = len(window.periods)
    onward, leaving = np.zeros((length + 1, len(network.cell))), np.zeros(freight.shape)
    for t in reversed(range(length)):
        onward[t] = holding[t] + onward[t + 1]
        for _ in problem.sites:
            leaving[t] = freight[t] + onward[np.minimum(length, goods.arrives[t]), network.target]
            if np.all(leaving[t] >= onward[t, network.source]):
                break
            np.minimum.at(onward[t], network.source, leaving[t])
    return leaving < staying[:, network.source]


def _forced(goods: Goods) -> Floats:
    """[t, route]: enough to meet the firm shipment, and to fill the minimum load with this product alone."""
    problem, network = goods.problem, goods.network
    filling = problem.lanes.min_load.over(goods.window.periods)[:, network.lane] / problem.space[network.carried]
    forced = np.where(goods.most > 0, np.maximum(goods.least, filling), 0)
    return np.ceil(forced) if problem.rules.whole_units else forced


def _needed(goods: Goods) -> Floats:
    """[t, product]: the most units that are needed from t on."""
    problem, network = goods.problem, goods.network
    demand = goods.demand.copy()
    demand[0] += goods.opening_backlog
    if problem.rules.on_shortage == "backlog":
        demand[-1], demand[:-1] = demand.sum(axis=0), 0
    needed = _by_product(goods, demand + goods.rates(problem.safety_stock), network.product)
    needed += _by_product(goods, _forced(goods), network.carried)
    if problem.rules.whole_units and not all(map(_is_whole, _quantities(goods))):
        # Whole shipments can strand a fraction of a unit at each site in each period.
        needed += len(problem.sites)
    return np.cumsum(needed[::-1], axis=0, dtype=np.float64)[::-1]


def _runs_needed(goods: Goods) -> tuple[Ints, Floats]:
    """For each product of each process: the process, and [t, output] the units that meet the need from t on."""
    outputs = goods.network.yields.tocoo()
    return outputs.row, _needed(goods)[:, goods.network.product[outputs.col]] / outputs.data


def _quantities(goods: Goods) -> list[Floats]:
    given = [goods.demand, goods.inflow, goods.opening_stock, goods.opening_backlog]
    return [*given, goods.rates(goods.problem.safety_stock), goods.network.yields.data]


def _is_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))


def _batches(goods: Goods) -> Floats:
    """[process]: the fewest whole units of the process whose yields are whole, and so can be shipped with none left."""
    yields = goods.problem.processes.yields
    if not goods.problem.rules.whole_units:
        return np.zeros(yields.shape[0])
    rows = (yields.data[first:stop] for first, stop in pairwise(yields.indptr))
    denominators = ([Fraction(part).limit_denominator(1000).denominator for part in row] for row in rows)
    return np.array([math.lcm(*row) for row in denominators], dtype=np.float64)


def _rounded_down(goods: Goods, most: Floats) -> Floats:
    return np.floor(most * (1 + 1e-14) + 1e-9) if goods.problem.rules.whole_units else most
