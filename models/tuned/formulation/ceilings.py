"""The most that some optimal plan makes or ships: the big-M of every switch.

No cost falls as a quantity grows, so a unit that is made and serves no purpose can be taken out of a plan. It has a
purpose if it meets demand or safety stock, or fills a firm shipment or a minimum load. Goods that come whatever the
plan, and co-products, may have to travel with no purpose, to wherever there is room.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Flags, Floats
from rollplan.models.tuned.formulation.goods import Goods


class Ceilings:
    """With `limited` off, capacities do not lower the ceilings, which then hold when a capacity is eased."""

    def __init__(self, goods: Goods, limited: bool) -> None:
        self._goods, self._limited = goods, limited
        self._problem, self._periods = goods.window.problem, goods.window.periods
        min_load = self._problem.lanes.min_load.over(self._periods)[:, :, None]
        filling = goods.least + self._up(min_load / self._problem.space) * goods.shipped.where
        self._filling = _from_then_on(filling.sum(axis=1))  # [period, product]
        self._useful = self._useful_downstream()  # [period, site, product]
        self.made = self._made()  # [period, process]
        self.shipped = self._shipped()  # [period, lane, product]
        self.load = self._load()  # [period, lane]

    def _up(self, quantity: Floats) -> Floats:
        return np.ceil(quantity) if self._problem.rules.whole_units else quantity

    def _useful_downstream(self) -> Floats:
        goods, problem, lanes = self._goods, self._problem, self._problem.lanes
        wanted = _from_then_on(self._up(goods.wanted))
        if goods.carries_backlog:
            wanted[1:] = wanted[0]
        safety = problem.safety_stock.over(self._periods) * goods.builder.rows["safety"].where
        sites = len(problem.sites)
        graph = csr_array((np.ones(len(lanes)), (lanes.origin, lanes.destination)), (sites, sites))
        senders = np.unique(lanes.origin)
        useful = wanted + _from_then_on(self._up(safety))
        if senders.size:
            useful[:, senders] = np.isfinite(csgraph.dijkstra(graph, indices=senders, unweighted=True)) @ useful
        return useful + self._filling[:, None]

    def _made(self) -> Floats:
        problem, processes = self._problem, self._problem.processes
        useful = self._useful[:, processes.site]
        runs = np.divide(useful, processes.yields, out=np.zeros_like(useful), where=processes.yields > 0)
        most = self._up(runs.max(axis=2, initial=0))
        if problem.rules.whole_units:
            most = most + np.array([_whole_batch(yields) - 1 for yields in processes.yields])
        if self._limited:
            most = np.minimum(most, self._goods.process_capacity)
            drawing = processes.resource >= 0
            usage = processes.usage.over(self._periods)[:, drawing]
            room = problem.resource_capacity.over(self._periods)[:, processes.resource[drawing]]
            allowed = np.divide(room, usage, out=np.full(usage.shape, np.inf), where=usage > 0)
            most[:, drawing] = np.minimum(most[:, drawing], allowed)
        return most * self._goods.made.where

    def _shipped(self) -> Floats:
        goods, lanes, yields = self._goods, self._problem.lanes, self._problem.processes.yields
        given = np.cumsum(goods.given.sum(axis=1), axis=0)  # [period, product]
        unwanted = ((yields > 0).sum(axis=1) > 1) | (yields % 1 > 0).any(axis=1)
        spare = np.where(unwanted, self.made, goods.made.where & (yields > 1).any(axis=1)) @ yields
        restless = np.cumsum((goods.given * ~self._stays()).sum(axis=1), axis=0)
        pushed = restless + np.cumsum(spare, axis=0) + (self._filling[0] - self._filling)
        arrival = np.minimum(goods.arrival, len(self._periods) - 1)
        # Filling counts from the departure on: it can also go round a circle of lanes within one period.
        pulled = self._useful[arrival, lanes.destination] - self._filling[arrival] + self._filling[:, None]
        existing = given + np.cumsum(self.made @ yields, axis=0) + self._filling
        most: Floats = self._up(np.minimum(existing[:, None], pulled + pushed[:, None])) * goods.shipped.where
        return most

    def _stays(self) -> Flags:
        """[site, product]: where goods that nobody wants always have room, and no move makes them cheaper to keep.

        A billion in stock is how planners say "unlimited", and must not become the ceiling of every lane.
        """
        goods, problem, lanes = self._goods, self._problem, self._problem.lanes
        roomy = np.isinf(problem.storage.over(self._periods).min(axis=0)) & (not goods.window.closes_empty)
        stays = np.repeat(roomy[:, None], len(problem.products), axis=1)
        keeping = _from_then_on(goods.holding)
        elsewhere = _from_then_on(goods.holding.min(axis=1)) * (not lanes.lead_time.over(self._periods).any())
        off = np.bincount(lanes.discounts.owner, lanes.discounts.discount, len(lanes))[:, None] * problem.space
        freight = np.where(goods.shipped.where, lanes.unit_cost.over(self._periods) - off, 0)
        moving = goods.window.transport_weight * freight + elsewhere[:, None]
        pays = goods.shipped.where & (moving < keeping[:, lanes.origin])
        np.logical_and.at(stays, lanes.origin, ~pays.any(axis=0))
        return stays

    def _load(self) -> Floats:
        goods, problem, lanes = self._goods, self._problem, self._problem.lanes
        most: Floats = self.shipped @ problem.space
        if not self._limited:
            return most
        # A site that ships nothing and rents nothing takes no more than it can serve and store.
        hard = ~goods.ships & np.isinf(problem.overflow_cost.over(self._periods))
        served = np.maximum(goods.owed, goods.wanted) @ problem.space
        room = np.where(hard, problem.storage.over(self._periods) + served, np.inf)
        room = np.concatenate([room, np.full_like(room[:1], np.inf)])
        most = np.minimum(most, room[np.minimum(goods.arrival, len(self._periods)), lanes.destination])
        return np.minimum(most, lanes.capacity.over(self._periods))


def _from_then_on(amounts: Floats) -> Floats:
    return np.cumsum(amounts[::-1], axis=0)[::-1]


def _whole_batch(yields: Floats) -> int:
    """The fewest units of a process that give whole units of each product, which can be shipped with no remainder."""
    return math.lcm(*(Fraction(share).limit_denominator(1000).denominator for share in yields[yields % 1 > 0]))
