"""Lexicographic optimisation: several measures of service in turn, each then held by a row, and last the cost.

One solve with all the measures weighted gives the first solution and a basis. A measure that it leaves at 0 needs no
solve of its own, and the others start close to their least.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Floats
from rollplan.models.service import Service
from rollplan.models.tuned.program import SMALL, TOLERANCE, Program
from rollplan.models.tuned.solver.goal import Goal, OutOfTimeError
from rollplan.models.tuned.solver.optimum import Optimiser
from rollplan.models.tuned.solver.parts import Parts
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.solver.service import Outcome, least_cost_at, scaled, with_shortage_at_most
from rollplan.models.tuned.solver.shortage import LeastShortage

_SERVICE_SHARE = 0.6
"""Of the time after the first solution. The rest, and what the measures leave over, goes to cost."""
_LAST_WEIGHT, _SPAN = 16, 256
"""For the first solution, in multiples of a program's price on shortage. More would trouble the simplex method."""
_DEAREST = 1e6
"""So would a weighted cost above this."""


def measures_then_cost(service: Service, measures: csr_array, program: Program, goal: Goal) -> Outcome:
    """`measures` is [measure, column]."""
    return scaled(lambda program, goal: _Turns(service, measures, program, goal).outcome(), program, goal)


class _Turns:
    def __init__(self, service: Service, measures: csr_array, program: Program, goal: Goal) -> None:
        self._all_measures, self._whole, self._goal = measures, program, goal
        self._weights, self._priorities = _LAST_WEIGHT * service.weights(_SPAN), len(service.ranks)
        self._parts = parts = Parts(program, goal)
        self._programs = list(parts.programs)
        """[part]: with the measures that have had their turn held."""
        self._measures = [measures[:, parts.columns(number)] for number in range(len(parts.programs))]
        self._is_proven = self._is_exact = True

    def outcome(self) -> Outcome:
        parts, goal, numbers = self._parts, self._goal, range(len(self._programs))
        parts.each(numbers, replace(goal.sharing(0.5), overtime=goal.with_overtime().deadline), self._begin)
        if parts.bound == math.inf:
            return Outcome(None, math.inf, is_proven=True)
        if not parts.are_worth_improving:
            return Outcome(parts.joined(), -math.inf, is_proven=False)
        parts.pass_on()
        for_service, least = goal.sharing(_SERVICE_SHARE), 0.0
        for measure in range(len(self._weights)):
            waiting = np.count_nonzero(self._levels()[measure:] > TOLERANCE)
            # Each part's bound takes the more urgent shortages as they stand, so it says little unless they are least.
            counts = self._is_proven and measure < self._priorities
            least += counts * self._settle(measure, for_service.sharing(min(1, 2 / (1 + waiting))))
            if goal.note_shortage:
                goal.note_shortage(least)
        held = list(zip(self._programs, parts.values, strict=True))
        outcome = least_cost_at(held, parts, None if self._is_exact or len(held) == 1 else self._whole_held(), goal)
        return replace(outcome, is_proven=outcome.is_proven and self._is_proven, shortage_bound=least)

    def _begin(self, number: int, goal: Goal) -> bool:
        program = self._programs[number].with_packs_as_choices()
        weighted = replace(program, service=self._weights @ self._measures[number])
        cost = weighted.weighted()
        weighted = replace(weighted, cost=cost / max(1, np.abs(cost).max() / _DEAREST))
        if not program.switches.any() and (program.has_estimate or len(program.cost) >= SMALL):
            with suppress(OutOfTimeError):
                if (relaxation := Relaxation(weighted, goal.with_overtime().sharing(0.9))).solve():
                    weighted = relaxation.with_basis()
                    self._programs[number] = replace(weighted, cost=program.cost, service=program.service)
        first = Optimiser(weighted, goal)
        first.begin(replace(goal, keep=None))
        values, is_hopeless = first.best.values, first.best.bound == math.inf
        self._parts.note(number, values, math.inf if is_hopeless else -math.inf)
        return values is not None or (self._goal.may_stand_still and not is_hopeless)

    def _settle(self, measure: int, goal: Goal) -> float:
        """Lowers a measure in every part, and holds it there. Gives its bound."""
        parts = self._parts
        stages = [
            LeastShortage(replace(program, service=own[[measure]].toarray()[0]))
            for program, own in zip(self._programs, self._measures, strict=True)
        ]

        def work(is_first_half: bool, number: int, share: Goal) -> None:
            stage, values = stages[number], parts.values[number]
            assert values is not None
            if is_first_half:
                stage.begin_at(values, share)
            else:
                stage.finish(replace(share, keep=lambda values, _: parts.keep(number, values, -math.inf)))
            parts.note(number, stage.values, -math.inf)

        parts.each(range(len(stages)), goal, partial(work, True))
        parts.each([number for number, stage in enumerate(stages) if not stage.is_proven], goal, partial(work, False))
        most, least = sum(stage.shortage for stage in stages), sum(stage.bound for stage in stages)
        if most:
            parts.pass_on()
        self._is_proven &= all(stage.is_proven for stage in stages) or most <= least * (1 + goal.gap)
        self._is_exact &= not any(stage.slack for stage in stages)
        self._programs = [
            _held(program, stage.program.service, stage.shortage)
            for program, stage in zip(self._programs, stages, strict=True)
        ]
        return least

    def _levels(self) -> Floats:
        """[measure]"""
        levels: Floats = self._all_measures @ self._parts.joined()
        return levels

    def _whole_held(self) -> Program:
        whole = self._whole
        for measure, level in enumerate(self._levels()):
            whole = _held(whole, self._all_measures[[measure]].toarray()[0], level)
        return whole


def _held(program: Program, measure: Floats, most: float) -> Program:
    if most <= 0:
        return program.fixing(measure > 0, 0)
    return replace(with_shortage_at_most(replace(program, service=measure), most), service=program.service)
