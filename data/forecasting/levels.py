"""The methods that follow a level or a trend, and their combination by past accuracy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rollplan.data.forecasting.past import Floats, Positions
from rollplan.data.forecasting.smoothing import line, ratio

ALPHAS = (0, 0.05, 0.12, 0.25, 0.45, 0.8)
"""The weights of the latest period. 0 gives the plain mean."""
TREND_ALPHAS = (0.04, 0.12)
_DAMPING = 0.9
_STIFFNESS = 8
_OWN, _POOLED = 0.4, 1.5
"""How much a series' own errors count, and the mean of its pool's. 0.5 is the normal likelihood of one series."""
_KEPT = 0.96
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

    @staticmethod
    def flat(name: str, level: Floats, ahead: int) -> Method:
        """`level` is [origin, series], and the last origin is now."""
        return Method(name, level[:-1], np.broadcast_to(level[-1], (ahead, level.shape[1])))

    @staticmethod
    def combined(methods: Sequence[Method], weights: Floats) -> Method:
        past = np.einsum("ms,mos->os", weights, np.array([method.past for method in methods]))
        return Method("", past, np.einsum("ms,mas->as", weights, np.array([method.coming for method in methods])))

    def of(self, series: Positions) -> Method:
        return Method(self.name, np.take(self.past, series, axis=1), np.take(self.coming, series, axis=1))


def origins(periods: int) -> Positions:
    """Those on which methods are judged, and then the present one."""
    return np.arange(max(1, periods - _TRIALS), periods + 1)


def smoothers(
    sales: Floats, exposure: Floats, alphas: Sequence[float], trend_alphas: Sequence[float], ahead: int
) -> Iterator[Method]:
    """Simple exponential smoothing and Brown's linear trend, damped, as weighted means that can skip a period."""
    offset = (np.arange(len(sales)) - origins(len(sales))[:, None]).astype(float)

    def weights(alpha: float) -> Floats:
        return np.where(offset < 0, np.maximum((1 - alpha) ** np.abs(offset), 1e-30), 0)

    for alpha in alphas:
        recent = weights(alpha)
        yield Method.flat("level", ratio(recent @ sales, recent @ exposure), ahead)
    damped = np.cumsum(_DAMPING ** np.arange(ahead))[:, None] - 1
    for alpha in trend_alphas:
        level, slope = line(weights(alpha), offset, sales, exposure, _STIFFNESS)
        yield Method("trend", np.maximum(level[:-1], 0), np.maximum(level[-1] + damped * slope[-1], 0))


def weigh(methods: Sequence[Method], sales: Floats, exposure: Floats) -> Floats:
    """[method, series]: weights that add up to 1, from each series' own squared errors and from those of all."""
    tried = origins(len(sales))[:-1]
    judged = (exposure[tried] > 0) & (np.cumsum(exposure > 0, axis=0)[tried - 1] >= 3)
    recent = _KEPT ** (len(sales) - 1.0 - tried)
    got, due = sales[tried] * judged, exposure[tried] * judged
    loss = np.array([recent @ np.square(got - method.past * due) for method in methods])
    regret = np.log(ratio(loss, loss.mean(axis=0)) + 1e-6)
    evidence = (regret - regret.mean(axis=0)) * (recent @ judged)
    score = _OWN * evidence + _POOLED * evidence.sum(axis=1, keepdims=True) / (sales.shape[1] + 3)
    weights = np.exp(score.min(axis=0) - score)
    return np.asarray(weights / weights.sum(axis=0))
