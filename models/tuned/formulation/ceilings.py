"""The most that some optimal plan makes or ships: the big-M of every switch.

No cost falls as a quantity grows, so a unit that is made and serves no purpose can be taken out of a plan. It has a
purpose if it meets demand or safety stock, goes into a run that has one, or fills a lot, a minimum load or what is
firm. Goods that come whatever the plan, co-products and the rest of a lot may have to travel with no purpose, to
wherever there is room, or be used up by a run: see `leftovers`.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, eye_array

from rollplan.models.arrays import Flags, Floats, ever, summed
from rollplan.models.levels import levels_of
from rollplan.models.tuned.formulation import leftovers
from rollplan.models.tuned.formulation.goods import Goods
from rollplan.models.tuned.formulation.leftovers import from_then_on

_TURNS = 100
"""How often a circle of components may turn over its leftovers, to be rid of them by what it loses on the way."""


class Ceilings:
    """With `limited` off, capacities do not lower the ceilings, which then hold when a capacity is eased."""

    def __init__(self, goods: Goods, limited: bool) -> None:
        self._goods, self._limited, self._network = goods, limited, goods.network
        self._problem, self._periods = goods.window.problem, goods.window.periods
        self._carried = self._network.carried  # [route]
        self._space = self._problem.space[self._carried]  # [route]
        self._is_roomy = np.isinf(self._problem.storage.over(self._periods).min(axis=0))[self._network.site]
        self._is_roomy &= not goods.window.closes_empty  # [buffer]
        self._is_restless = ~self._stays()  # [buffer]
        self._grain = leftovers.grains(goods)  # [product]
        self._converts = leftovers.converters(goods, self._is_roomy)  # [process]
        self._filling = self._fillings()  # [period, product]
        self._reaches = self._ways_downstream()  # [buffer, buffer]
        self._useful, self.made = self._made()  # [period, buffer] and [period, process]
        self.shipped = self._shipped()  # [period, route]
        self.load = self._load()  # [period, lane]

    def _up(self, quantity: Floats) -> Floats:
        return np.ceil(quantity) if self._problem.rules.whole_units else quantity

    def _fillings(self) -> Floats:
        """What routes may carry from each period on, just to make up a load or a lot."""
        goods, products = self._goods, len(self._problem.products)
        min_load = self._problem.lanes.min_load.over(self._periods)[:, self._network.lane]
        filling = goods.routes.least + self._up(min_load / self._space) * goods.shipped.where
        filling = summed(filling + leftovers.overshoot(goods.routes), self._carried, products)
        must_fit = np.bincount(self._network.product, self._is_restless, products) > 0
        must_fit |= self._converts @ self._problem.processes.components > 0
        return from_then_on(filling + self._grain * must_fit)

    def _ways_downstream(self) -> csr_array:
        network, size = self._network, len(self._network.cell)
        onward = csr_array((np.ones(len(network.leg), bool), (network.source, network.target)), (size, size))
        reaches: csr_array = eye_array(size, dtype=bool, format="csr")
        while (further := reaches + reaches @ onward).nnz > reaches.nnz:
            reaches = further
        return reaches

    def _asked_for(self) -> Floats:
        """[period, buffer]: demand and safety stock, from each period on."""
        goods = self._goods
        wanted = from_then_on(self._up(goods.wanted))
        if goods.carries_backlog:
            wanted[1:] = wanted[0]
        safety = self._problem.safety_stock.of_cells(self._periods, self._network.cell)
        return wanted + from_then_on(self._up(safety * goods.builder.rows["safety"].where))

    def _made(self) -> tuple[Floats, Floats]:
        """What is useful in each buffer from each period on, and the most in one run. Each round goes a level down."""
        runs, outputs, processes = self._goods.runs, self._network.yields.tocoo(), self._problem.processes
        asked, most = self._asked_for(), self._capacities()
        whole = self._whole_batches()
        rounding = whole + leftovers.overshoot(runs).max(axis=0)
        level, circle = levels_of(processes.components, processes.yields)
        rounds = (level.max(initial=0) + 2 * circle.max(initial=0) + 1) * (2 if self._converts.any() else 1)
        batches = leftovers.conversion_batches(self._goods, self._converts, self._grain)
        total, converted = np.zeros(most.shape), np.zeros(len(processes))  # from each period on, and in the window
        for _ in range(rounds if runs.takes.nnz else 1):
            if self._converts.any():
                converted = self._converted(total[0], converted, rounding) + batches
            useful = (self._reaches @ (asked + self._up(total @ runs.takes)).T).T
            useful += self._filling[:, self._network.product]
            each = self._up(useful[:, outputs.col] / outputs.data)
            one_run = np.zeros(most.shape)
            np.maximum.at(one_run.T, outputs.row, each.T)
            more = rounding + converted * np.where(circle > 0, _TURNS, 1)
            one_run = np.minimum(np.maximum(one_run + more, runs.least), most)
            # In one run a co-product may be the one that is needed, and in the next run another.
            total = summed(each, outputs.row, len(processes)) + from_then_on(runs.least) + more
            total += from_then_on(whole * (most > 0))
            total = np.minimum(total, from_then_on(one_run))
        return useful, one_run

    def _converted(self, total: Floats, converted: Floats, rounding: Floats) -> Floats:
        """[process]: the runs that would use up all that can be left over of any one of its components."""
        goods, processes, count = self._goods, self._problem.processes, len(self._periods)
        unasked = converted + goods.runs.least.sum(axis=0) + rounding * count + total * self._leaves_remainders()
        safety = self._problem.safety_stock.of_cells(self._periods, self._network.cell).max(axis=0)
        spare = goods.by_product(goods.given.sum(axis=0) + safety) + self._filling[0] + unasked @ processes.yields
        spare += count * len(self._problem.sites) * self._problem.rules.whole_units  # fractions that stay behind
        parts, most = processes.components.tocoo(), np.zeros(len(processes))
        np.maximum.at(most, parts.row, self._up(spare[parts.col] / parts.data))
        return most * self._converts

    def _leaves_remainders(self) -> Flags:
        """[process]: whether it gives co-products or fractions."""
        yields = self._problem.processes.yields
        count = np.diff(yields.indptr)
        is_uneven: Flags = np.bincount(np.repeat(np.arange(len(count)), count), yields.data % 1, len(count)) > 0
        return np.logical_or(count > 1, is_uneven)

    def _whole_batches(self) -> Floats:
        """[process]: less one, the fewest units that give whole units of each product, to ship with no remainder."""
        outputs, more = self._network.yields.tocoo(), np.zeros(len(self._problem.processes))
        for process in np.unique(outputs.row[outputs.data % 1 > 0]) if self._problem.rules.whole_units else ():
            more[process] = leftovers.common_multiple([1, *1 / outputs.data[outputs.row == process]]) - 1
        return more

    def _capacities(self) -> Floats:
        """[period, process]"""
        problem, periods, draws = self._problem, self._periods, self._problem.processes.draws
        most = np.minimum(self._goods.runs.most, self._goods.process_capacity if self._limited else np.inf)
        if self._limited:
            room = np.where(
                np.isinf(problem.overtime_cost.over(periods)), problem.resource_capacity.over(periods), np.inf
            )
            room, usage = (room[:, draws.resource] - draws.setup_usage.over(periods)).clip(0), draws.usage.over(periods)
            allowed = np.divide(room, usage, out=np.full(usage.shape, np.inf), where=usage > 0)
            np.minimum.at(most.T, draws.process, allowed.T)
        return most

    def _shipped(self) -> Floats:
        goods, carried, yields = self._goods, self._carried, self._problem.processes.yields
        given = np.cumsum(goods.by_product(goods.given), axis=0)  # [period, product]
        is_pack = (yields > 1).sum(axis=1) > 0
        rest = goods.runs.least + leftovers.overshoot(goods.runs) + (goods.made.where & is_pack)
        spare = np.where(self._leaves_remainders() | self._converts, self.made, rest) @ yields
        restless = np.cumsum(goods.by_product(goods.given * self._is_restless), axis=0)
        pushed = restless + np.cumsum(spare, axis=0) + (self._filling[0] - self._filling)
        arrival = np.minimum(goods.routes.ends, len(self._periods) - 1)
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
        spills = ever(goods.spilled.where)
        cheapest = np.full((len(self._periods), len(problem.products)), np.inf)
        np.minimum.at(cheapest.T, network.product, (goods.holding * ~spills).T)
        elsewhere = from_then_on(cheapest[:, self._carried]) * (not lanes.lead_times(self._periods)[1].any())
        off = np.bincount(lanes.discounts.owner, lanes.discounts.discount, len(lanes))[network.lane] * self._space
        freight = np.where(goods.shipped.where, goods.routes.cost - off, 0)
        moving = goods.window.transport_weight * freight + elsewhere
        pays = goods.shipped.where & (moving < from_then_on(goods.holding)[:, network.source])
        stays: Flags = self._is_roomy & ~spills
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
        shortest, longest = lanes.lead_times(self._periods)
        arrival = np.where(shortest == longest, np.minimum(np.arange(size)[:, None] + shortest, size), size)
        return np.minimum(np.minimum(most, room[arrival, lanes.destination]), lanes.capacity.over(self._periods))
