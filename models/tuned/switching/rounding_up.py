"""A dive on the first-order relaxation."""

from __future__ import annotations

import math
import os

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import TOLERANCE
from rollplan.models.tuned.solver.first_order import FirstOrder
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.switching.first_plan import NEARLY
from rollplan.models.tuned.tightening.arcs import Arcs

_SLIGHT = 0.25
"""A switch below this may stand for goods that should go another way."""
_STEPS, _PACE, _PW = eval(os.environ.get("DI", "150, 0.07, 0.3"))
"""Of the relaxation, between two roundings."""


def dive(
    relaxation: FirstOrder,
    arcs: Arcs,
    reluctance: float,
    random: np.random.Generator,
    goal: Goal,
    cutoff: float = math.inf,
) -> Floats | None:
    """Rounds up a few switches at a time, fullest first, and lets the relaxation adapt. Gives where it ends.

    With `reluctance`, a switch that is partly used grows up to that much dearer, and a slight one is not rounded but
    takes a toll of its goods, as in slope scaling. Both drive the goods onto the switches that are on.
    """
    program, values = relaxation.program, relaxation.values
    switches, lower, cost = np.flatnonzero(program.switches), program.lower.copy(), program.cost.copy()
    price, use = program.cost[switches].clip(0), np.full(len(cost), _SLIGHT)
    merit = (price + TOLERANCE) ** _PW * random.lognormal(0, 0.1, len(price))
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
        toll = np.where(lower == 0, program.cost * (1 / use.clip(0.01) - 1 / _SLIGHT).clip(0), 0)[arcs.gate] / arcs.most
        values = relaxation.step(cost + toll * (reluctance > 0), lower, _STEPS)
    return values if program.value(values) < cutoff else None
