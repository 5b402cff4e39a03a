"""The order in which the methods are tried: each one only if the gap is not yet proven."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import Kind, Program
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.diving import dive
from rollplan.models.tuned.solver.exchanges import exchange
from rollplan.models.tuned.solver.goal import Best, Goal, OutOfTimeError
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.solver.rounding import round_network, round_with_margins, search_nearby, snapped
from rollplan.models.tuned.switching.search import settle_switches


def optimise(program: Program, goal: Goal, start: Floats | None = None) -> Best:
    best = Best(program, goal)
    best.offer(start)
    with suppress(OutOfTimeError):
        if program.switches.any():
            _with_switches(best)
        else:
            _units_alone(best, exact=True)
    return best


def _units_alone(best: Best, exact: bool) -> None:
    program, goal = best.program, best.goal
    relaxation = Relaxation(program, goal)
    if not relaxation.solve():
        best.prove(math.inf)
        return
    relaxed, values, reduced, duals = relaxation.objective, relaxation.values, relaxation.reduced, relaxation.duals
    best.prove(_lifted(program, relaxed))
    best.duals = duals
    rounded, fractional = snapped(program, values)
    if not (fractional & program.whole).any():
        best.offer(rounded)
    if not best.is_over:
        round_with_margins(relaxation, best)
    if not best.is_over:
        exchange(best, reduced, duals)
    # In a single period, the search that follows is quicker.
    if not best.is_over and (best.values is None or (exact and goal.gap and program.cell[:, 0].max() > 0)):
        dive(relaxation, best, goal.sharing(0.5))
    if not best.is_over and ((exact and goal.gap) or best.values is None):
        search_nearby(program, values, reduced, best, goal.sharing(0.3), reach=2)
    if exact and not best.is_over:
        _branch_on_all(_within_reach(program, values, reduced, best.objective - relaxed), best)


def _with_switches(best: Best) -> None:
    """Switches first and units after, with some of the gap and the time left for the units."""
    program, goal = best.program, best.goal
    has_units = (program.kind == Kind.UNITS.value).any()
    loose_goal = replace(goal.sharing(0.88), gap=goal.gap * 0.8, keep=None) if has_units else goal
    loose = Best(program, loose_goal)
    loose.offer(best.values)

    def make_whole() -> None:
        best.prove(_lifted(program, loose.bound))
        if loose.values is not None and loose.objective < best.objective and not best.is_proven:
            best.offer(_whole_units(program, loose.values, goal) if has_units else loose.values)

    for _ in settle_switches(loose):
        make_whole()
    make_whole()
    if not best.is_over:
        _branch_on_all(program, best)


def _whole_units(program: Program, values: Floats, goal: Goal) -> Floats | None:
    """With the switches as they are. Where whole units do not fit the trucks, the fullest get one more."""
    program, switches = program.without_implied(), program.switches
    settled = Best(program.fixing(switches, values[switches]), replace(goal.sharing(0.5), keep=None))
    with suppress(OutOfTimeError):
        _units_alone(settled, exact=False)
    if settled.values is not None:
        return settled.values
    rounded = round_network(program, np.where(switches, np.round(values), values), program.cost, goal)
    if rounded is None:
        return None
    rest = np.flatnonzero(program.kind != Kind.UNITS.value)
    others, _ = program.around(rounded, rest, program.lower[rest], program.upper[rest])
    changes, _ = branch(others, others.switches, goal)
    if changes is None:
        return None
    rounded[rest] += changes
    return rounded


def _lifted(program: Program, bound: float) -> float:
    """The next whole number, if the objective counts whole units: a shortage does."""
    if program.cost is not program.service or math.isinf(bound):
        return bound
    counted = np.flatnonzero(program.cost)
    limits = program.row_upper[program.matrix[:, counted].indices]
    is_whole = (program.cost[counted] == 1).all() and program.kind[counted].all() and not (limits % 1).any()
    return math.ceil(bound - 1e-6 - 1e-14 * bound) if is_whole else bound


def _within_reach(program: Program, values: Floats, reduced: Floats, room: float) -> Program:
    """Narrows each column to where it can be in a plan that costs at most `room` more than the relaxation."""
    with np.errstate(divide="ignore"):
        reach = (room * (1 + 1e-6) + 1e-6) / np.where(np.abs(reduced) > 1e-6, np.abs(reduced), 0)
    reach = np.where(program.whole, np.floor(reach), np.where(reach < 1e6, np.ceil(reach), np.inf))
    reach[reach > 1e6] = np.inf
    upper = np.where(reduced > 0, np.minimum(program.upper, program.lower + reach), program.upper)
    lower = np.where(reduced < 0, np.maximum(program.lower, np.round(values) - reach - ~program.whole), program.lower)
    return replace(program, lower=lower, upper=upper)


def _branch_on_all(program: Program, best: Best) -> None:
    columns = np.flatnonzero(program.lower < program.upper)
    base = program.lower.copy()
    free, rows = program.around(base, columns, program.lower[columns], program.upper[columns])
    if not columns.size or np.delete(program.excess(base), rows).any():
        best.offer(base)
        best.prove(math.inf)
        return

    def offer(changes: Floats | None, bound: float) -> None:
        if changes is not None:
            values = base.copy()
            values[columns] += changes
            best.offer(values)
        best.prove(bound)

    start = None if best.values is None else (best.values - base)[columns]
    goal = best.branching_goal
    offer(*branch(free, free.whole, goal, start, offer, objective_target=best.target))
    if start is None and best.values is not None and not goal.seconds_left and not best.is_over:
        _branch_on_all(program, best)
