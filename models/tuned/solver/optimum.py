"""The order in which the methods are tried: each one only if the gap is not yet proven."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rollplan.models.arrays import Flags, Floats
from rollplan.models.tuned.program import Kind, Program
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.diving import dive
from rollplan.models.tuned.solver.exchanges import exchange
from rollplan.models.tuned.solver.goal import Best, Goal, OutOfTimeError
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.solver.rounding import round_with_margins, search_nearby, snapped
from rollplan.models.tuned.switching.first_plan import rounded_up
from rollplan.models.tuned.switching.relax_and_fix import is_rolled, relax_and_fix
from rollplan.models.tuned.switching.search import settle_switches
from rollplan.models.tuned.tightening.arcs import Arcs

_QUIET = 12
"""To make the units of a better plan whole, on the way, may take one part in so many of the time."""


def optimise(program: Program, goal: Goal, start: Floats | None = None) -> Best:
    optimiser = Optimiser(program, goal, start)
    optimiser.begin(goal)
    optimiser.finish(goal)
    return optimiser.best


class Optimiser:
    """A search in two halves, so that every part of a program has a solution before any is improved."""

    def __init__(self, program: Program, goal: Goal, start: Floats | None = None) -> None:
        self._has_prices = not program.switches.any()
        self.best = Best(program.with_packs_as_choices(), replace(goal, keep=None))
        self.best.offer(start)
        self.best.offer(program.known)
        self._has_start = self.best.values is not None
        self.best.offer(program.hint)
        self._root: _Root | None = None
        self.basis: Program | None = None
        """Where there are switches: the program without its implied rows, set to start at its relaxation's optimum."""

    def begin(self, goal: Goal) -> None:
        """Bounds by the relaxation and finds a first solution, if need be in overtime."""
        best = self.best
        has_start = best.values is not None
        best.goal = goal if has_start else goal.with_overtime()
        with suppress(OutOfTimeError):
            if best.program.switches.any():
                self._begin_with_switches(goal)
            else:
                self._root = _round_relaxation(best)
        if best.values is None and not best.is_over and goal.may_stand_still and best.program.switches.any():
            self._begin_briefly_or_stand_still(goal)
        if best.values is None and not best.is_over:
            _branch_on_all(best.program, best, mip_max_improving_sols=1)
        if best.is_proven:
            self._root = None

    def finish(self, goal: Goal) -> None:
        best, root, self._root = self.best, self._root, None
        best.goal = goal
        if best.is_over:
            return
        with suppress(OutOfTimeError):
            if best.program.switches.any():
                _with_switches(best)
            elif root := root or _round_relaxation(best):
                _search_units(root, best)

    def _begin_with_switches(self, goal: Goal) -> None:
        best, program = self.best, self.best.program
        if best.values is not None and not goal.needs_bound:
            return
        relaxation = Relaxation(program.without_implied(), best.goal)
        if not relaxation.solve():
            best.prove(math.inf)
            return
        best.prove(lifted(program, relaxation.objective))
        if self._has_prices:
            best.duals = relaxation.duals
        self.basis = relaxation.with_basis()
        if self._has_start or best.is_proven or (goal.stays_near and best.values is not None):
            return
        relaxation.goal, leisure = best.branching_goal, goal.sharing(0.7)
        self._offer_rounded(relax_and_fix(relaxation, program.choices, leisure))
        if best.values is None and (relaxation := Relaxation(self.basis, best.branching_goal)).solve():
            self._offer_rounded(relax_and_fix(relaxation, program.choices | _units(program), leisure))

    def _begin_briefly_or_stand_still(self, goal: Goal) -> None:
        """With packs on every level HiGHS can take long to find any solution, and the search of regions needs one."""
        best, program, patient = self.best, self.best.program, self.best.goal
        best.goal = goal.sharing(0.1)
        _branch_on_all(program, best, mip_max_improving_sols=1)
        best.goal = patient
        if best.values is None and not best.is_over and goal.seconds_left:
            still = program.fixing(
                _units(program) | program.switches, program.lower[_units(program) | program.switches]
            )
            best.offer(branch(still, still.whole, goal)[0])

    def fix_unrolled(self, goal: Goal) -> None:
        """Relax and fix again, with the whole calendar in view. That is slower, but can start a run weeks earlier."""
        best = self.best
        best.goal = goal
        if self.basis is not None and best.program.choices.any() and is_rolled(best.program):
            with suppress(OutOfTimeError):
                if (relaxation := Relaxation(self.basis, goal)).solve():
                    self._offer_rounded(relax_and_fix(relaxation, best.program.choices, goal, may_roll=False))

    def _offer_rounded(self, values: Floats | None) -> None:
        """Takes values whose choices are made."""
        best, program = self.best, self.best.program
        if values is None or best.offer(_if_whole(program, values := rounded_up(program, values))):
            return
        start = program if self.basis is None or program.choices.any() else self.basis
        best.offer(_whole_units(start, values, best.goal))


@dataclass(frozen=True)
class _Root:
    """The optimum of the relaxation, which rounding has since moved away from it."""

    relaxation: Relaxation
    objective: float
    values: Floats
    reduced: Floats


def _units(program: Program) -> Flags:
    return np.equal(program.kind, Kind.UNITS.value)


def _if_whole(program: Program, values: Floats) -> Floats | None:
    rounded, fractional = snapped(program, values)
    return None if (fractional & program.whole).any() else rounded


def _round_relaxation(best: Best) -> _Root | None:
    """For a program with no switches. Gives None if it has no solution."""
    program, goal = best.program, best.goal
    relaxation = Relaxation(program, goal)
    if not relaxation.solve():
        best.prove(math.inf)
        return None
    root = _Root(relaxation, relaxation.objective, relaxation.values, relaxation.reduced)
    best.prove(lifted(program, root.objective))
    best.duals = duals = relaxation.duals
    best.offer(_if_whole(program, root.values))
    if not best.is_over:
        round_with_margins(relaxation, best)
    if not best.is_over:
        exchange(best, root.reduced, duals)
    if best.values is None and not best.is_over:
        dive(relaxation, best, best.branching_goal.sharing(0.5))
    if best.values is None and not best.is_over:
        search_nearby(program, root.values, root.reduced, best, best.branching_goal.sharing(0.3), reach=2)
    return root


def _search_units(root: _Root, best: Best) -> None:
    program, goal = best.program, best.goal
    root.relaxation.goal = goal
    # In a single period, the search that follows is quicker.
    if not best.is_over and goal.gap and program.cell[:, 0].max() > 0:
        dive(root.relaxation, best, goal.sharing(0.5))
    if not best.is_over and goal.gap:
        search_nearby(program, root.values, root.reduced, best, goal.sharing(0.3), reach=2)
    if not best.is_over:
        _branch_on_all(_within_reach(program, root.values, root.reduced, best.objective - root.objective), best)


def _with_switches(best: Best) -> None:
    """Switches first and units after, with some of the gap and the time left for the units."""
    program, goal = best.program, best.goal
    has_units, tried, quiet_until = _units(program).any(), math.inf, -math.inf

    def offer_if_whole(values: Floats, bound: float) -> None:
        best.prove(lifted(program, bound))
        if not best.offer(_if_whole(program, values)):
            best.pass_on()

    loose_goal = replace(goal.sharing(0.88), gap=goal.gap * 0.8) if has_units else goal
    loose = Best(program, replace(loose_goal, keep=offer_if_whole))
    loose.offer(best.values)
    loose.prove(best.bound)

    def make_whole() -> float:
        """Gives the seconds that it took."""
        nonlocal tried
        started = time.monotonic()
        best.prove(lifted(program, loose.bound))
        if loose.values is None or loose.objective >= min(best.objective, tried) or best.is_proven:
            return 0.0
        tried = loose.objective
        best.offer(_whole_units(program, loose.values, goal))
        return time.monotonic() - started

    for _ in settle_switches(loose):
        if time.monotonic() > quiet_until and (seconds := make_whole()):
            quiet_until = time.monotonic() + _QUIET * seconds
            if has_units and best.values is not None and best.objective < tried + 0.01 * abs(tried):
                loose.goal = replace(loose.goal, deadline=max(loose_goal.deadline, goal.deadline - 1 - 3 * seconds))
    make_whole()
    # If the search in fractions ran out of time, HiGHS would only overrun what is left in its first round of cuts.
    if not best.is_over and ((loose.goal.seconds_left and goal.needs_bound) or best.values is None):
        _branch_on_all(program, best)


def _whole_units(program: Program, values: Floats, goal: Goal) -> Floats | None:
    """With the switches as they are. Where whole units do not fit the trucks, as few as can be get one more."""
    if not _units(program).any():
        return values
    program, switches = program.without_implied(), program.switches
    settled, bought = program.fixing(switches, values[switches]), switches & (program.kind == Kind.SWITCH.value)
    # A sliver of a truck is so dear that the rounding takes one only where goods cannot go another way.
    sliver = (program.cost + 1) * np.where(values > 0, 100, 1000) * bought
    settled = replace(
        settled,
        cost=program.cost + sliver,
        fixed_cost=program.fixed_cost - float(sliver @ values),
        kind=np.where(bought, np.int8(Kind.REAL), program.kind),
    )
    for may_rise in (bought & (values > 0), bought)[: 1 + (bought & (values == 0)).any()]:
        elastic = replace(settled, upper=np.where(may_rise, program.upper, settled.upper))
        best = Best(elastic, replace(goal.sharing(0.6), keep=None))
        with suppress(OutOfTimeError):
            _round_relaxation(best)
        if best.values is not None:
            return Arcs(program).trimmed(rounded_up(program, best.values))
    return None


def lifted(program: Program, bound: float) -> float:
    """The next whole number, if the objective counts whole units: a shortage does."""
    if program.cost is not program.service or math.isinf(bound):
        return bound
    counted = np.flatnonzero(program.cost)
    limits = program.row_upper[program.matrix[:, counted].indices]
    has_whole_limits = np.isfinite(limits).all() and not (limits % 1).any()
    is_whole = (program.cost[counted] == 1).all() and program.kind[counted].all() and has_whole_limits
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


def _branch_on_all(program: Program, best: Best, **options: Any) -> None:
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
    offer(*branch(free, free.whole, best.branching_goal, start, offer, objective_target=best.target, **options))
