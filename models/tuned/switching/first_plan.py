"""A first setting of the switches. Units stay in fractions."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import TOLERANCE, Program, Role
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Best, Goal, OutOfTimeError
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.switching.regions import Regions
from rollplan.models.tuned.switching.relax_and_fix import relax_and_fix

_ROUNDS = 6


def first_plan(best: Best, regions: Regions) -> None:
    """Each site that only receives picks its deliveries alone, at the relaxation's prices. The rest follows."""
    program, goal = best.program, best.goal
    plain = program.without_implied()
    model = highs.load(plain)
    status = highs.run(model, goal.seconds_left)
    if status != highs.Status.kOptimal:
        best.prove(np.inf if status in highs.INFEASIBLE else -np.inf)
        return
    values, duals = np.array(model.getSolution().col_value), np.zeros(len(program.role))
    duals[program.role != Role.IMPLIED.value] = model.getSolution().row_dual
    best.prove(program.value(values))
    best.offer(rounded_up(program, values))
    settled = _deliveries(program, regions, duals, goal.sharing(0.4))
    if scale_slopes(settled.without_implied(), best, goal) is None:
        scale_slopes(plain, best, goal)


def _deliveries(program: Program, regions: Regions, duals: Floats, goal: Goal) -> Program:
    """The program with the switches of the lanes into such sites fixed."""
    lower, upper = program.lower.copy(), program.upper.copy()
    for leaf in regions.leaves:
        inside = regions.site == leaf
        priced = replace(program, cost=program.cost - program.matrix.T @ (duals * (program.balance & ~inside)))
        columns, rows = regions.around(inside)
        part = priced.part(rows, columns)
        values = _dive(part, goal)
        if values is not None:
            lower[columns[part.switches]] = upper[columns[part.switches]] = values[part.switches]
    return replace(program, lower=lower, upper=upper)


def _dive(program: Program, goal: Goal) -> Floats | None:
    """Rounds up the switch that is nearest to it, and solves again, until all are whole."""
    model = highs.load(program, presolve="off")
    while highs.run(model, goal.seconds_left) == highs.Status.kOptimal:
        values = np.array(model.getSolution().col_value)
        part = (values - np.floor(values + TOLERANCE)) * program.switches
        column = int(np.argmax(part))
        if part[column] <= TOLERANCE:
            return np.round(values)
        model.changeColBounds(column, np.ceil(values[column]), program.upper[column])
    return None


def scale_slopes(
    program: Program, best: Best, goal: Goal, rounds: int = _ROUNDS, is_warm: bool = False
) -> float | None:
    """Slope scaling (Kim and Pardalos, 1999). Gives the optimum of the relaxation, if there is one in time.

    The relaxation pays for a tenth of a truck when it fills a tenth. Each round charges every switch what its use
    would really have cost in the last, so little-used lanes and runs grow dear and their goods move elsewhere.
    To start from the last basis (`is_warm`) is quicker on a long calendar, and slower on a wide network.
    """
    switches, model = np.flatnonzero(program.switches & (program.cost > 0)), highs.load(program)
    cost, bound = program.cost.copy(), None
    for _ in range(rounds):
        if highs.run(model, goal.seconds_left) != highs.Status.kOptimal:
            break
        use = np.array(model.getSolution().col_value)
        bound = program.value(use) if bound is None else bound
        paid = rounded_up(program, use)
        best.offer(paid)
        used = switches[use[switches] > TOLERANCE]
        dearer = program.cost[used] * np.minimum(paid[used] / use[used], 1e3)
        if np.allclose(dearer, cost[used]):
            break
        cost[used] = dearer
        model.changeColsCost(len(used), used.astype(np.int32), dearer)
        if not is_warm:
            model.clearSolver()
    if bound is not None and switches.size and program.choices.any():
        best.offer(_with_choices_made(replace(program, cost=cost).without_implied(), goal))
    return bound


def _with_choices_made(program: Program, goal: Goal) -> Floats | None:
    relaxation = Relaxation(program, goal)
    with suppress(OutOfTimeError):
        if relaxation.solve() and (values := relax_and_fix(relaxation, program.choices, goal.sharing(0.5))) is not None:
            return rounded_up(program, values)
    return None


def rounded_up(program: Program, values: Floats) -> Floats:
    return np.where(program.switches, np.minimum(np.ceil(values - 1e-9), program.upper), values)
