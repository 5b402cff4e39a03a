"""HiGHS's branch and bound, guarded against switches that are only nearly off."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rollplan.models.arrays import Flags, Floats
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Best, Goal, OutOfTimeError
from rollplan.models.tuned.solver.relaxation import Relaxation


def branch(
    program: Program,
    whole: Flags,
    goal: Goal,
    start: Floats | None = None,
    found: Callable[[Floats, float], object] | None = None,
    **options: Any,
) -> tuple[Floats | None, float]:
    """The best values with the `whole` columns whole, if any were found, and a bound. `found` sees those on the way.

    A switch of a millionth counts as off to HiGHS, yet under a ceiling of a billion it lets a thousand units pass for
    free. Where rounding such a switch breaks a row, both of its sides are searched with exact bounds.
    """
    if not (whole & (program.lower < program.upper)).any():
        return _relaxed(program, goal)
    raw, bound = _run(program, whole, goal, start, found, options)
    if raw is None:
        return None, bound
    values = _rounded(program, whole, raw)
    broken = program.excess(values) != 0
    if not broken.any():
        return values, bound
    best = Best(program, replace(goal, keep=None))
    best.prove(bound)
    best.offer(start)
    best.offer(_relaxed(program.fixing(whole, values[whole]), goal)[0])
    leak = np.abs(raw - values) * whole * (abs(program.matrix).T @ broken)
    if best.is_over or not leak.any():
        return best.values, bound

    def pass_on(values_there: Floats, _: float) -> None:
        if found:
            found(values_there, bound)  # the bound of one side says nothing of the other

    column, bounds = int(np.argmax(leak)), []
    split = min(max(math.floor(raw[column]), program.lower[column]), program.upper[column] - 1)
    for lower, upper in ((split + 1, program.upper[column]), (program.lower[column], split)):
        side = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
        side.lower[column], side.upper[column] = lower, upper
        values_there, bound_there = branch(side, whole, replace(goal, note_bound=None), None, pass_on, **options)
        best.offer(values_there)
        bounds.append(bound_there)
    return best.values, max(bound, min(bounds))


def _rounded(program: Program, whole: Flags, raw: Floats) -> Floats:
    return np.clip(np.where(whole, np.round(raw), raw), program.lower, program.upper)


def _relaxed(program: Program, goal: Goal) -> tuple[Floats | None, float]:
    relaxation = Relaxation(program, goal)
    try:
        return (relaxation.values, relaxation.objective) if relaxation.solve() else (None, math.inf)
    except OutOfTimeError:
        return None, -math.inf


def _run(
    program: Program,
    whole: Flags,
    goal: Goal,
    start: Floats | None,
    found: Callable[[Floats, float], object] | None,
    options: dict[str, Any],
) -> tuple[Floats | None, float]:
    if goal.nodes is not None:
        options = {"mip_max_nodes": goal.nodes} | options
    # HiGHS divides by the objective and the goal by the bound, which is the stricter.
    model = highs.load(program, whole, mip_rel_gap=goal.gap / (1 + goal.gap), mip_abs_gap=1e-7, **options)
    if start is not None:
        highs.start_from(model, start)
    if found:

        def pass_on(event: Any) -> None:
            found(_rounded(program, whole, np.array(event.data_out.mip_solution)), event.data_out.mip_dual_bound)

        model.cbMipImprovingSolution.subscribe(pass_on)
    if note_bound := goal.note_bound:
        model.cbMipInterrupt.subscribe(lambda event: note_bound(event.data_out.mip_dual_bound))
    highs.stop_when(model, goal.is_called_off)
    status = highs.run(model, goal.seconds_left)
    if status in highs.INFEASIBLE:
        return None, math.inf
    info = model.getInfo()
    stops = highs.Status.kTimeLimit, highs.Status.kObjectiveTarget, highs.Status.kSolutionLimit, highs.Status.kInterrupt
    if status != highs.Status.kOptimal and status not in stops:
        if options.get("presolve") != "off":
            return _run(program, whole, goal, start, found, options | {"presolve": "off"})
        return None, -math.inf
    return (np.array(model.getSolution().col_value) if highs.has_values(model) else None), info.mip_dual_bound
