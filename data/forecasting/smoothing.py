"""Weighted levels and lines through many series at once. A period with no exposure is skipped."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from rollplan.data.forecasting.past import Floats, Positions

TINY = 1e-100


def ratio(above: Floats, below: Floats) -> Floats:
    """0 where both are 0."""
    return above / (below + TINY)


def _bell(offset: Floats, width: float) -> Floats:
    """Its tails never reach 0, so they bridge any gap."""
    return np.exp(-0.5 * np.minimum((offset / width) ** 2, 30))


def neighbours(values: Floats, width: int) -> Floats:
    """[period, series]: the weighted sum of the periods on both sides, with a trace of all others."""
    sums, reach, periods = np.empty_like(values), 4 * width, len(values)
    for first in range(0, periods, 2 * reach):
        rows = np.arange(first, min(first + 2 * reach, periods))
        near = slice(max(0, first - reach), first + 3 * reach)
        offset = (np.arange(periods)[near] - rows[:, None]).astype(float)
        sums[rows] = (_bell(offset, width) * (offset != 0)) @ values[near]
    sums += 1e-7 * values.sum(axis=0)
    return sums


def local_level(sales: Floats, exposure: Floats, width: float) -> Floats:
    """[period, series]: local linear regression, at a few knots. A mean would turn a trend's ends into a season."""
    periods = np.arange(len(sales), dtype=float)
    knots = np.linspace(0, periods[-1], int(3 * len(periods) / width) + 2)
    offset = periods - knots[:, None]
    weights = _bell(offset, width)
    flat = ratio(weights @ sales, weights @ exposure)
    level = np.clip(line(weights, offset, sales, exposure, 0.5 * width**2)[0], flat / 2, flat * 2)
    return np.asarray(np.maximum(1 - np.abs(offset.T) / knots[1], 0) @ level)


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
