"""What a solve is given besides its problem."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from rollplan.models.arrays import Floats
from rollplan.models.plan import Solution


@dataclass
class Search:
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    keep: Callable[[Solution], None] | None = None
    """Takes each better plan found on the way, so that a solver which has to be killed leaves one behind."""
    memory: dict[str, Floats] = field(default_factory=dict)
    """Prices that one solve leaves for the next to start from. They change its speed, never its proof."""

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())
