"""The jobs that raise the bound. Each also passes on the plans that it meets."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.cores import Found
from rollplan.models.tuned.switching.first_plan import settle_near
from rollplan.models.tuned.tightening.arcs import Arcs
from rollplan.models.tuned.tightening.pegged_bound import pegged_optima, shared_limits
from rollplan.models.tuned.tightening.prices import priced

_BOUND_ALONE = {
    "mip_find_analytic_centre": False,
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}
_STILL = 8.0
"""Seconds, after which a bound that has closed under 2% of the gap has stopped, if that is half of its time."""


def peg(arcs: Arcs, duals: Floats | None, goal: Goal, found: Found) -> None:
    """With `duals`, the capacities are priced. With none there must be none, and HiGHS branches on what is left."""
    program, pegged = arcs.program, None
    own = Best(program, replace(goal, keep=None))
    loose = arcs if duals is None else Arcs(priced(program, shared_limits(arcs), duals))
    for pegged, values in pegged_optima(loose, goal):
        own.prove(pegged.program.value(values))
        joined = pegged.joined @ values
        if not own.offer(np.where(program.switches, np.round(joined), joined)) or not own.is_proven:
            settle_near(joined, arcs, own, replace(goal, overtime=-math.inf))
        found(own.values, own.bound)
        if own.is_over:
            return
    if pegged and duals is None:

        def pass_on(values: Floats | None, bound: float) -> None:
            found(None if values is None else pegged.joined @ values, bound)

        pass_on(*branch(pegged.program, pegged.program.switches, goal, None, pass_on))


def branch_and_cut(program: Program, start: Floats | None, is_patient: bool, goal: Goal, found: Found) -> bool:
    """Unless it `is_patient`, it leaves the plan to the other core, and ends once the bound has all but stopped."""
    started, cost = time.monotonic(), math.inf if start is None else program.value(start)
    bound, marked, marked_at, has_stopped = -math.inf, -math.inf, started, False

    def note_bound(new: float) -> None:
        nonlocal bound, marked, marked_at
        if new > bound:
            bound = new
            found(None, bound)
        if bound - marked > 0.02 * (cost - bound):
            marked, marked_at = bound, time.monotonic()

    def is_over() -> bool:
        nonlocal has_stopped
        has_stopped |= math.isfinite(marked) and time.monotonic() - marked_at > max(_STILL, marked_at - started)
        return (has_stopped and not is_patient) or goal.is_over

    watched = replace(goal, is_called_off=is_over, note_bound=note_bound)
    found(*branch(program, program.switches, watched, start, found, **({} if is_patient else _BOUND_ALONE)))
    return not is_over()
