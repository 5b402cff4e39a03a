"""How uneven a shortage is, as convex, piecewise linear penalties that both engines minimise.

A shortage is cut into bands, each a fortieth of a base, and a unit in the n-th band counts n. Of a demand of 200, the
first 5 units short count 1 each, the next 5 count 2, and so on. The penalty falls whenever a unit of shortage moves to
a lower band, so at its least, all the claims between which goods could move end in one band, 2.5 points wide.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.claims import Claims, claims_of
from rollplan.models.window import Window

BANDS = 40
"""Up to the whole base."""
_EDGES = np.r_[np.arange(1, BANDS + 1) / BANDS, 1.2 ** np.arange(1, 24), np.inf]
"""In bases. A backlog can grow to many periods' demand, and there each band ends a fifth further on."""
_SAMPLE = 2000
"""Claims."""


@dataclass(frozen=True)
class Bands:
    """Arrays are [band]. A claim's bands come in the order in which a shortage fills them."""

    owner: Ints
    """The flat index of the shortage that it is a part of."""
    start: Floats
    width: Floats
    weight: Floats

    def penalty(self, shortage: Floats) -> float:
        return float(self.weight @ np.clip(shortage.ravel()[self.owner] - self.start, 0, self.width))


def over_all_periods(window: Window, claims: Claims) -> Bands:
    """For shortage [claim], summed over the window. It evens out the fill rates, with the earlier windows counted."""
    return _bands(window, _all_wanted(claims), claims.most_short.sum(axis=0), claims.opening.missed)


def in_each_period(window: Window, claims: Claims) -> Bands:
    """For shortage [period, claim]. It keeps a site from getting all in some periods and nothing in others."""
    most = claims.most_short
    if claims.carries_backlog:
        usual = _all_wanted(claims) / (window.stop - window.problem.committed.start)
        return _bands(window, np.tile(usual, len(most)), most.ravel(), 0.0)
    bands = _bands(window, most.ravel(), most.ravel(), 0.0)
    # An earlier loss always counts for more, or else goods would be held back only to make the periods alike.
    periods_left = len(most) - 1 - bands.owner // max(1, len(claims.number))
    return Bands(bands.owner, bands.start, bands.width, bands.weight + BANDS * periods_left)


def count_bands(window: Window) -> int:
    """How many a solve has if anything is short, judged by a sample of the claims."""
    if not (window.problem.ranks_shortage and window.problem.rules.fair_share):
        return 0
    claims = claims_of(window.problem, window.opening, window.periods)
    sample = claims.every(1 + len(claims.number) // _SAMPLE)
    kinds = (over_all_periods, in_each_period) if len(window.periods) > 1 else (over_all_periods,)
    return sum(len(kind(window, sample).owner) for kind in kinds) * len(claims.number) // max(1, len(sample.number))


def _all_wanted(claims: Claims) -> Floats:
    wanted: Floats = claims.opening.wanted + claims.demand.sum(axis=0)
    return wanted


def _bands(window: Window, base: Floats, most: Floats, missed: Floats | float) -> Bands:
    """For a shortage of up to `most`, on top of what was `missed` before."""
    found = [(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0))]
    owner, start, missed = np.flatnonzero(most), np.zeros(len(most)), np.broadcast_to(missed, len(most))
    for weight, edge in enumerate(_EDGES, 1):
        end = edge * base[owner]
        if window.problem.rules.whole_units:  # an edge between two units would draw the relaxation to fractions
            end = np.floor(end + 0.5 + 1e-9)
        end = end - missed[owner]
        end = np.where(end < most[owner] * (1 - 1e-12), end, most[owner])
        is_wide = end > start[owner] + 1e-12 * most[owner]
        wide, end = owner[is_wide], end[is_wide]
        found.append((wide, start[wide], end - start[wide], np.full(len(wide), float(weight))))
        start[wide] = end
        owner = owner[start[owner] < most[owner]]
    return Bands(*map(np.concatenate, zip(*found, strict=True)))
