"""Large neighbourhood search: plans one region again at a time on each core, while the rest stands still.

Effort is counted in iterations and not in seconds, and results are taken in the order of their start. So the same input
takes the same path on any night.
"""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.one_region import Region, by_branching, by_diving
from rollplan.models.tuned.switching.regions import Regions, Shape

_EFFORT = float(os.environ.get("EFFORT", 1500))
"""What a region should take, to begin with: about a third of a second."""
_PATIENCE = 30
"""Regions in a row with no gain, after which the search has stalled, and the regions grow."""
_Method = Callable[[Region, np.random.Generator, Goal], tuple[Floats | None, float]]
LOG = []


@dataclass
class _Family:
    """Regions of one shape, planned by one method. It learns how large they can be, and what they yield."""

    shape: Shape
    method: _Method
    share: float
    gain: float = 0.0
    effort: float = 0.0
    """Both are sums in which the past fades."""
    tries: int = 0

    def learn(self, gain: float, effort: float, aim: float) -> None:
        most = 1.0 if self.method is by_branching else float(os.environ.get("MS", 0.4))
        self.share = min(most, self.share * float(np.clip((aim / effort) ** 0.25, 0.7, 1.6)))
        self.gain, self.effort = 0.9 * self.gain + gain, 0.9 * self.effort + effort


class Replanning:
    """Improves `best`, with units in fractions. `tight` is its program, perhaps with more implied rows."""

    def __init__(self, best: Best, regions: Regions, tight: Program, pool: Executor) -> None:
        self._best, self._regions, self._tight, self._pool = best, regions, tight, pool
        self._random, self._aim = np.random.default_rng(int(os.environ.get("SEED", 0))), _EFFORT
        switches, shapes = best.program.switches.sum(), regions.shapes()
        self._families = [_Family(shape, by_branching, min(1.0, 30 / switches)) for shape in shapes]
        if not best.program.choices.any():  # to round those up can leave no solution
            self._families += [_Family(shape, by_diving, min(0.3, 200 / switches)) for shape in shapes if shape.is_wide]
        self._started: deque[tuple[_Family, Region, Future[tuple[Floats | None, float]]]] = deque()
        self._idle = self.stalls = 0

    @property
    def has_stalled(self) -> bool:
        return self._idle >= _PATIENCE

    def step(self, cores: int) -> None:
        """Takes the result of one region. With two cores a third region waits its turn, so that neither is idle."""
        best = self._best
        assert best.values is not None
        while len(self._started) < 2 * cores - 1:
            self._start(self._choose(), best.values)
        family, region, future = self._started.popleft()
        (found, effort), before, change = future.result(), best.objective, np.zeros(len(best.values))
        if found is not None:
            change[region.columns] = found
            if not best.offer(best.values + change):  # it may no longer fit
                best.offer(region.values + change)
        gain = max(0.0, -float(best.program.cost @ change))
        LOG.append(((family.shape, family.method.__name__), family.share, before - best.objective, gain, effort, best.program.switches[region.columns].sum(), len(region.columns)))
        family.learn(gain, effort, self._aim)
        self._idle = 0 if before - best.objective > 1e-5 * abs(before) else self._idle + 1
        if self._idle and not self._idle % _PATIENCE:
            self._aim, self.stalls = 1.5 * self._aim, self.stalls + 1

    def _start(self, family: _Family, values: Floats) -> None:
        program, goal, (random,) = self._tight, self._best.goal, self._random.spawn(1)
        free = self._regions.draw(family.shape, family.share * random.uniform(0.7, 1.3), values, random)
        region = Region(program, values, np.flatnonzero(free & (program.lower < program.upper)))

        def replan() -> tuple[Floats | None, float]:
            if not program.switches[region.columns].any():
                return None, 100
            # One region in a few dozen takes HiGHS a hundred times as long as the others.
            return family.method(region, random, replace(goal, deadline=min(goal.deadline, time.monotonic() + seconds)))

        seconds = self._aim / 500
        self._started.append((family, region, self._pool.submit(replan)))

    def _choose(self) -> _Family:
        """Each twice, and then mostly by its gain per effort."""
        family = min(self._families, key=lambda family: family.tries)
        if family.tries >= 2:
            rates = np.array([family.gain / (family.effort or 1) for family in self._families])
            chance = rates + (0.1 * rates.max() or 1)
            family = self._families[self._random.choice(len(chance), p=chance / chance.sum())]
        family.tries += 1
        return family
