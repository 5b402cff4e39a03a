"""Ji, Chen and Yan (2007), rolled: each period is planned with an eye on the next one's demand."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.engines import solve_window
from rollplan.models.plan import Solution, State
from rollplan.models.policies.interface import STOCK_AND_STORAGE, Misfit, Policy
from rollplan.models.problem import Problem
from rollplan.models.search import Search
from rollplan.models.window import Window

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def window_of(problem: Problem, opening: State, next_demand: Floats | None = None) -> Window:
    """One period, with the next seen through the price (14) and the limit (6) on closing stock.

    `next_demand` [site, product] takes the place of the calendar's.
    """
    period = opening.period
    window = Window(problem, opening, period + 1)
    if window.stop == len(problem.periods):
        return window
    wanted = problem.demand.at(period + 1) if next_demand is None else next_demand
    net = opening.stock + window.inflow(period) - opening.backlog - problem.demand.at(period)
    left = np.maximum(0, net)
    freight = problem.lanes.unit_cost.at(period)
    limit = np.maximum(left, wanted)
    if problem.rules.whole_units:
        limit = np.maximum(limit, net - np.floor(net + 1e-9))
    limit[_at_sites(problem, problem.lanes.origin, np.isfinite(freight))] = np.inf
    price = rational_cost(problem, freight, np.maximum(0, wanted - left))
    return Window(problem, opening, window.stop, stock_price=price, stock_limit=limit)


def rational_cost(problem: Problem, freight: Floats, next_demand: Floats) -> Floats:
    """Equation (14), [site, product]: the mean freight from an origin, weighted by the gravity model.

    `freight` is C [lane, product] and `next_demand` is B-bar [site, product]. With freights of 3, 6, 3 and 4 to
    demands of 530, 440, 480 and 505, it is 3.646.
    """
    origin, destination, sites = problem.lanes.origin, problem.lanes.destination, len(problem.sites)
    routes = np.flatnonzero(np.diff(origin * sites + destination, prepend=-1))
    if len(routes) < len(origin):
        freight = np.minimum.reduceat(freight, routes, axis=0)  # the cheapest mode
        origin, destination = origin[routes], destination[routes]
    wanted = next_demand[destination] * np.isfinite(freight)
    by_origin = _summing(origin, sites)
    with np.errstate(divide="ignore", invalid="ignore"):
        attraction = by_origin @ np.where(wanted > 0, wanted / freight, 0)
        return np.where(attraction > 0, (by_origin @ wanted) / attraction, 0)


def _summing(site: Ints, sites: int) -> csr_array:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(site)), (site, np.arange(len(site)))), (sites, len(site)))


def _at_sites(problem: Problem, end: Ints, is_open: Flags) -> Flags:
    """[site, product]: whether an open lane has this end there."""
    found: Flags = _summing(end, len(problem.sites)) @ is_open.astype(np.float64) > 0
    return found


def _shape(problem: Problem, opening: State) -> list[Misfit]:
    lanes = problem.lanes
    if not np.intersect1d(lanes.origin, lanes.destination).size:
        return []
    for period in problem.committed if lanes.unit_cost.varies else problem.committed[:1]:
        is_open = np.isfinite(lanes.unit_cost.at(period))
        hubs = np.argwhere(_at_sites(problem, lanes.origin, is_open) & _at_sites(problem, lanes.destination, is_open))
        if hubs.size:
            site, product = problem.sites[hubs[0, 0]], problem.products[hubs[0, 1]]
            reason = (
                f'"{site}" both receives and ships "{product}", but two-stage lanes run from origins to destinations'
            )
            return [Misfit("lanes.origin", reason)]
    return []


def _solve(problem: Problem, opening: State, search: Search) -> Solution:
    return solve_window(window_of(problem, opening), search, pyomo_model="two_stage")


POLICY = Policy("two-stage", STOCK_AND_STORAGE, _solve, _shape, window_of)
