"""Lot-sizing inequalities for the sites that only receive: see `covers`. Their products share each delivery."""

from __future__ import annotations

import numpy as np

from rollplan.models.tuned.formulation.covers import later, net_needs
from rollplan.models.tuned.formulation.goods import Goods

_DELIVERY_SPAN, _TRUCK_SPAN = 3, 6
"""The most periods from t to l."""


class _Arrivals:
    """Arrays are [arrival]: one for each period and open lane whose load arrives inside the window."""

    def __init__(self, goods: Goods) -> None:
        problem, size = goods.window.problem, len(goods.window.periods)
        shortest, longest = problem.lanes.lead_times(goods.window.periods)
        arrival = np.arange(size)[:, None] + shortest
        self.leaves = np.nonzero((goods.by_lane(goods.shipped.where) > 0) & (arrival < size))
        """Its period and lane."""
        self.period, self.site = arrival[self.leaves], problem.lanes.destination[self.leaves[1]]
        self.only_receives = np.isin(range(len(problem.sites)), self.site) & ~goods.ships  # [site]
        is_staggered = (shortest < longest).any(axis=0)
        self.only_receives[np.r_[problem.processes.site, problem.lanes.destination[is_staggered]]] = False


def add_delivery_covers(goods: Goods) -> None:
    columns = goods.builder.columns
    if len(goods.window.periods) > 1 and (columns["used"].size or columns["containers"].size):
        arrivals = _Arrivals(goods)
        _cover_deliveries(goods, arrivals)
        _cover_trucks(goods, arrivals)


def _cover_deliveries(goods: Goods, arrivals: _Arrivals) -> None:
    """Summed over products by their holding cost, which is what a delivery saves."""
    builder, size, sites = goods.builder, len(goods.window.periods), len(goods.window.problem.sites)
    used, arrives, site = builder.columns["used"].grid, arrivals.period, arrivals.site
    switch = np.where(used >= 0, used, builder.columns["containers"].grid)[arrivals.leaves]
    free = np.zeros((size + 1, sites))  # how many deliveries with no switch can come before each period
    np.add.at(free, (arrives + 1, site), switch < 0)
    free = np.cumsum(free, axis=0)

    at, weight, dearest = goods.network.site, goods.holding.mean(axis=0) + 1e-3, np.zeros(sites)
    np.maximum.at(dearest, at, weight)
    weight /= dearest[at]
    need = goods.by_site(net_needs(goods.wanted, goods.given) * weight)
    # What came before t is the stock at the close of t - 1 and this constant, less any shortage.
    used_up = np.cumsum(goods.wanted - goods.given, axis=0) + goods.fraction
    before = np.concatenate([np.zeros_like(need[:1]), goods.by_site(used_up * weight)])
    steps = np.arange(size)
    for span in range(1, _DELIVERY_SPAN + 1):
        end = np.minimum(steps + span, size)
        where = arrivals.only_receives & (steps + span <= size)[:, None]
        where &= (free[end] == free[steps]) & (need[end] > need[end - 1])
        rows = builder.add_rows(f"cover_deliveries_{span}", where, lower=need[end] - before[steps], implied=True).grid
        goods.enter_stock(later(rows, -1)[:, at], weight)
        for ahead in range(span):
            goods.enter_shortage(later(rows, ahead)[:, at], weight)
            rest = need[np.minimum(arrives - ahead + span, size), site] - need[arrives, site]
            builder.enter(later(rows, ahead)[arrives, site], switch, rest)


def _cover_trucks(goods: Goods, arrivals: _Arrivals) -> None:
    """Mixed-integer rounding, in space. To need 2.3 containers is to pay for 3, or to have the 0.3 already:

    stock before t + shortage + 0.3 * (containers from t to l) >= 0.3 * 3
    """
    builder, lanes, size = goods.builder, goods.window.problem.lanes, len(goods.window.periods)
    boxes, arrives, site = builder.columns["containers"].grid[arrivals.leaves], arrivals.period, arrivals.site
    room = np.zeros(len(arrivals.only_receives))  # [site]: its largest container, or inf if goods can come in none
    np.maximum.at(
        room, site, np.where(boxes >= 0, lanes.container_size.over(goods.window.periods)[arrivals.leaves], np.inf)
    )
    is_boxed = arrivals.only_receives & np.isfinite(room)
    if not is_boxed.any():
        return
    room, at, steps = np.where(is_boxed, room, 1), goods.network.site, np.arange(size)
    net = np.pad(np.cumsum(goods.wanted - goods.given, axis=0), ((1, 0), (0, 0)))  # [t, buffer]: up to t
    certain = np.maximum(0, -net[:-1])  # the stock that is there before t, whatever the plan
    constant = goods.by_site((certain - np.pad(goods.fraction[:-1], ((1, 0), (0, 0)))) * goods.space)
    for span in range(1, _TRUCK_SPAN + 1):
        need = np.maximum(0, net[np.minimum(steps + span, size)] - net[:-1] - certain)
        full, rest = np.divmod(goods.by_site(need * goods.space), room)
        where = is_boxed & (steps + span <= size)[:, None] & (rest > 0.01 * room)
        rows = builder.add_rows(f"cover_trucks_{span}", where, lower=rest * (full + 1) + constant, implied=True).grid
        goods.enter_stock(later(rows, -1)[:, at], goods.space)
        for ahead in range(min(span, size)):
            if ahead == span - 1 or not goods.carries_backlog:
                goods.enter_shortage(later(rows, ahead)[:, at], goods.space)
            builder.enter(later(rows, ahead)[arrives, site], boxes, rest[np.maximum(arrives - ahead, 0), site])
