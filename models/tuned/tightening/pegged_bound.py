"""The relaxation with each demand pegged, traced further back for as long as that can raise the bound."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.program import Role
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.tightening.arcs import Arcs
from rollplan.models.tuned.tightening.pegging import Pegged, Pegging, Trace
from rollplan.models.tuned.tightening.prices import may_be_priced

_FIRST_SHARES, _MOST_SHARES = 80_000, 600_000
"""The first take HiGHS a second or two."""
_LEAST_DEPTH = 4
"""Periods. A shorter trace gives a lower bound than the lot-sizing inequalities do."""


def shared_limits(arcs: Arcs) -> Flags:
    """[row]: the capacities. They tie the demands together, which makes the simplex method ten times as slow."""
    program = arcs.program
    shared: Flags = may_be_priced(program) & (program.role == Role.LIMIT.value) & (arcs.switch < 0)
    return shared


def pegged_optima(arcs: Arcs, goal: Goal) -> Iterator[tuple[Pegged, Floats]]:
    """Each bounds the program. None come where pegging would say nothing new, or is too large."""
    pegging = Pegging(arcs)
    trace, depth = _deepened(pegging, pegging.start(), None, len(arcs.need), _FIRST_SHARES)
    if depth < _LEAST_DEPTH:
        trace, more = _deepened(pegging, trace, None, _LEAST_DEPTH - depth, _MOST_SHARES // 2)
        depth += more
    while depth >= min(_LEAST_DEPTH, arcs.program.cell[:, 0].max() + 1) and pegging.tightens(trace):
        pegged = pegging.pegged(trace)
        model = highs.load(pegged.program)
        highs.stop_when(model, goal.is_called_off)
        if highs.run(model, goal.seconds_left) != highs.Status.kOptimal:
            return
        values = np.array(model.getSolution().col_value)
        yield pegged, values
        trace, more = _deepened(pegging, trace, pegging.cut_short(trace, pegged, values), depth, _MOST_SHARES)
        if not more:
            return
        depth += more


def _deepened(pegging: Pegging, trace: Trace, demands: Ints | None, periods: int, most: int) -> tuple[Trace, int]:
    for depth in range(periods):
        if (deeper := pegging.deeper(trace, demands, most)) is None:
            return trace, depth
        trace = deeper
    return trace, periods
