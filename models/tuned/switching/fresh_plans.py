"""The methods that set all the switches anew. Each has a short trial, and the best goes on, for ever longer."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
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


class FreshPlans:
    def __init__(self, best: Best, arcs: Arcs, relaxation: FirstOrder | None) -> None:
        self._best, self._arcs, self._random = best, arcs, np.random.default_rng(0)
        self._methods: list[_Method] = []
        if graph := pivots.graph_of(arcs):
            self._methods.append(partial(anneal, partial(pivots.Pivots, graph)))
        if supply := supply_of(arcs):
            self._methods.append(partial(anneal, partial(deliveries.Deliveries, supply)))
        if relaxation and not arcs.has_lots:
            self._methods.append(partial(_dive, relaxation, arcs))
        self._length, self._seconds, self._least, self._ended = 1.0, 0.0, math.inf, -math.inf
        """Of the last run, but for the least cost of any."""

    def try_each(self, pool: Executor) -> None:
        methods, best = self._methods * (2 if len(self._methods) == 1 else 1), self._best

        def trial(method: _Method, random: np.random.Generator) -> tuple[Best, float]:
            return self._run(method, 1, random, replace(best.goal.sharing(0.12), keep=None))

        if trials := list(pool.map(trial, methods, self._random.spawn(len(methods)))):
            winner = int(np.argmin([own.objective for own, _ in trials]))
            (own, self._seconds), self._methods = trials[winner], [methods[winner]]
            self._least = own.objective
            best.offer(own.values)

    def is_due(self, nothing_else_gains: bool) -> bool:
        """For as long as its plans come near the best, by the measure of the gap. Each is first left to be bettered."""
        best = self._best
        keeps_up = self._least <= best.objective + 0.15 * (best.objective - best.bound)
        has_rested = time.monotonic() > self._ended + self._seconds * (0.25 if keeps_up else 1)
        has_time = bool(self._methods) and best.goal.seconds_left > 2 * self._seconds
        return has_time and has_rested and (keeps_up or nothing_else_gains)

    def longer_run(self) -> Job:
        """Where there is no time for one more after it, it takes all but the last of the time."""
        is_last = self._seconds * _GROWTH * (_GROWTH + 1) * 0.6 > self._best.goal.seconds_left
        length, (random,) = min(1e6, _GROWTH * self._length), self._random.spawn(1)

        def job(goal: Goal, found: Found) -> None:
            goal = replace(goal.sharing(0.92), keep=found)
            own, self._seconds = self._run(self._methods[0], math.inf if is_last else length, random, goal)
            self._length, self._least, self._ended = length, min(self._least, own.objective), time.monotonic()

        return job

    def _run(self, method: _Method, length: float, random: np.random.Generator, goal: Goal) -> tuple[Best, float]:
        own, started = Best(self._best.program, goal), time.monotonic()

        def settle(guide: Floats) -> Floats | None:
            if not (goal.is_called_off and goal.is_called_off()):
                # A guide is worth nothing until it is settled, so this may run over.
                deadline = max(goal.deadline, self._best.goal.sharing(0.05 if length == 1 else 0.8).deadline)
                settle_near(guide, self._arcs, own, replace(goal, deadline=deadline))
            return own.values

        assert self._best.values is not None
        method(self._best.values, length, random, goal, settle)
        return own, time.monotonic() - started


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
