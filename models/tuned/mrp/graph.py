"""A factory and a plan as plain arrays, and the steps on them that the compiled loops share.

Numba's cache notices changes only to a function's own file. After a change here, touch the files that import this one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.compiling import compiled

DUST = 1e-7


class Entries(NamedTuple):
    """A sparse matrix [activity, buffer or limit]."""

    first: Ints  # [activity + 1]
    column: Ints  # [entry]
    share: Floats  # [entry]


class Graph(NamedTuple):
    least: Floats  # [activity, period], and so are the next six
    most: Floats
    ends: Ints
    cost: Floats
    setup_cost: Floats
    minimum: Floats
    step: Floats
    takes: Entries
    gives: Entries
    uses: Entries
    usage: Floats  # [entry of `uses`, period]
    setup_usage: Floats  # [entry of `uses`, period]
    margin: Floats
    """[limit, period]: added to any excess, so that even a small one is worth moving a lot for. 0 with overtime."""
    safety: Floats  # [buffer, period], and so are the next two
    safety_penalty: Floats
    owed: Floats
    """How far below 0 the net stock may go, as backlog."""


class Course(NamedTuple):
    """A plan, which may break rules."""

    started: Floats  # [activity, period]
    net: Floats  # [buffer, period]: stock less backlog
    excess: Floats  # [limit, period]: use less capacity

    def copy(self) -> Course:
        return Course(self.started.copy(), self.net.copy(), self.excess.copy())


@compiled
def raised(quantity: float, minimum: float, step: float) -> float:
    if quantity <= DUST:
        return 0.0
    return max(minimum, math.ceil(quantity / step - 1e-9) * step if step else quantity)


@compiled
def lowered(quantity: float, minimum: float, step: float) -> float:
    if step and quantity < 1e18:
        quantity = math.floor(max(0.0, quantity) / step + 1e-9) * step
    return quantity if quantity >= max(minimum, DUST) else 0.0


@compiled
def change(graph: Graph, course: Course, activity: int, start: int, quantity: float) -> None:
    """Sets what starts then, with the stocks and the use of limits that follow."""
    size, takes, gives, uses = graph.least.shape[1], graph.takes, graph.gives, graph.uses
    before = course.started[activity, start]
    more, setups = quantity - before, int(quantity > 0) - int(before > 0)
    if more == 0:
        return
    course.started[activity, start] = quantity
    for entry in range(takes.first[activity], takes.first[activity + 1]):
        for period in range(start, size):
            course.net[takes.column[entry], period] -= more * takes.share[entry]
    for entry in range(gives.first[activity], gives.first[activity + 1]):
        for period in range(graph.ends[activity, start], size):
            course.net[gives.column[entry], period] += more * gives.share[entry]
    for entry in range(uses.first[activity], uses.first[activity + 1]):
        used = more * graph.usage[entry, start] + setups * graph.setup_usage[entry, start]
        course.excess[uses.column[entry], start] += used
