"""Distributions as the means of slices, which are thin in the tails. Every shape has the same slices."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtr

from rollplan.models.arrays import Floats
from rollplan.models.errors import FURTHEST

_CUTS = np.linspace(-3.5, 4, 376)
"""Between the slices, in deviations of a normal distribution."""
_BELOW = np.r_[0, ndtr(_CUTS), 1]
PROBABILITY: Floats = np.diff(_BELOW)
NORMAL: Floats = -np.diff(np.r_[0, np.exp(-(_CUTS**2) / 2) / np.sqrt(2 * np.pi), 0]) / PROBABILITY
_AS_GOOD_AS_NORMAL = 20
"""Independent errors, at which their own shape counts for half."""


def gamma(variation: float) -> Floats:
    """With a mean of 0 and a deviation of 1, for demand whose deviation is this share of its mean."""
    form = variation**-2
    total = form * gammainc(form + 1, gammaincinv(form, _BELOW))
    return _rising((np.diff(total) / PROBABILITY - form) * variation)


def observed(errors: Floats, independent: float, nights: float) -> Floats:
    """Their own distribution, drawn towards a normal one if they are few. One night's errors may share a lean."""
    total = np.interp(_BELOW, np.linspace(0, 1, len(errors) + 1), np.r_[0, np.cumsum(np.sort(errors))] / len(errors))
    mean, deviation = float(errors.mean()), float(errors.std())
    lean = mean * mean**2 / (mean**2 + deviation**2 / nights + 1e-300)
    own = independent / (independent + _AS_GOOD_AS_NORMAL)
    return _rising(own * np.diff(total) / PROBABILITY + (1 - own) * (lean + deviation * NORMAL))


def with_lost_sales(points: Floats, exposure: int) -> Floats:
    """The slices' probabilities, for a buffer that orders `exposure` − 1 periods ahead and loses what it lacks.

    A sale that is lost takes no goods, so it spares the periods after it. That thins the upper tail, and most of all
    where the error comes in rare, large orders.
    """
    if exposure == 1:
        return PROBABILITY
    centred = points - points @ PROBABILITY
    skew = centred**3 @ PROBABILITY / ((centred**2 @ PROBABILITY) ** 1.5 + 1e-300) * np.sqrt(exposure)
    return _thinned(exposure, float(np.clip(round(2 * skew) / 2, 0.1, 6)))


@cache
def _thinned(exposure: int, skew: float) -> Floats:
    """No formula gives it. It is found by simulating the plan's rule, with gamma errors and a fixed seed."""
    levels, form = np.linspace(0, 2.4, 7), 4 / skew**2
    warm_up, periods, shops = 3 * exposure, 200, 600
    errors = np.random.default_rng(0).gamma(form, size=(warm_up + periods, shops)) - form
    totals = np.cumsum(errors, axis=0)
    sums = totals[warm_up:] - totals[warm_up - exposure : -exposure]
    aim = np.quantile(sums, ndtr(levels))[:, None].clip(0) + levels[:, None] * 1e-3
    stock, lost = np.tile(aim, shops), np.zeros(len(levels))
    ordered = [0 * stock] * (exposure - 1)  # above the forecast
    for step, error in enumerate(errors):
        expected = stock
        for order in ordered:
            expected = np.maximum(0, expected + order)
        stock, ordered = stock + ordered[0] - error, [*ordered[1:], aim - expected]
        lost += np.maximum(0, -stock).sum(axis=1) * (step >= warm_up)
        stock = np.maximum(0, stock)
    share = np.clip(np.diff(lost) / np.diff([np.maximum(0, sums - each).sum() for each in aim]), 1 / exposure, 1)
    above = 1 - _BELOW[1:-1]
    above = np.where(_CUTS > 0, above * np.interp(_CUTS, (levels[1:] + levels[:-1]) / 2, share), above)
    return -np.diff(np.minimum.accumulate(np.r_[1, above, 0]))


def _rising(points: Floats) -> Floats:
    return np.maximum.accumulate(points.clip(-FURTHEST, FURTHEST).round(9))
