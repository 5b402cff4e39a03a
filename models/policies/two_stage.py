"""Ji, Chen and Yan (2007), rolled: each period is planned with an eye on the next one's demand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats, Ints, distinct, places, summed
from rollplan.models.engines import solve_window
from rollplan.models.links import Links
from rollplan.models.plan import Solution, State
from rollplan.models.policies.interface import STOCK_AND_STORAGE, Misfit, Policy
from rollplan.models.problem import Problem
from rollplan.models.search import Search
from rollplan.models.window import Closing, Window


def window_of(problem: Problem, opening: State) -> Window:
    """One period, with the next seen through the price (14) and the limit (6) on closing stock."""
    window = Window(problem, opening, opening.period + 1)
    if window.stop == len(problem.periods):
        return window
    following = range(window.stop, window.stop + 1)
    network = window.network_with(problem.demand.during(following).cell)
    cell, (stock, backlog) = network.cell, opening.of(network.cell)
    wanted = problem.demand.of(following, cell)[0]
    net = stock + window.inflow(cell)[0] - backlog - problem.demand.of(window.periods, cell)[0]
    left = np.maximum(0, net)
    limit = np.maximum(left, wanted)
    if problem.rules.whole_units:
        limit = np.maximum(limit, net - np.floor(net + 1e-9))
    limit[window.links.count_out_of(cell) > 0] = np.inf
    price = rational_cost(network.source, network.target, window.freight(network)[0], np.maximum(0, wanted - left))
    return replace(window, closing=Closing(network, price, limit))


def rational_cost(source: Ints, target: Ints, freight: Floats, next_demand: Floats) -> Floats:
    """Equation (14), [buffer]: the mean freight from an origin, weighted by the gravity model.

    `freight` is C [route] and `next_demand` is B-bar [buffer]. With freights of 3, 6, 3 and 4 to demands of 530, 440,
    480 and 505, it is 3.646.
    """
    size = len(next_demand)
    pair = source * size + target
    if len(pairs := distinct(pair)) < len(pair):
        cheapest = np.full(len(pairs), np.inf)  # of the modes
        np.minimum.at(cheapest, places(pairs, pair), freight)
        (source, target), freight = np.divmod(pairs, size), cheapest
    wanted = next_demand[target]
    with np.errstate(divide="ignore", invalid="ignore"):
        attraction = summed(np.where(wanted > 0, wanted / freight, 0), source, size)
        return np.where(attraction > 0, summed(wanted, source, size) / attraction, 0)


def _shape(problem: Problem, opening: State) -> list[Misfit]:
    lanes = problem.lanes
    onward = np.isin(lanes.origin, lanes.destination)
    if not onward.any():
        return []
    for period in problem.committed if lanes.unit_cost.varies else problem.committed[:1]:
        links = Links(problem, range(period, period + 1))
        for site in np.unique(lanes.origin[onward]):
            leaving = links.products_on(lanes.origin == site)
            if (both := np.flatnonzero(leaving & links.products_on(lanes.destination == site))).size:
                hub, product = problem.sites[site], problem.products[both[0]]
                reason = (
                    f'"{hub}" both receives and ships "{product}", but two-stage lanes run from origins to destinations'
                )
                return [Misfit("lanes.origin", reason)]
    return []


def _solve(problem: Problem, opening: State, search: Search) -> Solution:
    return solve_window(window_of(problem, opening), search, pyomo_model="two_stage")


POLICY = Policy("two-stage", STOCK_AND_STORAGE, _solve, _shape, window_of, span=lambda problem: 1)
