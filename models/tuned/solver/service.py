"""The stages of a solve: a first plan for every part, then the least shortage, then the least cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import Program, Role
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.optimum import Optimiser, optimise
from rollplan.models.tuned.solver.parts import Parts
from rollplan.models.tuned.solver.relaxation import relaxed_bound
from rollplan.models.tuned.solver.shortage import LeastShortage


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


def least_cost(program: Program, goal: Goal) -> Outcome:
    return scaled(_least_cost, program, goal)


def least_shortage_then_cost(program: Program, goal: Goal) -> Outcome:
    return scaled(_least_shortage_then_cost if program.service.any() else _least_cost, program, goal)


def scaled(method: Callable[[Program, Goal], Outcome], program: Program, goal: Goal) -> Outcome:
    """HiGHS's tolerances are absolute, so a typical cost is brought near 1. A power of two changes no digit."""
    costs = np.abs(program.cost[:: 1 + len(program.cost) // 5000])
    scale = 2.0 ** -math.floor(math.log2(np.median(costs[costs > 0]))) if costs.any() else 1.0
    scale = min(max(scale, 1.0), 2.0**14)
    if scale > 1:
        offsets = {"row_offset": program.row_offset * scale, "fixed_cost": program.fixed_cost * scale}
        program = replace(program, cost=program.cost * scale, **offsets)  # type: ignore[arg-type]
        if keep := goal.keep:
            goal = replace(goal, keep=lambda values, bound: keep(values, bound / scale))
    outcome = method(program, goal)
    return replace(outcome, bound=outcome.bound / scale, duals=None if outcome.duals is None else outcome.duals / scale)


def _least_cost(program: Program, goal: Goal) -> Outcome:
    parts = Parts(program, goal)
    optimisers = [Optimiser(part, goal) for part in parts.programs]
    _minimise(parts, optimisers, goal)
    bests = [optimiser.best for optimiser in optimisers]
    if parts.bound == math.inf:
        return Outcome(None, math.inf, is_proven=True)
    is_proven = parts.are_solved and all(best.is_optimal for best in bests)
    return Outcome(parts.joined(), parts.bound, is_proven, parts.joined_duals([best.duals for best in bests]))


def _minimise(parts: Parts, optimisers: list[Optimiser], goal: Goal) -> None:
    def work(half: Callable[[Optimiser, Goal], None], number: int, share: Goal) -> bool:
        best = optimisers[number].best
        half(optimisers[number], replace(share, keep=partial(parts.keep, number)))
        parts.note(number, best.values, best.bound)
        if len(unproven()) > (not best.is_proven) and best.values is not None:
            parts.keep(number, best.values, best.bound)
        return best.values is not None or (goal.may_stand_still and best.bound < math.inf)

    def unproven() -> list[int]:
        return [number for number, optimiser in enumerate(optimisers) if not optimiser.best.is_proven]

    parts.each(range(len(optimisers)), goal, partial(work, Optimiser.begin))
    if unproven() and parts.are_worth_improving:
        parts.pass_on()
        parts.each(unproven(), goal, partial(work, Optimiser.finish))


def _least_shortage_then_cost(program: Program, goal: Goal) -> Outcome:
    parts = Parts(program, goal)
    stages = [LeastShortage(part) for part in parts.programs]

    def work(half: Callable[[LeastShortage, Goal], None], number: int, share: Goal) -> bool:
        stage = stages[number]
        half(stage, replace(share, keep=lambda values, _: parts.keep(number, values, -math.inf)))
        parts.note(number, stage.values, -math.inf)
        if goal.note_shortage and least() < math.inf:
            goal.note_shortage(least())
        return stage.values is not None or (goal.may_stand_still and stage.bound < math.inf)

    def least() -> float:
        return sum(stage.bound for stage in stages)

    first_half = replace(goal.sharing(0.5), overtime=goal.with_overtime().deadline)
    parts.each(range(len(stages)), first_half, partial(work, LeastShortage.begin))
    if least() == math.inf:
        return Outcome(None, math.inf, is_proven=True)
    if not parts.are_worth_improving:
        return Outcome(parts.joined(), -math.inf, is_proven=False, shortage_bound=least())
    parts.joint_bound = _priced_bound(stages) + (program.fixed_cost if len(stages) > 1 else 0)
    parts.pass_on()
    if unsettled := [number for number, stage in enumerate(stages) if stage.slack]:
        parts.each(unsettled, goal.sharing(0.5), partial(work, LeastShortage.finish))
        parts.pass_on()
    most = sum(stage.shortage for stage in stages)
    held = [(with_shortage_at_most(stage.program, stage.shortage), stage.values) for stage in stages]
    is_exact = len(stages) == 1 or not any(stage.slack for stage in stages)
    outcome = least_cost_at(held, parts, None if is_exact else with_shortage_at_most(program, most), goal)
    is_least = all(stage.is_proven for stage in stages) or most <= least() * (1 + goal.gap)
    return replace(outcome, is_proven=outcome.is_proven and is_least, shortage_bound=least())


def _priced_bound(stages: list[LeastShortage]) -> float:
    """On the cost of every solution with no more shortage, from the relaxations that put a price on shortage.

    What one part is short above its least may move to another, so it counts at the highest price.
    """
    bound = sum(stage.least_weighted - stage.price * stage.shortage for stage in stages)
    dearest = max(stage.price for stage in stages)
    bound -= sum((dearest - stage.price) * stage.slack for stage in stages)
    return bound - 1e-9 * sum(abs(stage.least_weighted) for stage in stages)


def least_cost_at(
    held: list[tuple[Program, Floats | None]], parts: Parts, whole: Program | None, goal: Goal
) -> Outcome:
    """`held` has each part, held to the shortage that it has, with its solution.

    The parts' bounds add up only if each has proved its shortage exactly. Otherwise a plan could be less short in one
    part, and spend that on saving cost in another, so the bound must come from the `whole`, held to their sum.
    """
    floor = parts.bound
    optimisers = [Optimiser(program, goal, values) for program, values in held]
    if whole is None:
        parts.joint_bound = None
        _minimise(parts, optimisers, goal)
        is_proven = all(optimiser.best.is_optimal for optimiser in optimisers)
        return Outcome(parts.joined(), parts.bound if is_proven else max(parts.bound, floor), is_proven)
    parts.joint_bound = max(floor, relaxed_bound(whole, goal.sharing(0.4)))
    _minimise(parts, optimisers, goal)
    parts.pass_on()
    best = optimise(whole, goal, parts.joined())
    best.prove(parts.bound)
    return Outcome(parts.joined() if best.values is None else best.values, best.bound, best.is_optimal)


def with_shortage_at_most(program: Program, most: float) -> Program:
    """Adds the limit as the last row."""
    return program.with_rows(csr_array(program.service[None]), np.array([most * (1 + 1e-15)]), Role.LIMIT)
