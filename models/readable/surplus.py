"""Whether it can pay to move goods that nobody wants, or to make something of them."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Flags, Floats
from rollplan.models.readable.goods import Goods


def may_carry_surplus(goods: Goods, in_being: Floats) -> Flags:
    """[t, route]: whether a spare unit could have a reason to cross, with at most `in_being` [t, product] about."""
    window, network = goods.window, goods.network
    if window.closes_empty or window.closing is not None:
        return goods.routes.most > 0
    may_fill = goods.storage < (in_being @ goods.problem.space)[:, None]
    return _cheapest(goods)[1] < _staying(goods, np.where(may_fill, np.inf, 0))[:, network.source]


def may_use_up(goods: Goods) -> Flags:
    """[process]: whether a run that nobody wants could cost less than keeping its components."""
    problem, window, runs, product = goods.problem, goods.window, goods.runs, goods.network.product
    is_open = (runs.most > runs.least) & (np.diff(runs.takes.indptr) > 0)
    if window.closes_empty or window.closing is not None or not is_open.any():
        return np.asarray(is_open.any(axis=0))
    keeping = _staying(goods, np.where(np.isfinite(goods.storage), goods.rent, 0)) @ runs.takes.T  # [t, process]
    tiers, onward = problem.processes.discounts, _cheapest(goods)[0]
    cost = (runs.cost - np.bincount(tiers.owner, tiers.discount, len(problem.processes))).clip(0)
    ends, found = np.minimum(runs.ends, len(cost)), np.zeros(len(problem.processes), dtype=bool)
    while True:
        # An output that the next process may use up can cost as little as nothing.
        is_free = np.isin(product, product[found @ runs.takes > 0])
        outputs = np.take_along_axis(np.where(is_free, 0, onward) @ runs.gives.T, ends, axis=0)
        before, found = found, np.asarray((is_open & (cost + outputs < keeping)).any(axis=0))
        if (found == before).all():
            return found


def _staying(goods: Goods, rent: Floats) -> Floats:
    """[t, buffer]: the most that a unit costs if it stays from t to the close, at a rent [t, site] for its space."""
    network = goods.network
    room = rent[:, network.site] * goods.problem.space[network.product]
    return (_holding(goods) + room * max(1, goods.window.inventory_weight))[::-1].cumsum(axis=0)[::-1]


def _holding(goods: Goods) -> Floats:
    return goods.window.inventory_weight * goods.rates(goods.problem.holding_cost)


def _cheapest(goods: Goods) -> tuple[Floats, Floats]:
    """The least that a unit can cost from t to the close: [t, buffer] with one more t for after it, and [t, route]."""
    problem, window, routes, network = goods.problem, goods.window, goods.routes, goods.network
    is_open, holding, tiers = routes.most > 0, _holding(goods), problem.lanes.discounts
    discount = np.bincount(tiers.owner, tiers.discount, len(problem.lanes))[network.lane]
    freight = np.where(is_open, routes.cost - discount * problem.space[network.carried], 0)
    freight = np.where(is_open, window.transport_weight * freight.clip(0), np.inf)
    length = len(window.periods)
    onward, leaving = np.zeros((length + 1, len(network.cell))), np.zeros(freight.shape)
    for t in reversed(range(length)):
        onward[t] = holding[t] + onward[t + 1]
        for _ in problem.sites:
            leaving[t] = freight[t] + onward[np.minimum(length, routes.ends[t]), network.target]
            if np.all(leaving[t] >= onward[t, network.source]):
                break
            np.minimum.at(onward[t], network.source, leaving[t])
    return onward, leaving
