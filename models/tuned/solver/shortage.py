"""The least shortage of one part of a program."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import SMALL, TOLERANCE, Kind, Program
from rollplan.models.tuned.solver.goal import Goal, OutOfTimeError
from rollplan.models.tuned.solver.optimum import Optimiser, lifted, optimise
from rollplan.models.tuned.solver.relaxation import Relaxation

_SECONDS_TO_BOUND = 1


class LeastShortage:
    """A search that ignores cost leaves a dear solution, so the first one comes from a high price on shortage."""

    def __init__(self, program: Program) -> None:
        self.program = program.with_packs_as_choices()
        self.values: Floats | None = None
        self.shortage, self.bound = math.inf, 0.0
        self.is_proven = False
        """To within the gap."""
        self.price, self.least_weighted = program.shortage_price, -math.inf
        """No solution costs less than `least_weighted`, with its shortage at `price`."""
        self._priced: Optimiser | None = None
        self._alone: Optimiser | None = None

    @property
    def slack(self) -> float:
        """By how much another solution might be less short."""
        distance = self.shortage - self.bound
        return distance if distance > TOLERANCE + 1e-12 * self.bound else 0.0

    def begin(self, goal: Goal) -> None:
        """Finds a first solution, and a bound from the relaxation."""
        program, goal = self.program, replace(goal, keep=None)
        if program.switches.any():
            self._begin_with_switches(goal)
            return
        if program.has_estimate or len(program.cost) >= SMALL:
            self._find_basis_for_both(goal.with_overtime().sharing(0.9))
        self._alone = Optimiser(shortage_alone(self.program), goal)
        self._alone.begin(goal)
        self._take(self._alone.best.values, self._alone.best.bound, self._alone.best.is_optimal)

    def begin_at(self, values: Floats, goal: Goal) -> None:
        """In place of `begin`, where an earlier stage has left a solution. It stays unless another is less short."""
        self._take(values, 0.0)
        if self.slack:
            self._alone = self._optimiser_alone(goal)
            self._alone.begin(replace(goal, keep=None, overtime=-math.inf))
            best = self._alone.best
            self._take(best.values, best.bound, best.is_optimal)

    def _optimiser_alone(self, goal: Goal) -> Optimiser:
        alone = shortage_alone(self.program)
        optimiser = Optimiser(
            alone, goal, None if self.values is None else np.clip(self.values, alone.lower, alone.upper)
        )
        optimiser.best.prove(self.bound)
        return optimiser

    def _begin_with_switches(self, goal: Goal) -> None:
        self._priced = priced = Optimiser(replace(self.program, cost=self.program.weighted()), goal)
        priced.begin(goal)
        self.least_weighted = priced.best.bound
        self._take(priced.best.values, math.inf if priced.best.bound == math.inf else 0.0)
        if self.slack and priced.basis is not None:
            # A few pivots from that basis, which are worth a moment even past the deadline.
            moment = min(time.monotonic() + _SECONDS_TO_BOUND, goal.overtime)
            relaxation = Relaxation(
                _counting_shortage(priced.basis), replace(goal, deadline=max(goal.deadline, moment))
            )
            with suppress(OutOfTimeError):
                if relaxation.solve():
                    self._take(None, lifted(relaxation.program, relaxation.objective))

    def finish(self, goal: Goal) -> None:
        def keep(values: Floats, _: float) -> None:
            if self._take(values, 0.0) and goal.keep:
                goal.keep(values, -math.inf)

        if self._priced is not None:
            self._priced.fix_unrolled(replace(goal.sharing(0.7), keep=None))
            if (values := self._priced.best.values) is not None:
                keep(values, -math.inf)
            if not self.slack:
                return
        self._alone = self._alone or self._optimiser_alone(goal)
        best, following = self._alone.best, replace(goal, keep=keep, overtime=-math.inf)
        self._alone.finish(following)
        self._take(best.values, best.bound, best.is_optimal)
        if self.is_proven and self.slack:  # the last units are worth a short search
            best = optimise(best.program, replace(following, gap=0.0, nodes=200), best.values)
            self._take(best.values, best.bound)

    def _take(self, values: Floats | None, bound: float, is_proven: bool = False) -> bool:
        shortage = math.inf if values is None else float(self.program.service @ values)
        is_better = shortage < self.shortage - TOLERANCE
        if is_better:
            self.values, self.shortage = values, shortage
        self.bound = min(max(self.bound, bound), self.shortage)
        self.is_proven |= self.values is not None and (is_proven or not self.slack)
        return is_better

    def _find_basis_for_both(self, goal: Goal) -> None:
        """Shortage alone leaves the simplex a maze of ties. The basis that is best at the price solves both stages."""
        relaxation = Relaxation(replace(self.program, cost=self.program.weighted()), goal)
        with suppress(OutOfTimeError):
            if relaxation.solve():
                self.program = replace(relaxation.with_basis(), cost=self.program.cost)
                self.least_weighted = relaxation.objective


def shortage_alone(program: Program) -> Program:
    """With costs out of the objective, every switch that only buys room is on, and no discount is taken."""
    program = program.without_implied()
    free = _counting_shortage(program)
    bought = program.kind == Kind.SWITCH.value
    return free.fixing(bought, program.upper[bought]).fixing(program.kind == Kind.TIER.value, 0)


def _counting_shortage(program: Program) -> Program:
    return replace(program, cost=program.service, row_offset=np.zeros_like(program.row_offset), fixed_cost=0.0)
