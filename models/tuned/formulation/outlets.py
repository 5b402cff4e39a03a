"""Where surplus could leave the numbered network, for a site that neither makes nor wants it.

Every store could take in every product's surplus, and to number all that would make a sparse network dense again. So
one column, an outlet, stands for all the routes out of a buffer that have no number. It is bound by no limit and costs
no more than any of them, which makes the model a relaxation: its bound holds for the whole network. A solution that
uses no outlet is a plan. Where one is used, the cheapest routes behind it are numbered and the window is solved again.
"""

from __future__ import annotations

import numpy as np

from rollplan.models.activities import Activities
from rollplan.models.arrays import Flags, Floats, Ints, ever, places
from rollplan.models.network import Network
from rollplan.models.window import Window

_GROWTH = 4
"""How many times as many routes a buffer gets each time that its outlet is used."""
_FEW = 2000
"""Routes times periods, which cost less to number at once than a second solve would."""


def first_network(window: Window) -> Network:
    """The window's own, with all that lies behind its outlets if that is little."""
    network = window.network
    if window.closing is not None:
        return network
    for _ in window.problem.sites:
        hidden = window.links.count_out_of(network.cell) - np.bincount(network.source, minlength=len(network.cell))
        if hidden.sum() * len(window.periods) > _FEW:
            break
        if not (has_outlet := ever(np.isfinite(outlet_costs(window, network, window.routes(network))))).any():
            break
        network = widened(window, network, has_outlet)
    return network


def outlet_costs(window: Window, network: Network, routes: Activities) -> Floats:
    """[period, buffer]: inf where there is no outlet."""
    cost = np.full((len(window.periods), len(network.cell)), np.inf)
    if window.closes_empty or window.closing is not None:  # goods could not stay outside
        return cost
    numbered = np.bincount(network.source, minlength=len(network.cell))
    leaky = window.links.count_out_of(network.cell) > numbered
    if not leaky.any() or not (leaky := leaky & network.fed_by(_may_have_surplus(window, network, routes))).any():
        return cost
    floors = _Floors(window)
    legs = _exits(window, network, leaky, floors.rank, numbered + 1)
    buffer = places(network.cell, window.links.ends(legs)[0])
    for step in range(len(cost)):
        np.minimum.at(cost[step], buffer, floors.of(step, legs))
    cost[np.isin(window.periods, window.closed)] = np.inf
    cost[cost >= _sure_costs(window, network, routes) * (1 - 1e-12)] = np.inf
    return cost


def widened(window: Window, network: Network, spilling: Flags) -> Network:
    """With more routes out of these buffers."""
    most = _GROWTH * (np.bincount(network.source, minlength=len(network.cell)) + 1)
    legs = _exits(window, network, spilling, _Floors(window).rank, most)
    return window.network_with(np.concatenate([network.cell, window.links.ends(legs)[1]]))


def _exits(window: Window, network: Network, buffers: Flags, rank: Ints, most: Ints) -> Ints:
    legs = window.links.out_of(network.cell[buffers], rank, most[buffers])
    return legs[places(network.leg, legs) < 0]


def _may_have_surplus(window: Window, network: Network, routes: Activities) -> Flags:
    """[buffer]: where a unit can be left over though it was not made in vain."""
    periods, lanes = window.periods, window.problem.lanes
    found = places(window.given_cells, network.cell) >= 0
    found |= ever(window.worth_keeping(network.cell))
    found[network.target[ever(lanes.min_load.over(periods))[network.lane]]] = True
    runs = window.runs(network)
    for activities in routes, runs:
        is_forced = ever(activities.called_for) | ever(activities.lots.minimum) | ever(activities.lots.multiple)
        found |= is_forced @ activities.gives > 0
    outputs, has_components = network.yields.tocoo(), np.diff(network.components.indptr) > 0
    is_mixed = (np.diff(network.yields.indptr) > 1) | has_components
    found[outputs.col[(outputs.data != 1) | is_mixed[outputs.row]]] = True
    found[network.components.indices[network.components.data % 1 > 0]] = True
    return found


class _Floors:
    """The least that a unit can cost from leaving on a lane to the window's close.

    There are two such floors: one by each site's lowest holding cost, and one by each product's. The figure of a lane
    that takes all products also holds for all such lanes from its origin that come later by `rank`.
    """

    def __init__(self, window: Window) -> None:
        problem, periods, lanes = window.problem, window.periods, window.problem.lanes
        self._window, self._products = window, len(problem.products)
        self._lead_times = lanes.lead_times(periods)
        off = np.bincount(lanes.discounts.owner, lanes.discounts.discount, len(lanes)) * problem.space.max()
        freight = np.maximum(0, lanes.unit_cost.floor(periods, 0) - off)
        freight[np.isfinite(freight)] *= window.transport_weight
        at_site, self._holding = (window.inventory_weight * problem.holding_cost.floor(periods, n) for n in (0, 1))
        by_site = self._onward(freight, at_site)
        held = self._onward(np.where(np.isfinite(freight), 0, np.inf), np.ones(len(problem.sites)))
        order = np.lexsort((freight, by_site[0], lanes.origin))
        self.rank: Ints = np.argsort(order)
        tables = np.vstack([freight, by_site, held])
        order = order[window.links.takes_all[order]]
        for group in np.split(order, np.flatnonzero(np.diff(lanes.origin[order])) + 1):
            tables[:, group[::-1]] = np.minimum.accumulate(tables[:, group[::-1]], axis=1)
        self._freight, (self._by_site, self._held) = tables[0], np.split(tables[1:], 2)

    def of(self, step: int, legs: Ints) -> Floats:
        lane, product = np.divmod(legs, self._products)
        held = np.nan_to_num(self._held[step], posinf=0)[lane]
        floor: Floats = np.maximum(self._by_site[step, lane], self._freight[lane] + self._holding[product] * held)
        return floor

    def _onward(self, freight: Floats, holding: Floats) -> Floats:
        """[period, lane], worked out backwards. Inf where a load would arrive too late."""
        lanes, size = self._window.problem.lanes, len(self._window.periods)
        shortest, longest = self._lead_times
        onward, leaving = np.zeros((size + 1, len(holding))), np.zeros(shortest.shape)
        for step in reversed(range(size)):
            onward[step] = holding + onward[step + 1]
            price = np.where(step + shortest[step] < size, freight, np.inf)
            # The products of a lane may differ in their lead times.
            later = np.arange(min(size, (longest[step] - shortest[step]).max(initial=0) + 1))[:, None]
            then = np.minimum(step + np.minimum(shortest[step] + later, longest[step]), size - 1)
            while True:
                leaving[step] = price + onward[then, lanes.destination].min(axis=0)
                if (leaving[step] >= onward[step, lanes.origin]).all():
                    break
                np.minimum.at(onward[step], lanes.origin, leaving[step])
        return leaving


def _sure_costs(window: Window, network: Network, routes: Activities) -> Floats:
    """[period, buffer]: what one more unit costs up to the close, by a way on which no limit or switch can stop it."""
    problem, periods, lanes = window.problem, window.periods, window.problem.lanes
    rent = np.where(np.isinf(problem.storage.over(periods)), 0, problem.overflow_cost.over(periods))
    holding, space = problem.holding_cost.of_cells(periods, network.cell), problem.space[network.product]
    is_plain = np.isinf(lanes.capacity.over(periods))
    for rates in lanes.min_load, lanes.fixed_cost, lanes.container_cost:
        is_plain &= rates.over(periods) == 0
    freight, arrival, lots = routes.cost, routes.ends, routes.lots
    sure = np.zeros((len(periods) + 1, len(network.cell)))
    for step in reversed(range(len(periods))):
        staying = holding[step] + rent[step, network.site] * space
        staying[np.isfinite(staying)] *= window.inventory_weight
        sure[step] = staying + sure[step + 1]
        is_free = is_plain[step, network.lane] & (lots.minimum[step] + lots.multiple[step] == 0)
        is_free &= periods[step] not in window.closed
        route = np.flatnonzero(is_free & np.isfinite(freight[step]) & (arrival[step] < len(periods)))
        moving = window.transport_weight * freight[step, route] + sure[arrival[step, route], network.target[route]]
        moving += window.change.more[step] if window.change else 0
        np.minimum.at(sure[step], network.source[route], moving)
    return sure[:-1]
