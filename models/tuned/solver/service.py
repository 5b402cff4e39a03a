"""Least shortage first, then least cost."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, vstack

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import SMALL, Kind, Program, Role
from rollplan.models.tuned.solver.goal import Goal, OutOfTimeError
from rollplan.models.tuned.solver.optimum import optimise
from rollplan.models.tuned.solver.relaxation import Relaxation


@dataclass(frozen=True)
class Outcome:
    values: Floats | None
    bound: float
    """On the cost. Inf proves that there is no solution."""
    is_proven: bool
    duals: Floats | None = None
    """[row], of the relaxation, where cost alone was minimised and there are no switches."""
    shortage_bound: float = 0.0
    """No solution has less shortage. Where that comes first, `bound` is on those with no more than `values`."""


def least_cost(program: Program, goal: Goal, start: Floats | None = None) -> Outcome:
    # HiGHS's tolerances are absolute, so a typical cost is brought near 1. A power of two changes no digit.
    costs = np.abs(program.cost[:: 1 + len(program.cost) // 5000])
    scale = 2.0 ** -math.floor(math.log2(np.median(costs[costs > 0]))) if costs.any() else 1.0
    scale = min(max(scale, 1.0), 2.0**14)
    if scale > 1:
        offsets = {"row_offset": program.row_offset * scale, "fixed_cost": program.fixed_cost * scale}
        program = replace(program, cost=program.cost * scale, **offsets)  # type: ignore[arg-type]
        if keep := goal.keep:
            goal = replace(goal, keep=lambda values, bound: keep(values, bound / scale))
    best = optimise(program, goal, start)
    return Outcome(best.values, best.bound / scale, best.is_optimal, None if best.duals is None else best.duals / scale)


def least_shortage_then_cost(program: Program, goal: Goal) -> Outcome:
    if not program.service.any():
        return least_cost(program, goal)
    least_weighted = -math.inf
    if program.has_estimate or (len(program.cost) >= SMALL and not program.switches.any()):
        program, least_weighted = _with_basis_for_both(program, goal.sharing(0.8))

    def cost_bound(values: Floats) -> float:
        """On every plan with no more shortage than this one."""
        bound = least_weighted - program.shortage_price * float(program.service @ values)
        return bound - 1e-9 * abs(least_weighted)

    keep = goal.keep
    first_goal = replace(goal.sharing(0.5), keep=keep and (lambda values, _: keep(values, cost_bound(values))))
    alone = shortage_alone(program)
    first = optimise(alone, first_goal)
    if first.values is None:
        return Outcome(None, math.inf if first.bound == math.inf else -math.inf, first.is_optimal)
    if first.is_optimal and first.objective > first.bound + 1e-6:  # the last units are worth a short search
        first.offer(optimise(alone, replace(first_goal, gap=0.0, nodes=200), first.values).values)
    second = least_cost(with_shortage_at_most(program, first.objective), goal, first.values)
    bound = second.bound if second.is_proven else max(second.bound, cost_bound(first.values))
    return Outcome(second.values, bound, first.is_optimal and second.is_proven, shortage_bound=max(first.bound, 0.0))


def _with_basis_for_both(program: Program, goal: Goal) -> tuple[Program, float]:
    """Shortage alone leaves the simplex a maze of ties. The basis that is best at a high price solves both stages.

    Also gives the optimum at that price.
    """
    relaxation = Relaxation(replace(program, cost=program.weighted()), goal)
    with suppress(OutOfTimeError):
        if relaxation.solve():
            return replace(relaxation.with_basis(), cost=program.cost), relaxation.objective
    return program, -math.inf


def shortage_alone(program: Program) -> Program:
    """With costs out of the objective, every switch that only buys room is on, and no discount is taken."""
    program = program.without_implied()
    free = replace(program, cost=program.service, row_offset=np.zeros_like(program.row_offset), fixed_cost=0.0)
    bought = program.kind == Kind.SWITCH.value
    return free.fixing(bought, program.upper[bought]).fixing(program.kind == Kind.TIER.value, 0)


def with_shortage_at_most(program: Program, most: float) -> Program:
    """Adds the limit as the last row."""
    return replace(
        program,
        matrix=vstack([program.matrix, csc_array(program.service[None])], format="csc"),
        row_lower=np.append(program.row_lower, -np.inf),
        row_upper=np.append(program.row_upper, most * (1 + 1e-15)),
        role=np.append(program.role, np.int8(Role.LIMIT)),
        row_offset=np.append(program.row_offset, 0),
        slack_rows=None if program.slack_rows is None else np.append(program.slack_rows, True),
        cell=np.vstack([program.cell, [-1, -1, -1]]),
    )
