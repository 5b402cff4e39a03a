"""A dive on the first-order relaxation."""

from __future__ import annotations

import os

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import TOLERANCE
from rollplan.models.tuned.solver.first_order import FirstOrder
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.switching.first_plan import NEARLY
from rollplan.models.tuned.tightening.arcs import Arcs

_LEAST = 0.25
"""A switch below this is not rounded up, as it more likely stands for goods that should go another way."""
_WORK = 2e9
"""Entries of the matrix to read, which takes about five seconds."""


def dive(relaxation: FirstOrder, arcs: Arcs, random: np.random.Generator, goal: Goal) -> Floats:
    """Rounds up a few switches at a time, fullest first, and lets the relaxation adapt. Gives where it ends.

    A switch that is partly used grows dearer, and one that is hardly used takes a toll of its goods, as in slope
    scaling. Both drive the goods onto the switches that are on.
    """
    program, values = relaxation.program, relaxation.values
    switches, lower, cost = np.flatnonzero(program.switches), program.lower.copy(), program.cost.copy()
    price, use = program.cost[switches].clip(0), np.full(len(cost), _LEAST)
    pace, fewest = np.clip(600 * program.matrix.nnz / _WORK, 0.01, 0.1), 0
    reluctance, merit = random.uniform(*eval(os.environ.get("RL", "0.3, 1.2"))), (price + TOLERANCE) ** random.uniform(0.2, 0.5)
    while goal.seconds_left:
        part = values[switches] - np.floor(values[switches] + NEARLY)
        if not (due := np.flatnonzero(part > _LEAST)).size:
            break
        fewest = fewest or max(1, round(pace * len(due) / 8))
        fullest = due[np.argsort(-part[due] * merit[due])[: max(fewest, round(pace * len(due)))]]
        raised = switches[np.union1d(fullest, due[part[due] > 0.9])]
        lower[raised] = np.minimum(np.ceil(values[raised]), program.upper[raised])
        unused = np.where(part > NEARLY, 1 - part, values[switches] < NEARLY)
        cost[switches] += 0.2 * (program.cost[switches] + reluctance * price * unused - cost[switches])
        use = np.where(values > 1e-3, use + 0.2 * (values - use), use)
        toll = np.where(lower == 0, program.cost * (1 / use.clip(0.01) - 1 / _LEAST).clip(0), 0)[arcs.gate] / arcs.most
        values = relaxation.step(cost + toll, lower, 200)
    return values
