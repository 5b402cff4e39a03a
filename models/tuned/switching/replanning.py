"""Large neighbourhood search: plans one region again at a time on each core, while the rest stands still.

Effort is counted in iterations and not in seconds, and results are taken in the order of their start. So the same input
takes the same path on any night.
"""

from __future__ import annotations

from collections import deque
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace

import numpy as np

from rollplan.models.arrays import Flags, Floats
from rollplan.models.tuned.program import Program, Role
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.regions import Regions, Shape

_QUICK = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_max_nodes": 60,
    "mip_pscost_minreliable": 0,
}
"""HiGHS's options for a small program of which a good solution is wanted, and no proof."""
_EFFORT = 1500.0
"""What a region should take to begin with, in simplex iterations on a small one: about a third of a second."""
_SWITCHES = 40
"""In a region, to begin with."""
_PATIENCE = 30
"""Regions in a row with no gain, after which the search has stalled, and the regions grow."""


@dataclass
class _Family:
    """Regions of one shape. It learns how large they can be, and what they yield."""

    shape: Shape
    share: float
    gain: float = 0.0
    effort: float = 0.0
    """Both are sums in which the past fades."""
    tries: int = 0

    def learn(self, gain: float, effort: float, aim: float) -> None:
        self.share = min(1.0, self.share * float(np.clip((aim / effort) ** 0.25, 0.7, 1.6)))
        self.gain, self.effort = 0.9 * self.gain + gain, 0.9 * self.effort + effort


class Replanning:
    """Improves `best`, with units in fractions. `tight` is its program, perhaps with more implied rows."""

    def __init__(self, best: Best, regions: Regions, tight: Program, pool: Executor) -> None:
        self._best, self._regions, self._tight, self._pool = best, regions, tight, pool
        self._random, self._aim = np.random.default_rng(0), _EFFORT
        share = min(1.0, _SWITCHES / best.program.switches.sum())
        self._families = [_Family(shape, share) for shape in regions.shapes()]
        self._started: deque[tuple[_Family, Floats, Future[tuple[Floats, float]]]] = deque()
        self._idle = 0

    @property
    def has_stalled(self) -> bool:
        return self._idle >= _PATIENCE

    def step(self, cores: int) -> None:
        """Takes the result of one region. With two cores a third region waits its turn, so that neither is idle."""
        best = self._best
        assert best.values is not None
        while len(self._started) < 2 * cores - 1:
            family = self._choose()
            free = self._regions.draw(family.shape, family.share, best.values, self._random)
            future = self._pool.submit(_replan, self._tight, best.values, free, self._aim, best.goal)
            self._started.append((family, best.values, future))
        family, start, future = self._started.popleft()
        (change, effort), before = future.result(), best.objective
        if not best.offer(best.values + change):  # it may no longer fit
            best.offer(start + change)
        family.learn(max(0.0, -float(best.program.cost @ change)), effort, self._aim)
        self._idle = 0 if before - best.objective > 1e-5 * abs(before) else self._idle + 1
        if self._idle and not self._idle % _PATIENCE:
            self._aim *= 1.5

    def _choose(self) -> _Family:
        """Each twice, and then mostly by its gain per effort."""
        family = min(self._families, key=lambda family: family.tries)
        if family.tries >= 2:
            rates = np.array([family.gain / (family.effort or 1) for family in self._families])
            chance = rates + (0.1 * rates.max() or 1)
            family = self._families[self._random.choice(len(chance), p=chance / chance.sum())]
        family.tries += 1
        return family


def _replan(program: Program, values: Floats, free: Flags, aim: float, goal: Goal) -> tuple[Floats, float]:
    """The change that pays best among the free columns, and the effort that it took."""
    change, columns = np.zeros(len(free)), np.flatnonzero(free & (program.lower < program.upper))
    if not program.switches[columns].any():
        return change, 100
    part, _ = program.around(values, columns, program.lower[columns], program.upper[columns])
    # The plan may be beyond a link, which only an optimum must keep.
    is_link = part.role == Role.IMPLIED.value
    part = replace(part, row_upper=np.where(is_link, np.maximum(part.row_upper, 0), part.row_upper))
    model = highs.load(part, part.switches, **_QUICK, mip_rel_gap=min(goal.gap / 4, 2e-5))
    highs.start_from(model, np.zeros(len(columns)))
    # Now and then a region would take a hundred times as long as the others, and HiGHS has no limit on iterations.
    highs.run(model, min(goal.seconds_left, aim / 500))
    if highs.has_values(model):
        found = np.array(model.getSolution().col_value)
        change[columns] = np.where(part.switches, np.round(found), found)
    return change, 100 + len(columns) / 10 + model.getInfo().simplex_iteration_count * (1 + len(columns) / 2000)
