"""What a solve is given besides its problem."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from rollplan.models.plan import Plan, Solution

PATIENCE = 900
"""Seconds past `time_limit` that a solve may take to find a first plan, if it has none to fall back on."""


@dataclass
class Search:
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    keep: Callable[[Solution], None] | None = None
    """Takes each better plan found on the way, so that a solver which has to be killed leaves one behind."""
    overtime: float = -math.inf
    """Until when a solve that has found no plan goes on, though the deadline has passed."""
    may_stand_still: bool = False
    """Whether it is known to be valid to ship and make only what is firm."""
    known: Plan | None = None
    """A valid plan to start from."""
    stays_near: bool = False
    """Whether to better `known` step by step, and build no other plan from nothing."""

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def sharing(self, share: float) -> Search:
        """The same, with a share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)
