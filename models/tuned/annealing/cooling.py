"""The schedule of an annealing."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.solver.goal import Goal

_STAGES = 250
"""Each at one temperature."""
_PASSES = (0.0, 0.72), (0.45, 0.14), (0.45, 0.14)
"""How far cooled each begins, and its share of the run."""


class Annealing(Protocol):
    def change(self, share: float, cooled: float, seed: int) -> None:
        """Tries this share of the changes of a trial. `cooled` goes from 0 to 1."""

    def guide(self) -> Floats:
        """[column]: the switches as they stand."""


def anneal(
    begin: Callable[[Floats], Annealing],
    start: Floats,
    length: float,
    random: np.random.Generator,
    goal: Goal,
    settle: Callable[[Floats], Floats | None],
) -> None:
    """A linear program finds better quantities for the same switches, so a long run warms up again from those."""
    passes, left = ((0.0, 1.0),) if length == 1 else _PASSES, 1.0
    for cooled, share in passes:
        annealing = begin(start)
        _cool(annealing, cooled, share * length, random, goal.sharing(0.95 * share / left))
        found, left = settle(annealing.guide()), left - share
        if found is None or goal.is_over:
            return
        start = found


def _cool(annealing: Annealing, cooled: float, length: float, random: np.random.Generator, goal: Goal) -> None:
    """By the count of its changes, and by the clock only where that would take too long."""
    seconds, progress, share, done = goal.seconds_left, 0.0, 0.1 / _STAGES, 0.0
    while progress < 1 and not goal.is_over:
        annealing.change(share, cooled + (1 - cooled) * progress, int(random.integers(2**31)))
        done += share
        late = 1 - goal.seconds_left / seconds if math.isfinite(seconds) else 0
        progress = max(done / length, late if length == math.inf else (late - 0.1) / 0.9)
        share = min(2 * share, done / max(progress, 1e-9) / _STAGES)
