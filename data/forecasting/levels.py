"""The methods that follow a level or a trend, and their combination by past accuracy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rollplan.data.forecasting.past import Floats, Positions
from rollplan.data.forecasting.smoothing import line, ratio

ALPHAS = (0, 0.05, 0.12, 0.25, 0.45, 0.8)
"""The weights of the latest period. 0 gives the plain mean."""
TREND_ALPHAS = ((0.05, 0.05), (0.2, 0.05), (0.45, 0.05), (0.2, 0.2))
"""The same for the level and for the slope of each trend."""
_DOUBT = 2
_DAMPING = 0.95
_STIFFNESS = 1
_OWN, _POOLED = 0.7, 2
"""How much a series' own errors count, and the mean of its pool's. 0.5 would be their normal likelihood."""
_KEPT = 0.99
"""Of an error's weight, from one period to the next."""
_TRIALS = 36
"""The latest origins, on which methods are judged."""


@dataclass(frozen=True)
class Method:
    """Its rates are free of seasons."""

    name: str
    past: Floats
    """[origin, series]: what it expected of each origin's own period, from the periods before."""
    coming: Floats
    """[ahead, series]"""
    doubt: float = 0
    """How readily it follows noise. Such a method needs more evidence."""

    @staticmethod
    def flat(name: str, level: Floats, ahead: int, doubt: float) -> Method:
        """`level` is [origin, series], and the last origin is now."""
        return Method(name, level[:-1], np.broadcast_to(level[-1], (ahead, level.shape[1])), doubt)

    @staticmethod
    def combined(methods: Sequence[Method], weights: Floats) -> Method:
        past = np.einsum("ms,mos->os", weights, np.array([method.past for method in methods]))
        return Method("", past, np.einsum("ms,mas->as", weights, np.array([method.coming for method in methods])))

    def of(self, series: Positions) -> Method:
        return Method(self.name, np.take(self.past, series, axis=1), np.take(self.coming, series, axis=1), self.doubt)


def origins(periods: int) -> Positions:
    """Those on which methods are judged, and then the present one."""
    return np.arange(max(1, periods - _TRIALS), periods + 1)


def smoothers(
    sales: Floats, exposure: Floats, alphas: Sequence[float], trend_alphas: Sequence[tuple[float, float]], ahead: int
) -> Iterator[Method]:
    """Simple exponential smoothing, and a damped trend, as weighted means that can skip a period.

    A smoothed level lags by the mean age of its periods. A trend adds what the slope has done in that time.
    """
    offset = (np.arange(len(sales)) - origins(len(sales))[:, None]).astype(float)

    def weights(alpha: float) -> Floats:
        return np.where(offset < 0, np.maximum((1 - alpha) ** np.abs(offset), 1e-30), 0)

    for alpha in alphas:
        recent = weights(alpha)
        yield Method.flat("level", ratio(recent @ sales, recent @ exposure), ahead, alpha)
    damped = np.cumsum(_DAMPING ** np.arange(ahead))[:, None] - 1
    slopes, enough = {}, np.cumsum(exposure > 0, axis=0)[origins(len(sales)) - 1] >= 5
    for alpha, beta in trend_alphas:
        if beta not in slopes:
            slopes[beta] = line(weights(beta), offset, sales, exposure, _STIFFNESS)[1] * enough
        recent, slope = weights(alpha), slopes[beta]
        age = -(recent * offset) @ exposure
        level = ratio(recent @ sales + slope * age, recent @ exposure)
        yield Method(
            "trend", np.maximum(level[:-1], 0), np.maximum(level[-1] + damped * slope[-1], 0), alpha + 4 * beta + 0.2
        )


def weigh(methods: Sequence[Method], sales: Floats, exposure: Floats) -> Floats:
    """[method, series]: weights that add up to 1, from each series' own squared errors and from those of all."""
    tried = origins(len(sales))[:-1]
    judged = (exposure[tried] > 0) & (np.cumsum(exposure > 0, axis=0)[tried - 1] >= 3)
    recent = _KEPT ** (len(sales) - 1.0 - tried)
    got, due = sales[tried] * judged, exposure[tried] * judged
    loss = np.array([recent @ np.square(got - method.past * due) for method in methods])
    regret = np.log(ratio(loss, loss.mean(axis=0)) + 0.02)
    evidence = (regret - regret.mean(axis=0)) * (recent @ judged)
    # Smooth series and noisy ones call for different methods, so each learns most from those as noisy as itself.
    noise = np.log(ratio(loss.mean(axis=0), recent @ got**2) + 1e-4)
    near = np.exp(-2 * np.minimum((noise - np.arange(-9.0, 1.0)[:, None]) ** 2, 7))
    pooled = (evidence @ near.T / (near.sum(axis=1) + 3)) @ (near / near.sum(axis=0))
    score = _OWN * evidence + _POOLED * pooled + _DOUBT * np.array([[method.doubt] for method in methods])
    weights = np.exp(score.min(axis=0) - score)
    return np.asarray(weights / weights.sum(axis=0))
