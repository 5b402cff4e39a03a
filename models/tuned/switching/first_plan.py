"""A first setting of the switches. Units stay in fractions."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import TOLERANCE, Program
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Best, Goal, OutOfTimeError
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.switching.relax_and_fix import relax_and_fix
from rollplan.models.tuned.switching.timeline import is_long
from rollplan.models.tuned.tightening.arcs import Arcs

_ROUNDS = 4
NEARLY = 0.02
"""A guide is no more exact than this."""


def settle_near(guide: Floats, arcs: Arcs, best: Best, goal: Goal) -> None:
    """The switches that the guide has on are paid for, and slope scaling finds a way for any other goods.

    A guide is worth nothing until it is settled, so the first round may go into the goal's overtime.
    """
    program = arcs.program.without_implied()
    paid = np.where(program.switches, np.floor(guide + NEARLY).clip(program.lower, program.upper), program.lower)
    rest = np.where(program.switches, guide - paid, 0)
    fixed, patient = program.fixing(program.switches, paid[program.switches]), goal.with_overtime()
    if rest.max() < NEARLY and scale_slopes(fixed, arcs, best, patient):
        return
    dearer = np.where(program.switches & (program.cost > 0), 1 / rest.clip(0.01 if rest.max() > NEARLY else 1e-3, 1), 1)
    scale_slopes(replace(program, lower=paid), arcs, best, goal, dearer=dearer, first=patient)


def scale_slopes(
    program: Program,
    arcs: Arcs,
    best: Best,
    goal: Goal,
    rounds: int = _ROUNDS,
    dearer: Floats | float = 1,
    first: Goal | None = None,
) -> float | None:
    """Slope scaling (Kim and Pardalos, 1999). Gives the optimum of its first relaxation, if there is one in time.

    The relaxation pays for a tenth of a truck when it fills a tenth. Each round charges every switch what its use
    would really have cost in the last, so little-used lanes and runs grow dear and their goods move elsewhere.
    To start from the last basis is quicker on a long calendar, and slower on a wide network.
    """
    switches, cost = np.flatnonzero(program.switches & (program.cost > 0)), program.cost * dearer
    model, bound = highs.load(replace(program, cost=cost)), None
    for each in [first or goal] + [goal] * (rounds - 1):
        if highs.run(model, each.seconds_left) != highs.Status.kOptimal:
            break
        use = np.array(model.getSolution().col_value)
        bound = program.value(use) if bound is None else bound
        paid = rounded_up(program, use)
        if not best.offer(arcs.trimmed(paid)):
            best.offer(paid)
        used = switches[use[switches] > program.lower[switches] + TOLERANCE]
        slopes = program.cost[used] * np.minimum((paid - program.lower)[used] / (use - program.lower)[used], 1e3)
        if np.allclose(slopes, cost[used]):
            break
        cost[used] = slopes
        model.changeColsCost(len(used), used.astype(np.int32), slopes)
        if not is_long(program):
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
