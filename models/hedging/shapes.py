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


@cache
def with_lost_sales(exposure: int) -> Floats:
    """The slices' probabilities, for a buffer that orders `exposure` − 1 periods ahead and loses what it lacks.

    A sale that is lost takes no goods, so it spares the periods after it. How much that thins the upper tail has no
    formula, and is found by simulating the rule that the plan follows, with normal errors and a fixed seed.
    """
    if exposure == 1:
        return PROBABILITY
    levels, random = np.linspace(0, 2.4, 7), np.random.default_rng(0)
    aim = levels[:, None] * np.sqrt(exposure)
    stock, lost = np.tile(aim, 1000), np.zeros(len(levels))
    ordered = [0 * stock] * (exposure - 1)  # above the forecast
    warm_up, periods = 3 * exposure, 200
    for step, error in enumerate(random.standard_normal((warm_up + periods, stock.shape[1]))):
        expected = stock
        for order in ordered:
            expected = np.maximum(0, expected + order)
        stock, ordered = stock + ordered[0] - error, [*ordered[1:], aim - expected]
        lost += np.maximum(0, -stock).mean(axis=1) * (step >= warm_up) / periods / np.sqrt(exposure)
        stock = np.maximum(0, stock)
    unthinned = np.maximum(0, NORMAL - levels[:, None]) @ PROBABILITY
    share = np.minimum(1, np.diff(lost) / np.diff(unthinned))
    above = 1 - _BELOW[1:-1]
    above = np.where(_CUTS > 0, above * np.interp(_CUTS, (levels[1:] + levels[:-1]) / 2, share), above)
    return -np.diff(np.minimum.accumulate(np.r_[1, above, 0]))


def _rising(points: Floats) -> Floats:
    return np.maximum.accumulate(points.clip(-FURTHEST, FURTHEST).round(9))
