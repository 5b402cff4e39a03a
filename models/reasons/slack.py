"""The room that a plan leaves."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.limits import capacities
from rollplan.models.problem import Problem
from rollplan.models.reasons.course import Course, lacks


class Slack:
    """A node is a buffer in a period. Node 0 is the source of more goods."""

    def __init__(self, problem: Problem, used: Mapping[str, Floats], course: Course) -> None:
        self.problem, self.course, self.network, self.periods = problem, course, course.network, problem.committed
        self.node: Ints = 1 + np.arange(course.stock.size).reshape(course.stock.shape)
        self.steps: Ints = np.arange(len(self.periods))[:, None]
        self.loads = used["lane"]
        self.room = {kind: limit - used[kind] for kind, limit in capacities(problem, self.periods).items()}
        """[period, limit] by kind. What can be had at a price, by rent or overtime, has no limit."""
        for kind, price in ("storage", problem.overflow_cost), ("resource", problem.overtime_cost):
            self.room[kind] = np.where(np.isfinite(price.over(self.periods)), np.inf, self.room[kind])

    def buffer(self, nodes: Ints) -> Ints:
        buffers: Ints = (nodes - 1) % self.node.shape[1]
        return buffers

    def cannot_keep(self, surplus: Floats, arrives: Ints, buffer: Ints) -> Flags:
        """[period, anything]: whether what is left of a lot may find no room, then or later."""
        problem, network = self.problem, self.network
        room = np.minimum.accumulate(self.room["storage"][::-1])[::-1]
        if problem.rules.closing_stock == "zero" and self.periods.stop == len(problem.periods):
            room[:] = 0
        there = room[np.minimum(arrives, len(room) - 1), network.site[buffer]]
        return lacks(there, surplus * problem.space[network.product[buffer]])
