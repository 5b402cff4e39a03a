"""The best plan of a solve so far, whichever method found it, with all that has been proven."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from rollplan.models.plan import Solution
from rollplan.models.problem import Rules


class Incumbent:
    """Less shortage is better if service comes first, and then less cost.

    The best plan is no more short than any other, so a bound on cost that came with another holds for it too.
    """

    def __init__(self, rules: Rules, keep: Callable[[Solution], None] | None) -> None:
        self._rules, self._keep = rules, keep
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
        if self.best is None or self._more_short(last, self.best) <= 0:
            return last
        best = self._merged(last)
        return replace(best, status="optimal" if best.gap <= self._rules.gap else "time_limit")

    def _merged(self, new: Solution) -> Solution:
        old = self.best
        if old is None:
            return new
        best = new if (self._more_short(new, old), new.objective) < (0, old.objective) else old
        bound = min(max(old.bound, new.bound), best.objective)
        least = max(old.shortage_bound, new.shortage_bound)
        if bound == best.bound and least == best.shortage_bound:
            return best
        return replace(best, bound=bound, shortage_bound=least)

    def _more_short(self, new: Solution, old: Solution) -> float:
        """By how much, as far as that counts. A solver's tolerance must not decide against a far cheaper plan."""
        if self._rules.service != "first":
            return 0
        before = old.plan.shortage
        more, demand = new.plan.shortage - before, before + float(old.plan.served.sum())
        return more if abs(more) > 1e-6 * min(demand, 10) + 1e-9 * demand else 0
