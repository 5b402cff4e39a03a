"""The methods that set all the switches anew. Each has a short trial, and the best goes on, for ever longer."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.annealing import deliveries, pivots
from rollplan.models.tuned.annealing.cooling import anneal
from rollplan.models.tuned.annealing.supply import supply_of
from rollplan.models.tuned.solver import first_order
from rollplan.models.tuned.solver.first_order import FirstOrder
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.cores import Found, Job
from rollplan.models.tuned.switching.dives import dive
from rollplan.models.tuned.switching.first_plan import settle_near
from rollplan.models.tuned.tightening.arcs import Arcs

_Settle = Callable[[Floats], Floats | None]
"""Turns a guide into a plan, and gives the run's best so far."""
_Method = Callable[[Floats, float, np.random.Generator, Goal, _Settle], object]
"""It starts from a plan, and has a length: 1 for a trial, and inf for all the time."""
_GROWTH = 4
_TRIAL_SECONDS, _TRIAL_SHARES = 3, (0.12, 0.4)
"""What a trial may take, held between these shares of the time that is left."""


@dataclass
class _Record:
    method: _Method
    length: float = 1.0
    seconds: float = 0.0
    """Both are of its last run."""
    spent: float = 0.0
    least: float = math.inf


class FreshPlans:
    def __init__(self, best: Best, arcs: Arcs, relaxation: FirstOrder | None) -> None:
        self._best, self._arcs, self._random = best, arcs, np.random.default_rng(0)
        self._records: list[_Record] = []
        if graph := pivots.graph_of(arcs):
            self._records.append(_Record(partial(anneal, partial(pivots.Pivots, graph))))
        if supply := supply_of(arcs):
            self._records.append(_Record(partial(anneal, partial(deliveries.Deliveries, supply))))
        if relaxation and not arcs.has_lots:
            self._records.append(_Record(partial(_dive, relaxation, arcs)))
        self._ended = -math.inf

    def try_each(self, pool: Executor) -> None:
        records, best = self._records * (2 if len(self._records) == 1 else 1), self._best

        def trial(record: _Record, random: np.random.Generator) -> Floats | None:
            share = np.clip(_TRIAL_SECONDS / (best.goal.seconds_left + 1e-9), *_TRIAL_SHARES)
            return self._run(record, 1, random, replace(best.goal.sharing(share), keep=None))

        for values in list(pool.map(trial, records, self._random.spawn(len(records)))):
            best.offer(values)

    def is_due(self, nothing_else_gains: bool) -> bool:
        """For as long as the plans come near the best, by the measure of the gap. Each is first left to be bettered."""
        if not self._records:
            return False
        best, record = self._best, self._next()
        keeps_up = min(each.least for each in self._records) <= best.objective + 0.15 * (best.objective - best.bound)
        has_rested = time.monotonic() > self._ended + record.seconds * (0.25 if keeps_up else 1)
        return best.goal.seconds_left > 1.5 * record.seconds and has_rested and (keeps_up or nothing_else_gains)

    def longer_run(self) -> Job:
        """Where there is no time for one more after it, it takes all but the last of the time."""
        record, (random,) = self._next(), self._random.spawn(1)
        is_last = record.seconds * _GROWTH * (_GROWTH + 1) * 0.6 > self._best.goal.seconds_left
        length = math.inf if is_last else min(1e6, _GROWTH * record.length)

        def job(goal: Goal, found: Found) -> None:
            self._run(record, length, random, replace(goal.sharing(0.92), keep=found))
            self._ended = time.monotonic()

        return job

    def _next(self) -> _Record:
        """The best so far, unless a close rival has had under half of its time."""
        leader, *others = sorted(self._records, key=lambda record: record.least)
        close = leader.least + 0.25 * (leader.least - self._best.bound)
        return next((each for each in others if each.least < close and each.spent < leader.spent / 2), leader)

    def _run(self, record: _Record, length: float, random: np.random.Generator, goal: Goal) -> Floats | None:
        own, started = Best(self._best.program, goal), time.monotonic()

        def settle(guide: Floats) -> Floats | None:
            if not (goal.is_called_off and goal.is_called_off()):
                overtime = self._best.goal.sharing(0.25 if length == 1 else 0.9).deadline
                settle_near(guide, self._arcs, own, replace(goal, overtime=overtime))
            return own.values

        assert self._best.values is not None
        record.method(self._best.values, length, random, goal, settle)
        record.length, record.seconds = length, time.monotonic() - started
        record.spent, record.least = record.spent + record.seconds, min(record.least, own.objective)
        return own.values


def _dive(
    relaxation: FirstOrder,
    arcs: Arcs,
    _: Floats,
    length: float,
    random: np.random.Generator,
    goal: Goal,
    settle: _Settle,
) -> None:
    settle(dive(relaxation, arcs, length, random, goal))


def load() -> None:
    """Compiles every method, or reads it from Numba's cache."""
    for method in first_order, deliveries, pivots:
        method.load()
