"""The methods that set all the switches anew. Each has a short trial, and the best goes on, for ever longer."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.annealing.deliveries import Deliveries
from rollplan.models.tuned.annealing.pivots import Pivots, graph_of
from rollplan.models.tuned.annealing.supply import supply_of
from rollplan.models.tuned.solver.first_order import FirstOrder
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.cores import Found, Job
from rollplan.models.tuned.switching.dives import dive
from rollplan.models.tuned.switching.first_plan import settle_near
from rollplan.models.tuned.tightening.arcs import Arcs

_Method = Callable[[Floats, float, np.random.Generator, Goal], Floats]
"""From a plan and a length to a guide. A trial's length is 1, and inf takes all the time."""
_GROWTH = 4
_STAGES = 250
"""Of an annealing, each at one temperature."""


class _Annealing(Protocol):
    def change(self, share: float, progress: float) -> None:
        """Tries this share of the changes of a trial."""

    def guide(self) -> Floats: ...


class FreshPlans:
    def __init__(self, best: Best, arcs: Arcs, relaxation: FirstOrder | None) -> None:
        self._best, self._arcs, self._random = best, arcs, np.random.default_rng(int(os.environ.get("SEED", 0)))
        self._methods: list[_Method] = []
        if graph := graph_of(arcs):
            self._methods.append(partial(_anneal, partial(Pivots, graph)))
        if supply := supply_of(arcs):
            self._methods.append(partial(_anneal, partial(Deliveries, supply)))
        if relaxation and not arcs.has_lots:
            self._methods.append(lambda _, *others: dive(relaxation, arcs, *others))
        self._length, self._least = 1.0, math.inf
        self.seconds, self.ended = 0.0, -math.inf
        """How long the last run took, and when it ended."""

    @property
    def has_time(self) -> bool:
        return bool(self._methods) and self._best.goal.seconds_left > 2 * self.seconds

    @property
    def keeps_up(self) -> bool:
        """Whether it has come near the best plan, by the measure of the gap."""
        return self._least <= self._best.objective + 0.15 * (self._best.objective - self._best.bound)

    def try_each(self, pool: Executor) -> None:
        methods = self._methods * (2 if len(self._methods) == 1 else 1)
        runs = pool.map(lambda method, random: self._run(method, 1, random, self._best.goal.sharing(0.17)), methods, self._random.spawn(len(methods)))
        if results := list(runs):
            winner = int(np.argmin([own.objective for own, _ in results]))
            (own, self.seconds), self._methods = results[winner], [methods[winner]]
            self._least = own.objective
            self._best.offer(own.values)

    def longer_run(self) -> Job:
        """Where there is no time for one more after it, it takes all but the last of the time."""
        self._length *= _GROWTH
        is_last = self.seconds * _GROWTH * (_GROWTH + 1) * 0.6 > self._best.goal.seconds_left
        length, (random,) = math.inf if is_last else self._length, self._random.spawn(1)

        def job(goal: Goal, found: Found) -> None:
            own, self.seconds = self._run(self._methods[0], length, random, goal.sharing(0.9))
            self._least, self.ended = min(self._least, own.objective), time.monotonic()
            found(own.values, -math.inf)

        return job

    def _run(self, method: _Method, length: float, random: np.random.Generator, goal: Goal) -> tuple[Best, float]:
        own, started = Best(self._best.program, replace(goal, keep=None)), time.monotonic()
        assert self._best.values is not None
        guide = method(self._best.values, length, random, goal.sharing(0.7 if length == 1 else 0.95))
        t1 = time.monotonic()
        if not (goal.is_called_off and goal.is_called_off()):
            settle_near(guide, self._arcs, own, replace(goal, deadline=max(goal.deadline, self._best.goal.sharing(0.05).deadline)))
        if os.environ.get("V"): print("   built", self._methods.index(method), length, round(own.objective) if own.values is not None else None, f"{t1 - started:.1f}+{time.monotonic() - t1:.1f}", flush=True)
        return own, time.monotonic() - started


def _anneal(
    begin: Callable[[Floats, np.random.Generator], _Annealing],
    start: Floats,
    length: float,
    random: np.random.Generator,
    goal: Goal,
) -> Floats:
    """It cools by the count of its changes, and by the clock only where that would take too long."""
    annealing, seconds = begin(start, random), goal.seconds_left
    progress, share, done = 0.0, 0.1 / _STAGES, 0.0
    while progress < 1 and not goal.is_over:
        annealing.change(share, progress)
        done += share
        late = 1 - goal.seconds_left / seconds if math.isfinite(seconds) else 0
        progress = max(done / length, late if length == math.inf else (late - 0.1) / 0.9)
        share = min(2 * share, done / max(progress, 1e-9) / _STAGES)
    return annealing.guide()
