"""When a search may stop, and what it has so far."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import Program


class OutOfTimeError(Exception):
    """The deadline passed in a step that has nothing to show for itself."""


@dataclass(frozen=True)
class Goal:
    gap: float
    deadline: float
    keep: Callable[[Floats, float], None] | None = None
    """Takes each better solution and the bound at that time."""
    nodes: int | None = None
    """For a search that is worth only so much branching."""
    give_up: float = math.inf
    """When to stop searching if there is no solution yet, because the caller has an easier program to try."""
    overtime: float = -math.inf
    """Until when the search for a first solution may go on, though the deadline has passed."""
    may_stand_still: bool = False
    """Whether it is known to be valid to ship and make only what is firm."""
    note_shortage: Callable[[float], None] | None = None
    """Takes each better bound on the shortage."""
    is_futile: Callable[[Floats], bool] | None = None
    """Tells from a first solution that the caller will change the program, so that no time goes on improving it."""
    stays_near: bool = False
    """Whether a first setting of the switches is only bettered region by region, and no other is built."""
    needs_bound: bool = True
    is_called_off: Callable[[], bool] | None = None
    """For a search on the second core, which the first may end."""
    note_bound: Callable[[float], None] | None = None
    """Takes HiGHS's bound as it branches."""

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    @property
    def is_over(self) -> bool:
        return not self.seconds_left or bool(self.is_called_off and self.is_called_off())

    def sharing(self, share: float) -> Goal:
        """The same, with a share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)

    def with_overtime(self) -> Goal:
        return replace(self, deadline=max(self.deadline, self.overtime))

    def until_given_up(self) -> Goal:
        return replace(self, deadline=min(self.deadline, self.give_up))


class Best:
    """The best solution of a program so far, and the best proven bound. A bound of inf proves that there is none."""

    def __init__(self, program: Program, goal: Goal) -> None:
        self.program, self.goal = program, goal
        self.values: Floats | None = None
        self.objective = math.inf
        self.bound = -math.inf
        self.duals: Floats | None = None
        """Of the relaxation, if the program has no switches."""

    @property
    def target(self) -> float:
        """The highest objective that the bound proves to be within the gap."""
        if math.isinf(self.bound):
            return self.bound
        return self.bound + abs(self.bound) * (self.goal.gap + 1e-12) + 1e-7

    @property
    def is_proven(self) -> bool:
        return self.objective <= self.target

    @property
    def is_optimal(self) -> bool:
        """As `is_proven`, but for the millionth by which HiGHS lets its own best solution cheat."""
        return self.is_proven or self.objective <= self.target + 1e-6 * (1 + abs(self.target))

    @property
    def is_over(self) -> bool:
        return self.is_proven or self.goal.is_over

    @property
    def branching_goal(self) -> Goal:
        return self.goal.until_given_up() if self.values is None else self.goal

    def offer(self, values: Floats | None) -> bool:
        """Takes values whose whole columns are exactly whole, if they keep every bound and row, and cost less."""
        if values is None or (objective := self.program.value(values)) >= self.objective:
            return False
        if not self.program.bounds_allow(values) or self.program.excess(values).any():
            return False
        self.values, self.objective = values, objective
        self.pass_on()
        return True

    def pass_on(self) -> None:
        if self.goal.keep and self.values is not None and not self.is_proven:
            self.goal.keep(self.values, self.bound)

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self.objective))
