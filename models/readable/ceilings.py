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

import numpy as np

from rollplan.models.arrays import Flags, Floats
from rollplan.models.readable.goods import Goods


def most_made(goods: Goods) -> Floats:
    """[t, process]"""
    problem, periods = goods.problem, goods.window.periods
    processes = problem.processes
    most = np.minimum(_runs_needed(goods).max(axis=2, initial=0) + _batches(goods), processes.capacity.over(periods))
    shared = np.flatnonzero(processes.resource >= 0)
    usage = processes.usage.over(periods)[:, shared]
    available = problem.resource_capacity.over(periods)[:, processes.resource[shared]]
    allowed = np.divide(available, usage, out=np.full(usage.shape, np.inf), where=usage > 0)
    most[:, shared] = np.minimum(most[:, shared], allowed)
    return _rounded_down(goods, most)


def most_shipped(goods: Goods) -> Floats:
    """[t, lane, product]"""
    problem, window = goods.problem, goods.window
    # In one run a co-product may be the one that is needed, and in the next run another.
    over_all_runs = _runs_needed(goods)[0].sum(axis=1) + len(window.periods) * _batches(goods)
    runs = np.minimum(most_made(goods).cumsum(axis=0), over_all_runs)
    entered = window.opening.stock + goods.inflow.cumsum(axis=0)  # [t, site, product], up to t
    np.add.at(entered.swapaxes(0, 1), problem.processes.site, runs.T[:, :, None] * problem.processes.yields[:, None])
    in_being = entered.sum(axis=1)
    clears = _may_carry_surplus(goods, in_being)
    loose = np.zeros(window.opening.stock.shape, dtype=bool)  # [site, product]: surplus may leave
    np.logical_or.at(loose, problem.lanes.origin, clears.any(axis=0))
    surplus = clears * (entered * loose).sum(axis=1)[:, None, :]
    crossing = np.minimum(in_being[:, None, :], _needed(goods)[0] + surplus)
    instant = problem.lanes.lead_time.over(window.periods) == 0
    circling = (_forced(goods) * instant[:, :, None]).sum(axis=1)
    fitting = problem.lanes.capacity.over(window.periods)[:, :, None] / problem.space
    return _rounded_down(goods, np.minimum(np.minimum(crossing + circling[:, None, :], fitting), goods.most))


def _may_carry_surplus(goods: Goods, in_being: Floats) -> Flags:
    """[t, lane, product]: whether a unit that is not needed could have a reason to cross."""
    problem, window, lanes = goods.problem, goods.window, goods.problem.lanes
    is_open = goods.most > 0
    if window.closes_empty or window.stock_limit is not None or window.stock_price is not None:
        return is_open
    holding = window.inventory_weight * problem.holding_cost.over(window.periods)
    may_fill = goods.storage < (in_being @ problem.space)[:, None]
    staying = np.where(may_fill[:, :, None], np.inf, holding)[::-1].cumsum(axis=0)[::-1]
    discount = np.bincount(lanes.discounts.owner, lanes.discounts.discount, len(lanes))
    freight = np.where(is_open, lanes.unit_cost.over(window.periods) - discount[:, None] * problem.space, 0)
    freight = np.where(is_open, window.transport_weight * freight.clip(0), np.inf)

    # The least that a unit at each site can cost from t to the window's close, worked out backwards.
    length = len(window.periods)
    onward, leaving = np.zeros((length + 1, *holding.shape[1:])), np.zeros(freight.shape)
    for t in reversed(range(length)):
        arrives = np.minimum(length, t + lanes.lead_time.at(window.periods[t]).astype(np.int64))
        onward[t] = holding[t] + onward[t + 1]
        for _ in problem.sites:
            leaving[t] = freight[t] + onward[arrives, lanes.destination]
            if np.all(leaving[t] >= onward[t, lanes.origin]):
                break
            np.minimum.at(onward[t], lanes.origin, leaving[t])
    return leaving < staying[:, lanes.origin]


def _forced(goods: Goods) -> Floats:
    """[t, lane, product]: enough to meet the firm shipment, and to fill the minimum load with this product alone."""
    filling = goods.problem.lanes.min_load.over(goods.window.periods)[:, :, None] / goods.problem.space
    forced = np.where(goods.most > 0, np.maximum(goods.least, filling), 0)
    return np.ceil(forced) if goods.problem.rules.whole_units else forced


def _needed(goods: Goods) -> Floats:
    """[t, product]: the most units that are needed from t on."""
    problem, window = goods.problem, goods.window
    demand = goods.demand.sum(axis=1)
    demand[0] += window.opening.backlog.sum(axis=0)
    if problem.rules.on_shortage == "backlog":
        demand[-1], demand[:-1] = demand.sum(axis=0), 0
    needed = demand + problem.safety_stock.over(window.periods).sum(axis=1) + _forced(goods).sum(axis=1)
    if problem.rules.whole_units and not all(map(_is_whole, _quantities(goods))):
        # Whole shipments can strand a fraction of a unit at each site in each period.
        needed += len(problem.sites)
    return np.cumsum(needed[::-1], axis=0, dtype=np.float64)[::-1]


def _runs_needed(goods: Goods) -> Floats:
    """[t, process, product]: the units of the process that give all of the product that is needed from t on."""
    needed, yields = _needed(goods), goods.problem.processes.yields
    return np.divide(needed[:, None, :], yields, out=np.zeros((len(needed), *yields.shape)), where=yields > 0)


def _quantities(goods: Goods) -> list[Floats]:
    problem, window = goods.problem, goods.window
    given = [goods.demand, goods.inflow, window.opening.stock, window.opening.backlog]
    return [*given, problem.safety_stock.over(window.periods), problem.processes.yields]


def _is_whole(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)))


def _batches(goods: Goods) -> Floats:
    """[process]: the fewest whole units of the process whose yields are whole, and so can be shipped with none left."""
    yields = goods.problem.processes.yields
    if not goods.problem.rules.whole_units:
        return np.zeros(len(yields))
    denominators = ([Fraction(part).limit_denominator(1000).denominator for part in row[row > 0]] for row in yields)
    return np.array([math.lcm(*row) for row in denominators], dtype=np.float64)


def _rounded_down(goods: Goods, most: Floats) -> Floats:
    return np.floor(most * (1 + 1e-14) + 1e-9) if goods.problem.rules.whole_units else most
