"""Lot-sizing inequalities (Barany, Van Roy and Wolsey's (l, S)). No plan breaks them, but most of the relaxation does.

Demand from period t to l is met by what came before t, or by a delivery or a run in between, which is paid for:

    came before t + sum over u of (need from u to l) * switch[u] + shortage >= need up to l

`need` is demand net of all goods that come whatever the plan.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Floats, Ints, ever
from rollplan.models.problem import LOTS
from rollplan.models.tuned.formulation.goods import Goods
from rollplan.models.tuned.formulation.needs import Needs, add_rounded_needs, needs_of

_RUN_SPAN = 5
"""The most periods from t to l."""


def add_covers(goods: Goods) -> None:
    problem = goods.window.problem
    needs = needs_of(goods) if problem.uses & {"components", *LOTS} and not goods.deficit.size else None
    if needs:
        add_rounded_needs(goods, needs)
    if len(goods.window.periods) > 1:
        _cover_runs(goods, needs)


def net_needs(wanted: Floats, given: Floats) -> Floats:
    """Up to each period, after a first row of zeros: the need before period t is at t."""
    need = np.maximum(0, np.cumsum(wanted, axis=0) - given.sum(axis=0))
    return np.concatenate([np.zeros_like(need[:1]), need])


def later(rows: Ints, periods: int) -> Ints:
    """Rows by t, moved so that they line up with the columns of period t + `periods`.

    Rows 7, 8 and 9 for t = 0, 1 and 2, moved by 1, are -1, 7 and 8: the deliveries of period 1 then enter row 7.
    """
    moved = np.full_like(rows, -1)
    if periods >= 0:
        moved[periods:] = rows[: max(0, len(rows) - periods)]
    else:
        moved[:periods] = rows[-periods:]
    return moved


def _cover_runs(goods: Goods, exploded: Needs | None) -> None:
    """For each product, over the whole network. A run serves no demand sooner than the quickest way to any.

    With `exploded` needs, a component's need is what the runs above it call for: its echelon demand.
    """
    builder, processes = goods.builder, goods.window.problem.processes
    setup, made, yields = builder.columns["setup"], goods.made, processes.yields.tocsc()
    if not setup.size:
        return
    size, delays = len(goods.window.periods), _delays(goods)
    needs = net_needs(goods.by_product(goods.wanted), goods.by_product(goods.given))
    steps, made_columns, setup_columns = np.arange(size), made.grid, setup.grid
    deficits, crossing = [block.grid for block in goods.shortages], goods.crossing.grid
    lead_time = (goods.routes.ends - steps[:, None]).max(axis=0)  # [route]
    making = goods.runs.ends - steps[:, None]  # [period, process]
    is_used = np.isin(range(len(delays)), processes.components.indices)
    if exploded:
        needs[1:, is_used], delays[is_used] = exploded.made[:, is_used], 0
    charges = ever(processes.setup_cost.over(goods.window.periods))
    charges[processes.draws.process[processes.draws.setup_usage.over(goods.window.periods).any(axis=0)]] = True
    for product in np.flatnonzero(((setup.where.any(axis=0) & charges) @ yields > 0) & (delays < size)):
        entries = slice(*yields.indptr[product : product + 2])
        makers, buffers = yields.indices[entries], np.flatnonzero(goods.network.product == product)
        delay = int(delays[product] + making[:, makers].min())
        need = needs[np.minimum(np.arange(size + 1) + delay, size), product]
        free = np.r_[0, np.cumsum((made.where & ~setup.where)[:, makers].any(axis=1))]
        end = steps[:, None] + np.arange(1, _RUN_SPAN + 1)  # [t, span]
        fits = end + delay <= size
        end = np.minimum(end, size)
        where = fits & (free[end] == free[:-1, None]) & (need[end] > need[end - 1])
        routes = np.flatnonzero(goods.network.carried == product)
        # All that was made before t is a row as long as the calendar. What is left of it may be a shorter one.
        by_stock = bool(size * len(makers) > 4 * len(buffers) + 2 * lead_time[routes].sum())
        by_stock &= not (is_used[product] or making[:, makers].any())
        before = _used_up(goods, buffers)[:, None] if by_stock else 0
        rows = builder.add_rows(f"cover_runs_{product}", where, lower=need[end] - before, implied=True).grid
        if by_stock:
            _enter_what_is_left(goods, rows, buffers, routes)
        else:
            earlier = (steps < steps[:, None])[:, None, :, None]
            builder.enter(rows[:, :, None, None], made_columns[:, makers], earlier * yields.data[entries])

        rows, first, end = rows[:, :, None, None], steps[:, None, None, None], end[:, :, None, None]
        period = np.minimum(first + np.arange(_RUN_SPAN)[:, None], size)
        builder.enter(rows, setup_columns[period.clip(max=size - 1), makers], np.maximum(0, need[end] - need[period]))
        if goods.deficit.size:
            period = first + np.arange(-1 if by_stock or goods.carries_backlog else -size, _RUN_SPAN + delay)[:, None]
            counts = (period < end + delay) & ((period >= first + delay - 1) | (not goods.carries_backlog))
            counts = (1 * counts - by_stock * (period < first)) * ((period >= 0) & (period < size))
            at = period.clip(0, size - 1), buffers
            for deficit in deficits:
                builder.enter(rows, deficit[at], counts)
            builder.enter(rows, crossing[at], counts * (1 - goods.fraction[at]))


def _used_up(goods: Goods, buffers: Ints) -> Floats:
    """[t]: what was made before t, less what is left of it, if nothing is short."""
    net = np.cumsum(goods.wanted[:, buffers] - goods.given[:, buffers], axis=0) + goods.fraction[:, buffers]
    return np.concatenate([[0], net.sum(axis=1)[:-1]])


def _enter_what_is_left(goods: Goods, rows: Ints, buffers: Ints, routes: Ints) -> None:
    """Adds the echelon stock at the close of t - 1 to `rows` [t, span]: what lies at a site or is on its way to one."""
    builder, size = goods.builder, len(rows)
    following = later(rows, -1)[:, :, None]
    for block in goods.stocks:
        builder.enter(following, block.grid[:, None, buffers])
    builder.enter(following, goods.crossing.grid[:, None, buffers], -goods.fraction[:, None, buffers])
    arrival, shipped = goods.routes.ends[:, None, routes], goods.shipped.grid[:, None, routes]
    away = np.where(arrival < size, arrival - np.arange(size)[:, None, None], 0)
    for ahead in range(1, away.max(initial=0) + 1):
        builder.enter(later(rows, -ahead)[:, :, None], shipped, away >= ahead)


def _delays(goods: Goods) -> Floats:
    """[product]: the fewest periods from a site that makes it to one that wants it."""
    problem, network, size = goods.window.problem, goods.network, len(goods.network.cell)
    quickest = (goods.routes.ends - np.arange(len(goods.routes.ends))[:, None]).min(axis=0)
    order = np.argsort(quickest, kind="stable")
    routes = order[np.unique((network.source * size + network.target)[order], return_index=True)[1]]
    # A sparse graph takes a length of 0 for no lane.
    graph = csr_array((quickest[routes] + 1e-9, (network.source[routes], network.target[routes])), (size, size))
    distance = csgraph.dijkstra(graph, indices=np.unique(network.yields.indices), min_only=True)
    least = np.full(len(problem.products), np.inf)
    np.minimum.at(least, network.product, np.where(goods.wanted.any(axis=0), distance, np.inf))
    delays: Floats = np.floor(least)
    return delays
