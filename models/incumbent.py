"""The best plan of a solve so far, whichever method found it, with all that has been proven."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.fair_share import BANDS
from rollplan.models.plan import Plan, Solution
from rollplan.models.problem import Rules
from rollplan.models.service import Service


class Incumbent:
    """Less shortage is better if service comes first, and then less cost. A `service` stands in for the shortage.

    A bound that came with another plan holds for the best one too, if that is no worse by any measure.
    """

    def __init__(self, rules: Rules, keep: Callable[[Solution], None] | None, service: Service | None = None) -> None:
        self._rules, self._keep, self._service = rules, keep, service
        self.best: Solution | None = None

    def offer(self, solution: Solution) -> None:
        """Passes the best on, if this has bettered it or its bounds."""
        before, self.best = self.best, self._merged(solution)
        if self._keep and self.best is not before:
            self._keep(self.best)

    def or_better(self, last: Solution) -> Solution:
        """The answer, given an engine's last word."""
        if last.status != "optimal":
            return self._merged(last)
        if self.best is None or _first(self._more_short(last.plan, self.best.plan)) <= 0:
            return last
        best = self._merged(last)
        if self._service and not (self._more_short(best.plan, last.plan) <= 0).all():
            return last  # what the other gains is within the gap, and it may lose far more by a later measure
        return replace(best, status="optimal" if best.gap <= self._rules.gap else "time_limit")

    def _merged(self, new: Solution) -> Solution:
        old = self.best
        if old is None:
            return new
        more = self._more_short(new.plan, old.plan)
        best, other, more = (
            (new, old, more) if (_first(more), new.objective) < (0, old.objective) else (old, new, -more)
        )
        bound, least = best.bound, best.shortage_bound
        if (more <= 0).all():
            bound = min(max(bound, other.bound), best.objective)
        if self._service is None or (more[: len(self._service.ranks) - 1] <= 0).all():
            least = max(least, other.shortage_bound)
        if bound == best.bound and least == best.shortage_bound:
            return best
        return replace(best, bound=bound, shortage_bound=least)

    def _more_short(self, new: Plan, old: Plan) -> Floats:
        return more_short(self._rules, self._service, new, old)


def more_short(rules: Rules, service: Service | None, new: Plan, old: Plan) -> Floats:
    """[measure]: by how much, as far as that counts. A solver's tolerance must not outweigh a lower cost."""
    if rules.service != "first":
        return np.zeros(1)
    demand = old.shortage + float(old.served.sum())
    noise = 1e-6 * min(demand, 10) + 1e-9 * demand
    if service is None:
        more = np.array([new.shortage - old.shortage])
    else:
        more = service.measures(new) - service.measures(old)
        more[len(service.ranks) :] /= BANDS * len(old.periods)  # about what a unit can count
    return np.where(np.abs(more) > noise, more, 0)


def _first(differences: Floats) -> float:
    """The one that decides."""
    return float(next(iter(differences[differences != 0]), 0))
