"""Relax and fix: whole numbers period by period, while the rest of the calendar stays in fractions and makes up for it.

Rounding up is a planner's lot-for-lot rule. An order is raised to its minimum load or to a whole pack, and the
relaxation then orders less in the periods that follow. Each step is a few pivots from the last.
"""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.program import TOLERANCE
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.switching.timeline import Timeline

_NEARLY_OFF = 1e-9
"""A switch is a load over its ceiling, and so can be on at far below the tolerance for units."""


class RelaxAndFix:
    """Starts from a solved relaxation, whose goal sets the deadline. Once `leisure` is out of time, it hurries."""

    def __init__(self, relaxation: Relaxation, leisure: Goal) -> None:
        program = relaxation.program
        self._relaxation, self._leisure = relaxation, leisure.sharing(0.5)
        self._lower, self._upper = program.lower.copy(), program.upper.copy()

    def settle(self, whole: Flags) -> Floats | None:
        """Values with these columns whole, or None at a dead end. Raises `OutOfTimeError`."""
        relaxation, stride = self._relaxation, 1.0
        if not whole.any():
            return relaxation.values
        period = Timeline(relaxation.program).period
        while True:
            values = np.where(whole, np.clip(relaxation.values, self._lower, self._upper), relaxation.values)
            distance = np.abs(values - np.round(values))
            columns = np.flatnonzero(whole & (distance > np.where(values < 0.5, _NEARLY_OFF, TOLERANCE)))
            if not columns.size:
                return np.where(whole, np.round(values), values)
            if not self._leisure.seconds_left:
                stride *= 1.2
            columns = columns[period[columns] < period[columns].min() + int(stride)]
            if not self._round(columns, values[columns]):
                return None

    def _round(self, columns: Ints, values: Floats) -> bool:
        """All up if that leaves no more short. Otherwise half of them, down to one, which takes its cheaper side."""
        relaxation = self._relaxation
        service = relaxation.program.service
        shortage = service @ relaxation.values
        while True:
            lower, upper = self._lower[columns], self._upper[columns]
            up, down = (np.ceil(values), upper), (lower, np.floor(values))
            cost_up = self._cost(columns, *up)
            if cost_up < np.inf and (service @ relaxation.values <= shortage + TOLERANCE):
                return True
            if len(columns) == 1 or not self._leisure.seconds_left:
                cost_down = self._cost(columns, *down)
                if cost_down < cost_up or (cost_up < np.inf and self._cost(columns, *up) < np.inf):
                    return True
                if len(columns) == 1:
                    return False
            self._limit(columns, lower, upper)
            nearest_to_up = np.argsort(np.ceil(values) - values, kind="stable")[: len(columns) // 2]
            columns, values = columns[nearest_to_up], values[nearest_to_up]

    def _cost(self, columns: Ints, lower: Floats, upper: Floats) -> float:
        self._limit(columns, lower, upper)
        return self._relaxation.objective if self._relaxation.solve() else np.inf

    def _limit(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        self._relaxation.limit_columns(columns, lower, upper)
