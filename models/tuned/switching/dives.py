"""Dives on the first-order relaxation: switches are rounded up a few at a time, and the relaxation adapts."""

from __future__ import annotations

import math
import os
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import TOLERANCE
from rollplan.models.tuned.solver.first_order import FirstOrder
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.first_plan import NEARLY, settle_near
from rollplan.models.tuned.switching.regions import Regions, Shape
from rollplan.models.tuned.tightening.arcs import Arcs

_SLIGHT = 0.25
"""A switch below this may stand for goods that should go another way."""
_STEPS, _PACE, _SH, _TOL, _RP = eval(os.environ.get("DI", "250, 0.1, 0.4, 0.03, 0.25"))
"""Of the relaxation, between two roundings."""
_REPEATS = 4
"""For each unit of a run's length."""


class Dives:
    def __init__(self, relaxation: FirstOrder, arcs: Arcs, regions: Regions) -> None:
        self._relaxation, self._arcs, self._regions = relaxation, arcs, regions
        self._switches = np.flatnonzero(arcs.program.switches)

    def run(self, start: Floats, length: float, random: np.random.Generator, goal: Goal) -> Floats | None:
        """A short run is one dive from nothing. A longer one walks on from `start`, and gives None if it gains nothing.

        Each step of the walk frees a large region and dives again. It may go uphill a little, less so as it ends.
        """
        program, relaxation = self._arcs.program, self._relaxation.copy()
        if length == 1:
            return self._dive(relaxation, program.lower, random.uniform(0.3, 1.2), math.inf, random, goal)
        shapes, seconds, done = list({replace(shape, is_wide=True): 0 for shape in self._regions.shapes()}), goal.seconds_left, 0
        here, found, heat = start, None, _TOL * (program.value(start) - program.value(relaxation.values))
        while goal.seconds_left and (progress := max(done / _REPEATS / length, 1 - goal.seconds_left / seconds if length == math.inf else 0)) < 1:
            free = self._regions.draw(shapes[done % len(shapes)], _SH * random.uniform(0.5, 1.5), here, random)
            lower, done = np.where(program.switches & ~free, here, program.lower), done + 1
            cutoff, trial = program.value(here) + heat * (1 - progress) * random.exponential(), relaxation.copy()
            trial.step(program.cost, lower, 2 * _STEPS)
            reluctance, ended = random.uniform(0.3, 1.2) * (random.random() < _RP), Best(program, replace(goal, keep=None))
            if (guide := self._dive(trial, lower, reluctance, cutoff + heat, random, goal)) is not None:
                settle_near(guide, self._arcs, ended, goal)
            if ended.values is not None and ended.objective < cutoff:
                here, relaxation = ended.values, trial
                found = here if ended.objective < program.value(start if found is None else found) else found
        return found

    def _dive(
        self,
        relaxation: FirstOrder,
        lower: Floats,
        reluctance: float,
        cutoff: float,
        random: np.random.Generator,
        goal: Goal,
    ) -> Floats | None:
        """The fullest switches go first. None once the cost has passed `cutoff`.

        With `reluctance`, a switch that is partly used grows up to that much dearer, and a slight one is not rounded
        but takes a toll of its goods, as in slope scaling. Both drive the goods onto the switches that are on.
        """
        arcs, switches, program, values = self._arcs, self._switches, relaxation.program, relaxation.values
        lower, cost, price = lower.copy(), program.cost.copy(), program.cost[switches].clip(0)
        merit, use = (price + TOLERANCE) ** 0.3 * random.lognormal(0, 0.05, len(price)), np.full(len(cost), _SLIGHT)
        while goal.seconds_left and program.value(values) < cutoff:
            part = values[switches] - np.floor(values[switches] + NEARLY)
            if not (due := np.flatnonzero(part > (_SLIGHT if reluctance else NEARLY))).size:
                break
            fullest = due[np.argsort(-part[due] * merit[due])[: math.ceil(_PACE * len(due))]]
            raised = switches[np.union1d(fullest, due[part[due] > 0.93])]
            lower[raised] = np.minimum(np.ceil(values[raised]), program.upper[raised])
            unused = np.where(part > NEARLY, 1 - part, values[switches] < NEARLY)
            cost[switches] += 0.2 * (program.cost[switches] + reluctance * price * unused - cost[switches])
            use = np.where(values > 1e-3, use + 0.2 * (values - use), use)
            fee = np.where(lower == 0, program.cost * (1 / use.clip(0.01) - 1 / _SLIGHT).clip(0), 0)
            values = relaxation.step(cost + (reluctance > 0) * fee[arcs.gate] / arcs.most, lower, _STEPS)
        return values if program.value(values) < cutoff else None
