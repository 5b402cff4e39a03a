"""Weighted levels and lines through many series at once. A period with no exposure is skipped."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from rollplan.data.forecasting.past import Floats, Positions

TINY = 1e-100


def ratio(above: Floats, below: Floats) -> Floats:
    """0 where both are 0."""
    return above / (below + TINY)


def around(periods: int, width: float) -> Floats:
    """[period, period]: bell-shaped weights on both sides, whose tails bridge any gap."""
    distance = (np.arange(periods) - np.arange(periods)[:, None]) / width
    return np.exp(-0.5 * np.minimum(distance**2, 30))


def line(weights: Floats, offset: Floats, sales: Floats, exposure: Floats, stiffness: float) -> tuple[Floats, Floats]:
    """Weighted least squares of `sales / exposure` on time: the height at offset 0, and the slope, as [point, series].

    `weights` and `offset` are [point, period]. `stiffness`, in periods squared, flattens a line through few periods.
    """
    total = weights @ exposure + TINY
    level, centre = weights @ sales / total, (weights * offset) @ exposure / total
    spread = (weights * offset**2) @ exposure / total - centre**2
    slope = ((weights * offset) @ sales / total - centre * level) / (spread + stiffness)
    return level - slope * centre, slope


class Groups:
    """Series that are pooled, such as those of one product."""

    def __init__(self, labels: Positions) -> None:
        self.of = np.unique(labels, return_inverse=True)[1]
        """[series]: its group."""
        self.count = int(self.of.max()) + 1
        self._members = sparse.csr_array((np.ones(len(labels)), (self.of, np.arange(len(labels)))))

    def sums(self, values: Floats) -> Floats:
        """From [period, series] to [period, group]."""
        return np.asarray(self._members @ values.T).T
