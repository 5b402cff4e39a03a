"""Whole numbers period by period, while the later periods stay in fractions and make up for it.

This is a planner's lot-for-lot rule. An order is raised to its minimum load or to a whole pack, and the relaxation
then orders less in the periods that follow. Each step is a few pivots from the last.
"""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.program import TOLERANCE
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.relaxation import Relaxation

_NEARLY_OFF = 1e-9
"""A switch is a load over its ceiling, and so can be on at far below the tolerance for units."""
_MOST_ROUNDINGS = 50
"""Of one column. Where recipes do not come out even, each rounding can call for another without end."""


class LotForLot:
    """Starts from a solved relaxation, whose goal sets the deadline. Once `leisure` is out of time, it hurries.

    `worth` is the most that it may cost to keep one unit on its way.
    """

    def __init__(self, relaxation: Relaxation, worth: float, leisure: Goal) -> None:
        program = relaxation.program
        self._relaxation, self._worth, self._leisure = relaxation, worth, leisure
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        # HiGHS would perturb the costs anew for each solve, and spend hundreds of pivots on breaking the ties again.
        highs.configure(relaxation.highs, dual_simplex_cost_perturbation_multiplier=0.0)

    def settle(self, whole: Flags, period: Ints) -> Floats | None:
        """Values with these columns whole, or None at a dead end. Raises `OutOfTimeError`."""
        stride, roundings = 1.0, np.zeros(len(whole))
        while (columns := self._fractional(np.flatnonzero(whole))).size:
            if not self._leisure.seconds_left:
                stride *= 1.3
            columns = columns[period[columns] < period[columns].min() + min(stride, 1e6) // 1]
            roundings[columns] += 1
            if roundings[columns].max() > _MOST_ROUNDINGS or not self._round(columns):
                return None
        values = self._relaxation.values
        return np.where(whole, np.clip(np.round(values), self._lower, self._upper), values)

    def _fractional(self, columns: Ints) -> Ints:
        values = np.clip(self._relaxation.values[columns], self._lower[columns], self._upper[columns])
        return np.extract(np.abs(values - np.round(values)) > np.where(values < 0.5, _NEARLY_OFF, TOLERANCE), columns)

    def _round(self, columns: Ints) -> bool:
        """All go up if that leaves no more short.

        Otherwise each is rewarded for going up by what its goods are worth, and those that stop halfway go down.
        """
        relaxation, program = self._relaxation, self._relaxation.program
        values, lower, upper = relaxation.values[columns], self._lower[columns], self._upper[columns]
        floor, part = np.floor(values), values % 1
        shortage = program.service @ relaxation.values
        if self._holds(columns, floor + 1, upper) and program.service @ relaxation.values <= shortage + TOLERANCE:
            return True
        size = abs(program.matrix[:, columns]).max(axis=0).toarray()
        reward = self._worth * np.maximum(1, size * part) / np.maximum(1 - part, 0.05)
        self._limit(columns, lower, floor + 1)
        relaxation.reprice(columns, program.cost[columns] - reward)
        is_solved = relaxation.solve()
        relaxation.reprice(columns, program.cost[columns])
        if not is_solved:
            return False
        reached = relaxation.values[columns]
        goes_up = reached > floor + 1 - TOLERANCE
        goes_down = ~goes_up & ((reached > floor + _NEARLY_OFF) | ~goes_up.any())
        lower = np.where(goes_up, floor + 1, lower)
        if self._holds(columns, lower, np.where(goes_down, floor, upper)):
            return True
        if not self._holds(columns, lower, upper):
            return False
        # Some load must leave, being firm or in the way. One column at a time then finds which.
        if goes_up.any():
            return True
        fullest = np.argmax(reached - floor, keepdims=True)
        sides = (floor[fullest] + 1, upper[fullest]), (lower[fullest], floor[fullest])
        return any(self._holds(columns[fullest], *side) for side in sides)

    def _holds(self, columns: Ints, lower: Floats, upper: Floats) -> bool:
        self._limit(columns, lower, upper)
        return self._relaxation.solve()

    def _limit(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        self._relaxation.limit_columns(columns, lower, upper)
