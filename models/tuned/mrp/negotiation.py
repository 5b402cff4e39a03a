"""Sweeps down the levels again and again, from a first plan to a cheap one that keeps every rule.

A sweep may break rules, and the weight on a rule grows for as long as it is broken: the breakout method. A full machine
grows dear, until the items that are cheapest to hold are made earlier. A component that cannot come in time grows dear
to those who take it, and so on up to the demand, where a shortage has a ceiling on its weight and comes to rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np

from rollplan.models.arrays import Flags, Floats, places, summed
from rollplan.models.claims import claims_of
from rollplan.models.plan import Plan
from rollplan.models.tuned.mrp.factory import Factory, by_period, onwards
from rollplan.models.tuned.mrp.graph import DUST, Course
from rollplan.models.tuned.mrp.lot_sizing import FORBIDDEN, Turns, Weights, sweep
from rollplan.models.tuned.mrp.promising import promise

_GROWTH = 1.7
"""Of the weight on a limit. That on a buffer doubles, so that goods are made late only when early will not do."""
_HEAVIEST = 1e-10 * FORBIDDEN
_SHORTAGE = 30
"""The ceiling on its weight, in multiples of the heaviest first weight."""
_URGENCY = 8
"""By how much more a priority weighs than the next."""
_REPAIRS = 4
"""While rules are broken, every so many sweeps are cut back to a plan."""


class Negotiation:
    """Arrays are [buffer, period] unless they say otherwise."""

    def __init__(self, factory: Factory) -> None:
        self._factory, problem = factory, factory.window.problem
        self._turns = turns = factory.turns()
        alone = Turns(turns.activity, turns.buffer, 0 * turns.others, np.full(turns.elsewhere.shape, np.inf))
        self._down, self._up = alone, Turns._make(np.flip(array, axis=0).copy() for array in alone)
        self._course = factory.standing_still()
        self._graph = factory.graph._replace(safety=0 * factory.graph.safety)
        """Safety stock would take goods and room from the demand, so it waits until that has settled."""

        value = factory.price + factory.holding.sum(axis=1, keepdims=True)
        usual = float(np.median(value[value > 0])) if value.any() else 1.0
        self._first_lack = 3 * np.maximum(value, 1e-3 * usual)
        self._lack, self._is_claimed = self._first_lack.copy(), np.zeros(value.shape, dtype=bool)
        self._is_frozen = np.arange(value.shape[1]) < factory.cumulative_lead_times(turns)[:, None]
        """Where no more can be counted on than the plan has already."""
        self._serves_all = problem.rules.service == "first"
        self._most_short = self._shortage_ceilings() if self._serves_all else factory.shortage_cost
        self._orders, self._guards = factory.orders(turns, self._most_short.max(axis=1))
        self._excess = np.minimum(self._least_weights(1e-4 * usual), factory.overtime)  # [limit, period]
        self._crowding = np.zeros((len(problem.sites), value.shape[1]))  # [site, period], per space unit
        self._first_crowding = 0.01 * usual / problem.space.mean()

    def from_promises(self) -> Iterator[Plan | None]:
        """Starts from a plan that is promised order by order."""
        yield self._plan(self._weights(), self._course, is_broken=False)
        yield from self.sweeps()

    def start_lot_for_lot(self) -> bool:
        """Textbook MRP, whatever the limits. Tells whether nothing lacks, as open orders often see to."""
        weights = self._weights()._replace(lot_for_lot=True)
        weights = weights._replace(claim=0 * weights.claim, excess=0 * weights.excess)
        sweep(self._graph, self._course, weights, self._turns)
        return self._factory.lacking(self._course) <= DUST

    def sweeps(self) -> Iterator[Plan | None]:
        """An entry for each, until one changes nothing."""
        yield from self._until_still()
        if self._factory.graph.safety.any():
            yield self._plan(self._weights(), self._course, is_broken=False)
            self._graph = self._factory.graph
            yield from self._until_still()

    def _until_still(self) -> Iterator[Plan | None]:
        factory = self._factory
        for sweeps in count(1):
            weights, before = self._weights(), self._course.started.copy()
            factory.graph.cost[factory.lost] = weights.backlog[factory.losing]
            sweep(self._graph, self._course, weights, self._priced_turns(weights.backlog))
            self._course = factory.course(self._course.started)
            is_broken = any([self._weigh_buffers(), self._weigh_limits(), self._weigh_storage()])
            yield None if is_broken and sweeps % _REPAIRS else self._plan(weights, self._course.copy(), is_broken)
            is_same = (np.all(old == new) for old, new in zip(weights, self._weights(), strict=True))
            if np.array_equal(before, self._course.started) and all(is_same):
                return

    def _shortage_ceilings(self) -> Floats:
        """A buffer weighs as its most urgent claim does."""
        window, urgency = self._factory.window, np.zeros(len(self._lack))
        if window.problem.priorities:
            claims = claims_of(window.problem, window.opening, window.periods)
            above_last = (claims.rank.max(initial=0) - claims.rank) / max(1, claims.rank.max(initial=0) / 5)
            np.maximum.at(urgency, places(window.network.cell, claims.cell), above_last)
        return np.full(self._lack.shape, _SHORTAGE * self._lack.max()) * _URGENCY ** urgency[:, None]

    def _least_weights(self, floor: float) -> Floats:
        """[limit, 1]: about what it costs to free a unit of it, by making the cheapest item a period earlier."""
        factory, graph = self._factory, self._factory.graph
        holding = (factory.gives @ factory.holding.mean(axis=1))[factory.user] + floor
        weights, usage = np.full(len(factory.overtime), np.inf), graph.usage.mean(axis=1)
        np.minimum.at(weights, graph.uses.column[usage > 0], holding[usage > 0] / usage[usage > 0])
        return np.where(np.isinf(weights), floor, weights).reshape(-1, 1)

    def _weights(self) -> Weights:
        factory, network = self._factory, self._factory.window.network
        holding = factory.holding + self._crowding[network.site] * factory.window.problem.space[network.product, None]
        backlog = np.minimum(self._lack, self._most_short) if self._serves_all else self._most_short
        claim = np.where(self._is_frozen, FORBIDDEN, self._lack * self._is_claimed)
        return Weights(factory.price, holding, backlog, self._lack, claim, self._excess, self._serves_all, False)

    def _lost(self) -> Flags:
        lost = np.zeros(self._lack.shape, dtype=bool)
        lost[self._factory.losing] = self._course.started[self._factory.lost] > DUST
        return lost

    def _priced_turns(self, shortage: Floats) -> Turns:
        """To leave goods to the next supplier grows dear where that has failed to bring them. A sale may be lost."""
        turns, factory = self._turns, self._factory
        elsewhere = turns.elsewhere + (self._lack - self._first_lack)[turns.buffer]
        if factory.losing.size:
            may_lose = self._lost() if self._serves_all else factory.wanted > 0
            losing = may_lose[turns.buffer] & (turns.activity < factory.lost.start)[:, None]
            elsewhere[losing] = np.minimum(elsewhere, shortage[turns.buffer])[losing]
        return turns._replace(elsewhere=elsewhere)

    def _weigh_buffers(self) -> bool:
        """Tells whether a rule is broken, as the next two do. A weight holds for all earlier periods too."""
        net = self._course.net
        lacks, is_short = net < -self._factory.graph.owed - DUST, (net < -DUST) | self._lost()
        grows = lacks | (is_short & self._serves_all & (self._lack < self._most_short))
        self._lack = onwards(np.maximum, np.minimum(self._lack * (1 + grows), _HEAVIEST))
        self._is_claimed = onwards(np.maximum, 1.0 * (self._is_claimed | lacks)) > 0
        return bool(lacks.any())

    def _weigh_limits(self) -> bool:
        over, overtime = self._course.excess > 1e-9, self._factory.overtime
        self._excess = np.minimum(np.where(over, _GROWTH * self._excess, self._excess), overtime.clip(max=_HEAVIEST))
        return bool((over & np.isinf(overtime)).any())

    def _weigh_storage(self) -> bool:
        window, problem = self._factory.window, self._factory.window.problem
        network, rent = window.network, by_period(problem.overflow_cost.over(window.periods))
        stored = summed(self._course.net.T.clip(0) * problem.space[network.product], network.site, len(problem.sites))
        crowded = (stored > problem.storage.over(window.periods) + 1e-9).T
        dearer = np.maximum(_GROWTH * self._crowding, self._first_crowding)
        self._crowding = np.minimum(np.where(crowded, dearer, self._crowding), rent.clip(max=_HEAVIEST))
        return bool((crowded & np.isinf(rent)).any())

    def _plan(self, weights: Weights, course: Course, is_broken: bool) -> Plan | None:
        """Changes `course` into a plan.

        Up the levels, each activity is cut to the components and the room that there are. Down the levels, at true
        costs, what is no longer needed goes. What is then short is promised anew, and last the safety stock.
        """
        factory, never = self._factory, np.full(self._lack.shape, FORBIDDEN)
        strict = weights._replace(claim=never, excess=np.minimum(factory.overtime, FORBIDDEN))
        if is_broken:
            sweep(self._graph, course, strict, self._up)
        factory.graph.cost[factory.lost] = self._most_short[factory.losing]
        true = strict._replace(price=-onwards(np.add, weights.holding), lack=never, backlog=self._most_short)
        sweep(self._graph, course, true, self._down)
        lacking = np.inf
        while DUST < (now := factory.lacking(course)) < 0.9 * lacking:
            promise(self._graph, course, self._orders)
            sweep(self._graph, course, true, self._down)
            lacking = now
        if factory.graph.safety.any():
            promise(factory.graph, course, self._guards)
            sweep(factory.graph, course, true, self._down)
        return factory.plan(factory.course(course.started))
