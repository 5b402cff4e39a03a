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
from rollplan.models.tuned.formulation import leftovers
from rollplan.models.tuned.formulation.goods import Goods
from rollplan.models.tuned.formulation.leftovers import from_then_on

_TURNS = 100
"""Where a need feeds itself, through a circle or a co-product, it counts as this many times one turn."""
_VAST = 1e12
"""Turns and conversions raise no run past this. HiGHS crashes on a ceiling of 10¹⁶."""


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
        is_guarded = goods.builder.rows["safety"].where | bool(goods.tiers)
        self._safety = self._up(goods.window.worth_keeping(self._network.cell) * is_guarded)  # [period, buffer]
        self._grain = leftovers.grains(goods)  # [product]
        self._converts = leftovers.converters(goods, self._is_roomy)  # [process]
        self._must_fit = goods.by_product(self._is_restless.astype(np.float64)) > 0  # [product]: leftovers may move
        self._must_fit |= self._converts @ self._problem.processes.components > 0
        self._filling = self._fillings()  # [period, product]
        self._sweep = leftovers.sweep_of(self._problem.processes)
        self._asked, self._most = self._asked_for(), self._capacities()  # [period, buffer] and [period, process]
        self._whole = self._whole_batches()  # [process]
        self._rounding = self._whole + leftovers.overshoot(goods.runs).max(axis=0)  # [process]: what lots add to a run
        self._rounding += leftovers.conversion_batches(goods, self._sweep, self._converts, self._grain)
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
        filling = goods.routes.called_for + self._up(min_load / self._space) * goods.shipped.where
        filling = summed(filling + leftovers.overshoot(goods.routes), self._carried, products)
        return from_then_on(filling + self._grain * self._must_fit)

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
        return wanted + from_then_on(self._safety)

    def _released(self) -> Floats:
        """[period, buffer]: all that was put by as safety stock before each period, and may be left over by then."""
        rises = np.diff(self._safety, axis=0, prepend=0).clip(0)
        released: Floats = np.cumsum(rises, axis=0) - rises
        return released

    def _made(self) -> tuple[Floats, Floats]:
        """What is useful in each buffer from each period on, and the most in one run."""
        processes = self._problem.processes
        total, one_run = self._pulled(np.zeros(len(processes)))
        is_endless, most = self._sweep.in_circle, np.minimum(self._most, np.maximum(one_run, _VAST))
        if self._converts.any():
            converted = self._converted(total[0])
            total, one_run = self._pulled(converted)
            is_endless = is_endless | (self._converted(total[0]) > converted)  # co-products give more to use up
        turns = np.where(leftovers.driven_by(processes, is_endless, self._converts), _TURNS, 1)
        one_run = np.minimum(one_run * turns, most)
        return self._useful_beside(np.minimum(total * turns, from_then_on(one_run))), one_run

    def _useful_beside(self, total: Floats) -> Floats:
        """[period, buffer], with so much made [period, process]. Both count from each period on."""
        wanted = self._asked + self._up(total @ self._goods.runs.takes)
        useful: Floats = (self._reaches @ wanted.T).T + self._filling[:, self._network.product]
        return useful

    def _pulled(self, converted: Floats) -> tuple[Floats, Floats]:
        """Two arrays [period, process]: the most from each period on, and in one run. Goes down level by level."""
        runs, outputs, processes = self._goods.runs, self._network.yields.tocoo(), self._problem.processes
        # The rest of one lot serves the periods that follow, unless it may have had to go.
        is_rounded_anew = self._converts | (processes.yields @ self._must_fit > 0)
        anew = np.where(is_rounded_anew, self._rounding, self._whole) * (self._most > 0)
        besides = from_then_on(runs.called_for + anew) + self._rounding + converted
        total, one_run = np.zeros(self._most.shape), np.zeros(self._most.shape)
        for is_due in self._sweep.steps:
            each = self._up(self._useful_beside(total)[:, outputs.col] / outputs.data)
            largest = np.zeros(total.shape)
            np.maximum.at(largest.T, outputs.row, each.T)
            largest = np.minimum(np.maximum(largest + self._rounding + converted, runs.called_for), self._most)
            # In one run a co-product may be the one that is needed, and in the next run another.
            in_all = np.minimum(summed(each, outputs.row, len(processes)) + besides, from_then_on(largest))
            total[:, is_due], one_run[:, is_due] = in_all[:, is_due], largest[:, is_due]
        return total, one_run

    def _converted(self, total: Floats) -> Floats:
        """[process]: the runs that would use up all that can be left over of its components. Goes up level by level."""
        goods, processes, count = self._goods, self._problem.processes, len(self._periods)
        has_co_products = np.diff(processes.yields.indptr) > 1
        unasked = goods.runs.called_for.sum(axis=0) + self._rounding * count + total * has_co_products
        spare = goods.by_product(goods.given.sum(axis=0) + self._released()[-1]) + self._filling[0]
        spare += unasked @ processes.yields
        spare += count * len(self._problem.sites) * self._problem.rules.whole_units  # fractions that stay behind
        parts, converted = processes.components.tocoo(), np.zeros(len(processes))
        for is_due in reversed(self._sweep.steps):
            each = self._up((spare + converted @ processes.yields)[parts.col] / parts.data)
            most = np.minimum(summed(each, parts.row, len(processes)), self._most.sum(axis=0))
            converted = np.where(is_due & self._converts, most, converted)
        return converted

    def _leaves_remainders(self) -> Flags:
        """[process]: whether it gives co-products or fractions."""
        yields = self._problem.processes.yields
        count = np.diff(yields.indptr)
        is_uneven: Flags = np.bincount(np.repeat(np.arange(len(count)), count), yields.data % 1, len(count)) > 0
        is_uneven |= count > 1
        return is_uneven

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
        rest = goods.runs.called_for + leftovers.overshoot(goods.runs) + (goods.made.where & is_pack)
        spare = np.where(self._leaves_remainders() | self._converts, self.made, rest) @ yields
        restless = np.cumsum(goods.by_product(goods.given * self._is_restless), axis=0)
        restless += goods.by_product(self._released() * (self._is_restless & goods.sends))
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
