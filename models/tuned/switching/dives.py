"""A dive on the first-order relaxation: switches are rounded up a few at a time, and the relaxation adapts."""

from __future__ import annotations

import math

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import TOLERANCE
from rollplan.models.tuned.solver.first_order import FirstOrder
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.switching.first_plan import NEARLY
from rollplan.models.tuned.switching.timeline import Timeline
from rollplan.models.tuned.tightening.arcs import Arcs

_SLIGHT = 0.25
"""A switch below this may stand for goods that should go another way."""
_PACE = 0.1
"""The share of the open switches that the shortest dive rounds at once."""
_WORK = 3e6
"""Entries of the matrix. A small one has time for a share as small as its part of these."""
_STEPS = 100, 300
"""Of the relaxation between two roundings, in the shortest dive and in a long one."""


def dive(relaxation: FirstOrder, arcs: Arcs, length: float, random: np.random.Generator, goal: Goal) -> Floats:
    """Full, dear and early switches go first. A longer dive takes fewer at a time. Gives where it ends.

    Every short dive, and some long ones, are reluctant: a switch that is partly used grows dearer, and a slight one is
    not rounded but takes a toll of its goods, as in slope scaling. Both drive the goods onto the switches that are on.
    """
    relaxation, program, timeline = relaxation.copy(), relaxation.program, Timeline(arcs.program)
    switches, values = np.flatnonzero(program.switches), relaxation.values
    lower, cost, price = program.lower.copy(), program.cost.copy(), program.cost[switches].clip(0)
    early = np.exp(-0.5 * timeline.period[switches] / timeline.periods)
    merit, use = (price + TOLERANCE) ** 0.3 * early * random.lognormal(0, 0.05, len(price)), np.full(len(cost), _SLIGHT)
    reluctance = random.uniform(0.3, 1.2) * (length == 1 or random.random() < 0.3)
    pace, seconds = min(_PACE, program.matrix.nnz / _WORK) / length**2, goal.seconds_left
    while not goal.is_over:
        part = values[switches] - np.floor(values[switches] + NEARLY)
        if not (due := np.flatnonzero(part > (_SLIGHT if reluctance else NEARLY))).size:
            break
        hurry = 0.5 * max(0.0, 1 - 2 * goal.seconds_left / seconds) if math.isfinite(seconds) else 0
        raised = switches[due[np.argsort(-part[due] * merit[due])[: int((pace + hurry) * len(due)) + 1]]]
        lower[raised] = np.minimum(np.ceil(values[raised]), program.upper[raised])
        unused = np.where(part > NEARLY, 1 - part, values[switches] < NEARLY)
        cost[switches] += 0.2 * (program.cost[switches] + reluctance * price * unused - cost[switches])
        use = np.where(values > 1e-3, use + 0.2 * (values - use), use)
        fee = np.where(lower == 0, program.cost * (1 / use.clip(0.01) - 1 / _SLIGHT).clip(0), 0)
        values = relaxation.step(cost + (reluctance > 0) * fee[arcs.gate] / arcs.most, lower, _STEPS[length > 1])
    return values
