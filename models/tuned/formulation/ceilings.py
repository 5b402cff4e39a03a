"""The most that some optimal plan makes or ships: the big-M of every switch.

No cost falls as a quantity grows, so a unit that is made and serves no purpose can be taken out of a plan. It has a
purpose if it meets demand or safety stock, or fills a firm shipment or a minimum load. Goods that come whatever the
plan, and co-products, may have to travel with no purpose, to wherever there is room.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array, eye_array

from rollplan.models.arrays import Flags, Floats, summed
from rollplan.models.tuned.formulation.goods import Goods


class Ceilings:
    """With `limited` off, capacities do not lower the ceilings, which then hold when a capacity is eased."""

    def __init__(self, goods: Goods, limited: bool) -> None:
        self._goods, self._limited, self._network = goods, limited, goods.network
        self._problem, self._periods = goods.window.problem, goods.window.periods
        self._carried = self._network.carried  # [route]
        self._space = self._problem.space[self._carried]  # [route]
        min_load = self._problem.lanes.min_load.over(self._periods)[:, self._network.lane]
        filling = goods.least + self._up(min_load / self._space) * goods.shipped.where
        self._filling = _from_then_on(summed(filling, self._carried, len(self._problem.products)))  # [period, product]
        self._useful = self._useful_downstream()  # [period, buffer]
        self.made = self._made()  # [period, process]
        self.shipped = self._shipped()  # [period, route]
        self.load = self._load()  # [period, lane]

    def _up(self, quantity: Floats) -> Floats:
        return np.ceil(quantity) if self._problem.rules.whole_units else quantity

    def _useful_downstream(self) -> Floats:
        goods, network, size = self._goods, self._network, len(self._network.cell)
        wanted = _from_then_on(self._up(goods.wanted))
        if goods.carries_backlog:
            wanted[1:] = wanted[0]
        safety = self._problem.safety_stock.of_cells(self._periods, network.cell) * goods.builder.rows["safety"].where
        onward = csr_array((np.ones(len(network.leg), bool), (network.source, network.target)), (size, size))
        reaches = eye_array(size, dtype=bool, format="csr")
        while (further := reaches + reaches @ onward).nnz > reaches.nnz:
            reaches = further
        useful: Floats = (reaches @ (wanted + _from_then_on(self._up(safety))).T).T
        return useful + self._filling[:, network.product]

    def _made(self) -> Floats:
        problem, processes, outputs = self._problem, self._problem.processes, self._network.yields.tocoo()
        most = np.zeros((len(self._periods), len(processes)))
        np.maximum.at(most.T, outputs.row, self._up(self._useful[:, outputs.col] / outputs.data).T)
        if problem.rules.whole_units:
            for process in np.unique(outputs.row[outputs.data % 1 > 0]):
                most[:, process] += _whole_batch(outputs.data[outputs.row == process]) - 1
        if self._limited:
            most = np.minimum(most, self._goods.process_capacity)
            drawing = processes.resource >= 0
            usage = processes.usage.over(self._periods)[:, drawing]
            room = problem.resource_capacity.over(self._periods)[:, processes.resource[drawing]]
            allowed = np.divide(room, usage, out=np.full(usage.shape, np.inf), where=usage > 0)
            most[:, drawing] = np.minimum(most[:, drawing], allowed)
        return most * self._goods.made.where

    def _shipped(self) -> Floats:
        goods, carried, yields = self._goods, self._carried, self._problem.processes.yields
        given = np.cumsum(goods.by_product(goods.given), axis=0)  # [period, product]
        count = np.diff(yields.indptr)
        process = np.repeat(np.arange(len(count)), count)
        is_uneven, is_pack = (np.bincount(process, flag, len(count)) > 0 for flag in (yields.data % 1, yields.data > 1))
        spare = np.where((count > 1) | is_uneven, self.made, goods.made.where & is_pack) @ yields
        restless = np.cumsum(goods.by_product(goods.given * ~self._stays()), axis=0)
        pushed = restless + np.cumsum(spare, axis=0) + (self._filling[0] - self._filling)
        arrival = np.minimum(goods.arrival, len(self._periods) - 1)
        # Filling counts from the departure on: it can also go round a circle of lanes within one period.
        filling = self._filling[:, carried] - self._filling[arrival, carried]
        pulled = self._useful[arrival, self._network.target] + filling
        existing = given + np.cumsum(self.made @ yields, axis=0) + self._filling
        most: Floats = self._up(np.minimum(existing[:, carried], pulled + pushed[:, carried])) * goods.shipped.where
        return most

    def _stays(self) -> Flags:
        """[buffer]: where goods that nobody wants always have room, and no move makes them cheaper to keep.

        A billion in stock is how planners say "unlimited", and must not become the ceiling of every lane.
        """
        goods, network, problem, lanes = self._goods, self._network, self._problem, self._problem.lanes
        roomy = np.isinf(problem.storage.over(self._periods).min(axis=0)) & (not goods.window.closes_empty)
        spills = goods.spilled.where.any(axis=0)
        cheapest = np.full((len(self._periods), len(problem.products)), np.inf)
        np.minimum.at(cheapest.T, network.product, (goods.holding * ~spills).T)
        elsewhere = _from_then_on(cheapest[:, self._carried]) * (not lanes.lead_time.over(self._periods).any())
        off = np.bincount(lanes.discounts.owner, lanes.discounts.discount, len(lanes))[network.lane] * self._space
        freight = np.where(goods.shipped.where, goods.window.freight(network) - off, 0)
        moving = goods.window.transport_weight * freight + elsewhere
        pays = goods.shipped.where & (moving < _from_then_on(goods.holding)[:, network.source])
        stays: Flags = roomy[network.site] & ~spills
        stays[network.source[pays.any(axis=0)]] = False
        return stays

    def _load(self) -> Floats:
        goods, problem, lanes, size = self._goods, self._problem, self._problem.lanes, len(self._periods)
        most = goods.by_lane(self.shipped * self._space)
        if not self._limited:
            return most
        # A site that ships nothing and rents nothing takes no more than it can serve and store.
        hard = ~goods.ships & np.isinf(problem.overflow_cost.over(self._periods))
        served = goods.by_site(np.maximum(goods.owed, goods.wanted) * goods.space)
        room = np.where(hard, problem.storage.over(self._periods) + served, np.inf)
        room = np.concatenate([room, np.full_like(room[:1], np.inf)])
        arrival = np.minimum(np.arange(size)[:, None] + lanes.lead_time.over(self._periods).astype(np.int64), size)
        return np.minimum(np.minimum(most, room[arrival, lanes.destination]), lanes.capacity.over(self._periods))


def _from_then_on(amounts: Floats) -> Floats:
    return np.cumsum(amounts[::-1], axis=0)[::-1]


def _whole_batch(yields: Floats) -> int:
    """The fewest units of a process that give whole units of each product, which can be shipped with no remainder."""
    return math.lcm(*(Fraction(share).limit_denominator(1000).denominator for share in yields[yields % 1 > 0]))
