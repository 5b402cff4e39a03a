"""Methods that set all the switches anew. They take turns, and the one that has done best goes on, for ever longer."""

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
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.dives import Dives
from rollplan.models.tuned.switching.first_plan import settle_near
from rollplan.models.tuned.tightening.arcs import Arcs

_Method = Callable[[Floats, float, np.random.Generator, Goal], Floats | None]
"""From a plan and a length to a guide."""
_GROWTH = 4
_STAGES = 250
"""Of an annealing, each at one temperature."""


class _Annealing(Protocol):
    def change(self, share: float, progress: float) -> None:
        """Tries this share of the changes of a short run."""

    def guide(self) -> Floats: ...


class FreshPlans:
    def __init__(self, best: Best, arcs: Arcs, dives: Dives | None, pool: Executor) -> None:
        self._best, self._arcs, self._pool, self._random = best, arcs, pool, np.random.default_rng(int(os.environ.get("SEED", 0)))
        self._methods: list[_Method] = []
        if graph := graph_of(arcs):
            self._methods.append(partial(_anneal, partial(Pivots, graph)))
        if supply := supply_of(arcs):
            self._methods.append(partial(_anneal, partial(Deliveries, supply)))
        if dives:
            self._methods.append(dives.run)
        self._length, self.seconds, self._least = 0.0, 0.0, math.inf

    @property
    def keeps_up(self) -> bool:
        """Whether the last turn came near the best plan, by the measure of the gap."""
        best = self._best
        return bool(self._methods) and self._least <= best.objective + 0.1 * (best.objective - best.bound)

    def take_turn(self, start: Floats, cores: int) -> None:
        best, started, methods = self._best, time.monotonic(), self._methods
        if not methods:
            return
        self._length = _GROWTH * self._length or 1.0
        goal, length = replace(best.goal.sharing(0.25 if self._length == 1 else 0.88), keep=None), self._length
        if self.seconds * _GROWTH * (_GROWTH + 1) * 0.6 > goal.seconds_left and length > 1:
            length = math.inf  # there is no time for a further turn, so this one takes it

        def build(method: _Method, random: np.random.Generator) -> Best:
            own = Best(best.program, goal)
            t = time.monotonic()
            guide = method(start, length, random, goal.sharing(0.93))
            t1 = time.monotonic()
            if guide is not None:
                settle_near(guide, self._arcs, own, best.goal.sharing(0.15 if length == 1 else 0.9))
            if os.environ.get("V"): print("   built", methods.index(method), length, round(own.objective) if own.values is not None else None, f"{t1 - t:.1f}+{time.monotonic() - t1:.1f}", flush=True)
            return own

        chosen = methods if len(methods) > 1 else methods * cores
        found = list(self._pool.map(build, chosen, self._random.spawn(len(chosen))))
        winner = int(np.argmin([each.objective for each in found]))
        self._methods, self._least = [chosen[winner]], found[winner].objective
        self.seconds = time.monotonic() - started
        best.offer(found[winner].values)


def _anneal(
    begin: Callable[[Floats, np.random.Generator], _Annealing],
    start: Floats,
    length: float,
    random: np.random.Generator,
    goal: Goal,
) -> Floats:
    """It cools by the count of its changes, and by the clock only where that would take too long."""
    annealing, seconds = begin(start, random), goal.seconds_left
    progress, share, done = 0.0, 1 / _STAGES, 0.0
    while progress < 1 and goal.seconds_left:
        annealing.change(share, progress)
        done += share
        late = 1 - goal.seconds_left / seconds
        progress = max(done / length, late if length == math.inf else (late - 0.1) / 0.9)
        share = min(2 * share, max(done / max(progress, 1e-9), 0.1) / _STAGES)
    return annealing.guide()
