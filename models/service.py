"""What a solve minimises in turn, before cost, if service comes first."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rollplan.models.arrays import Floats, distinct, summed
from rollplan.models.claims import claims_of
from rollplan.models.fair_share import BANDS, Bands, in_each_period, over_all_periods
from rollplan.models.plan import Plan
from rollplan.models.window import Window


class Service:
    """The measures of a window that `ranks_shortage`: a lexicographic objective.

    First comes the shortage of each priority. With `fair_share` there follow how uneven it is over all periods, and,
    if there are several, how uneven in each.
    """

    def __init__(self, window: Window) -> None:
        self.window, self.claims = window, claims_of(window.problem, window.opening, window.periods)
        self.ranks = distinct(self.claims.rank)
        """Those that have a claim in this window, and so a measure."""

    @cached_property
    def overall(self) -> Bands | None:
        return over_all_periods(self.window, self.claims) if self.window.problem.rules.fair_share else None

    @cached_property
    def by_period(self) -> Bands | None:
        is_needed = self.window.problem.rules.fair_share and len(self.window.periods) > 1
        return in_each_period(self.window, self.claims) if is_needed else None

    def weights(self, span: float) -> Floats:
        """[measure]: for one objective that comes close to all in turn. Priorities go from about `span` at most to 1.

        A unit that waits for one period should outweigh a less urgent one that waits for all, and the several less
        urgent ones that would fit in its space.
        """
        above_last = np.arange(len(self.ranks))[::-1]
        ideal = max(8, len(self.window.periods) + 1 if self.claims.carries_backlog else 0)
        ratio = min(ideal, span ** (1 / max(1, len(self.ranks) - 1)))
        band = 1 / (4 * BANDS)
        fair = [weight for bands, weight in ((self.overall, band), (self.by_period, band / BANDS)) if bands]
        return np.append(np.maximum(ratio**above_last, above_last + 1), fair)

    def measures(self, plan: Plan) -> Floats:
        """[measure]"""
        shortage = self.claims.shortage(plan)
        total = shortage.sum(axis=0)
        by_rank = summed(total, np.searchsorted(self.ranks, self.claims.rank), len(self.ranks))
        pairs = (self.overall, total), (self.by_period, shortage)
        return np.append(by_rank, [bands.penalty(short) for bands, short in pairs if bands])
