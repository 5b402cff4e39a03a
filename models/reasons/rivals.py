"""Whether what a limit let through went to a higher priority."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints, distinct, places
from rollplan.models.links import Links
from rollplan.models.problem import Problem
from rollplan.models.reasons.course import LIMITS


class Rivals:
    """The most urgent priority that is served from each cell, by the lanes and the runs that the plan uses.

    `served` are cells, and `priority` has an entry for each. A blank priority is inf.
    """

    def __init__(self, problem: Problem, links: Links, legs: Ints, runs: Flags, served: Ints, priority: Floats) -> None:
        (maker, made, _), (taker, taken, _) = problem.outputs, problem.inputs
        maker, made, taker, taken = maker[runs[maker]], made[runs[maker]], taker[runs[taker]], taken[runs[taker]]
        source, target = links.ends(legs)
        self._cell = distinct(served, source, target, made, taken)
        cells = len(self._cell)
        giver = np.r_[places(self._cell, np.r_[source, taken]), cells + maker]
        getter = np.r_[places(self._cell, target), cells + taker, places(self._cell, made)]
        urgency = np.full(cells + len(runs) + 1, np.inf)  # [cell, then process, then none]
        np.minimum.at(urgency, places(self._cell, served), priority)
        while (sooner := urgency[getter] < urgency[giver]).any():
            np.minimum.at(urgency, giver[sooner], urgency[getter[sooner]])
        self._urgency, draws = urgency, problem.processes.draws
        self._shared = {
            "lane": np.full(len(problem.lanes), np.inf),
            "resource": np.full(len(problem.resources), np.inf),
        }
        np.minimum.at(self._shared["lane"], legs // len(problem.products), urgency[places(self._cell, target)])
        np.minimum.at(self._shared["resource"], draws.resource, urgency[cells + draws.process])

    def urgency(self, kind: Ints, limit: Ints, cell: Ints) -> Floats:
        """Of the demand that competes for each limit, which keeps goods from a cell."""
        found = np.where(kind >= 0, self._urgency[places(self._cell, cell.ravel())].reshape(cell.shape), np.inf)
        for name, shared in self._shared.items():
            here = kind == list(LIMITS).index(name)
            found[here] = np.minimum(found[here], shared[limit[here]])
        return found
