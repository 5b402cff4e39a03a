"""The most that a process need make and a lane need carry. These are the model's big-Ms.

Making or moving more never costs less in total, while discounts do not exceed unit costs. Of all optimal plans, take
one that makes and moves least, and follow each unit in it:

- A unit is *needed* if it serves demand, counts towards a safety stock, a firm shipment, a minimum load or a lot, or
  goes into a run. Any other is *spare*: it was there anyway, is a co-product, or is left of a lot or from such a duty.
- A run is *wanted* if it is firm, gives a needed unit, or fills the lot of one that does. Any other could be dropped,
  unless it *uses up* spare components that would cost more to keep. It then needs its other components in turn.
- A unit crosses a lane once per period at most, unless it goes round a cycle of lanes with no lead time. Such a cycle
  could be dropped, unless it fills a firm shipment, a minimum load or a lot.
- A spare unit crosses a lane only if that can cost less than staying, or if there may be no room to stay.

Two cases have no bound of a usable size: see `_LAPS` here, and `_MOST_LOTS` in `batches.py`.
"""

from __future__ import annotations

from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import bmat, csgraph, csr_array, diags_array

from rollplan.models.arrays import Flags, Floats, Ints, summed
from rollplan.models.readable.batches import batches, route_grains
from rollplan.models.readable.goods import Goods
from rollplan.models.readable.surplus import may_carry_surplus, may_use_up

_LAPS = 100
"""Where a need feeds itself without end, through a circle or a co-product, it counts as this many times one lap."""


@dataclass(frozen=True)
class Ceilings:
    made: Floats  # [t, process]
    shipped: Floats  # [t, route]


def ceilings(goods: Goods) -> Ceilings:
    runs, forced = goods.runs, _forced(goods)
    uses_up = may_use_up(goods)
    filling = np.where(runs.most > 0, runs.called_for + runs.lots.minimum + batches(goods, uses_up), 0)  # [t, process]
    limit = np.minimum(runs.most, _capacity(goods))
    needed, wanted, using_up = _explosion(goods, forced, _from_then_on(filling), uses_up, limit.sum(axis=0))

    # In one run a co-product may be the one that is needed, and in the next run another.
    outputs, made = goods.problem.processes.yields.tocoo(), np.zeros(limit.shape)
    ready = np.minimum(runs.ends, len(limit) - 1)[:, outputs.row]
    np.maximum.at(made.T, outputs.row, (needed[ready, outputs.col] / outputs.data).T)
    made = np.maximum(runs.least, _rounded_down(goods, np.minimum(made + using_up + filling, limit)))
    so_far = np.minimum(made.cumsum(axis=0), wanted + using_up)
    return Ceilings(made, _most_shipped(goods, so_far, needed[0], forced))


def _explosion(
    goods: Goods, forced: Floats, filling: Floats, uses_up: Flags, limit: Floats
) -> tuple[Floats, Floats, Floats]:
    """The units needed from t on [t, product], and in all the runs that are wanted and that use up [process].

    Needs go down the bill of materials and spare units up it, with every site and every way of making counted.
    """
    network, processes = goods.network, goods.problem.processes
    yields, components = processes.yields, processes.components
    duties = _by_product(goods, goods.window.worth_keeping(network.cell), network.product)
    duties = _from_then_on(duties + _by_product(goods, forced, network.carried) + _stranded(goods))
    needed = _from_then_on(_by_product(goods, _owed(goods), network.product)) + duties
    given = _by_product(goods, goods.opening_stock + goods.inflow.sum(axis=0), network.product)
    spare = given + duties[0] + filling[0] @ yields
    co_products = diags_array((np.diff(yields.indptr) > 1) * 1.0) @ yields
    # Rows and columns: needed, wanted, spare, using up.
    feeds = bmat(
        [
            [None, components.T, None, components.T],
            [_inverse(yields), None, None, None],
            [None, co_products.T, None, yields.T],
            [None, None, diags_array(uses_up * 1.0) @ _inverse(components), None],
        ],
        format="csr",
    )
    half, limit = len(given) + len(limit), np.r_[np.full(len(given), np.inf), limit]
    start = np.r_[needed[0], filling[0], spare, np.zeros(len(processes))]
    total = _settled(feeds, start[:, None], np.tile(limit, 2))[:, 0]
    wanted, using_up = total[len(given) : half], total[half + len(given) :]
    later = _settled(feeds[:half, :half], np.hstack([needed + using_up @ components, filling]).T, total[:half])
    return later[: len(given)].T, wanted, using_up


def _settled(feeds: csr_array, start: Floats, limit: Floats) -> Floats:
    """The x [node, case] for which x = start + feeds @ x, within the limit [node]."""
    feeds.eliminate_zeros()
    group, entries = csgraph.connected_components(feeds, connection="strong")[1], feeds.tocoo()
    order: TopologicalSorter[int] = TopologicalSorter()
    for fed, feeding in zip(group[entries.row].tolist(), group[entries.col].tolist(), strict=True):
        order.add(fed, *{feeding} - {fed})
    found, is_endless = np.minimum(start, limit[:, None]), np.zeros(len(start), dtype=bool)
    for each in order.static_order():
        nodes = np.flatnonzero(group == each)
        found[nodes] = 0
        coming, within = start[nodes] + feeds[nodes] @ found, feeds[nodes][:, nodes].toarray()
        is_endless[nodes] = (feeds[nodes] @ is_endless).any()
        if np.abs(np.linalg.eigvals(within)).max() < 1 - 1e-6:
            coming = np.linalg.solve(np.eye(len(nodes)) - within, coming)
        else:
            coming, is_endless[nodes] = _one_lap(within, coming), True
        found[nodes] = np.minimum(coming, limit[nodes, None])
    settled: Floats = np.minimum(found * np.where(is_endless, _LAPS, 1)[:, None], limit[:, None])
    return settled


def _one_lap(feeds: Floats, start: Floats) -> Floats:
    """Until each node of a circle has been fed by every other."""
    lap = start
    for _ in range(int(csgraph.shortest_path(feeds > 0, unweighted=True).max())):
        lap = start + feeds @ lap
    return lap


def _most_shipped(goods: Goods, made: Floats, needed: Floats, forced: Floats) -> Floats:
    """[t, route], from the most that is made up to t [t, process] and the most that is needed [product]."""
    problem, window, network, item = goods.problem, goods.window, goods.network, goods.network.carried
    entered = goods.opening_stock + goods.inflow.cumsum(axis=0) + made @ network.yields  # [t, buffer], up to t
    in_being = _by_product(goods, entered, network.product)
    clears = may_carry_surplus(goods, in_being)
    loose = np.isin(range(len(network.cell)), network.source[clears.any(axis=0)])  # [buffer]: surplus may leave
    left = _by_product(goods, entered * loose, network.product)
    crossing = np.minimum(in_being[:, item], needed[item] + clears * left[:, item])
    instant = goods.routes.ends == np.arange(len(window.periods))[:, None]
    circling = _by_product(goods, forced * instant, item)
    fitting = problem.lanes.capacity.over(window.periods)[:, network.lane] / problem.space[item]
    return _rounded_down(goods, np.minimum(np.minimum(crossing + circling[:, item], fitting), goods.routes.most))


def _capacity(goods: Goods) -> Floats:
    """[t, process]: what its own capacity allows, and each of its resources that has no overtime."""
    problem, periods, draws = goods.problem, goods.window.periods, goods.problem.processes.draws
    hard = np.where(np.isfinite(problem.overtime_cost.over(periods)), np.inf, problem.resource_capacity.over(periods))
    usage, left = draws.usage.over(periods), hard[:, draws.resource] - draws.setup_usage.over(periods)
    allowed = np.divide(left.clip(0), usage, out=np.full(usage.shape, np.inf), where=usage > 0)
    most = problem.processes.capacity.over(periods).copy()
    np.minimum.at(most.T, draws.process, allowed.T)
    return most


def _forced(goods: Goods) -> Floats:
    """[t, route]: enough to meet the firm shipment, to fill the minimum load with this product alone, and for a lot."""
    problem, network, routes = goods.problem, goods.network, goods.routes
    filling = problem.lanes.min_load.over(goods.window.periods)[:, network.lane] / problem.space[network.carried]
    forced = np.maximum(routes.called_for, np.ceil(filling) if problem.rules.whole_units else filling)
    grain = np.array(route_grains(goods), np.float64)[network.carried]
    return np.where(routes.most > 0, forced + routes.lots.minimum + grain * (routes.lots.multiple > 0), 0)


def _owed(goods: Goods) -> Floats:
    """[t, buffer]: demand, in the last period in which it can be served."""
    demand = goods.demand.copy()
    demand[0] += goods.opening_backlog
    if goods.problem.rules.on_shortage == "backlog":
        demand[-1], demand[:-1] = demand.sum(axis=0), 0
    return demand


def _stranded(goods: Goods) -> int:
    """Whole shipments can strand a fraction of a unit at each site in each period."""
    problem, network = goods.problem, goods.network
    given = goods.demand, goods.inflow, goods.opening_stock, goods.opening_backlog, goods.rates(problem.safety_stock)
    is_whole = all(np.all(each == np.round(each)) for each in (*given, network.yields.data, network.components.data))
    return len(problem.sites) if problem.rules.whole_units and not is_whole else 0


def _by_product(goods: Goods, values: Floats, product: Ints) -> Floats:
    return summed(values, product, len(goods.problem.products))


def _from_then_on(values: Floats) -> Floats:
    return np.cumsum(values[::-1], axis=0, dtype=np.float64)[::-1]


def _inverse(recipes: csr_array) -> csr_array:
    """Units of the process per unit of each product."""
    return csr_array((1 / recipes.data, recipes.indices, recipes.indptr), recipes.shape)


def _rounded_down(goods: Goods, most: Floats) -> Floats:
    return np.floor(most * (1 + 1e-14) + 1e-9) if goods.problem.rules.whole_units else most
