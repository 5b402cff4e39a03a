"""How far demand may stray from its forecast. A series is a site and a product with demand.

Over the periods to which a buffer is exposed, demand exceeds the forecast by bias + deviation × a draw from a shape.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Flags, Floats, Ints, Rates

FURTHEST = 500.0
"""Deviations. No point of a shape lies further out."""


@dataclass(frozen=True)
class Shapes:
    """Distributions of a few hundred points each."""

    error: Floats  # [shape, point], rising
    probability: Floats  # [shape, point]

    @cached_property
    def mean(self) -> Floats:
        mean: Floats = (self.error * self.probability).sum(axis=1)
        return mean

    def loss(self, shape: Ints, level: Floats) -> Floats:
        """The loss function: the mean of max(0, error − level). Of a normal shape it is 0.399 at 0 and 0.083 at 1."""
        inside = np.clip(level, self.error[shape, 0], self.error[shape, -1])
        loss: Floats = np.interp(inside + 4 * FURTHEST * shape, *self._losses) + np.maximum(0, inside - level)
        return loss

    def exceeded(self, shape: Ints, chance: Floats) -> Floats:
        """The error that is exceeded with this chance. Each point stands in the middle of its probability."""
        below = np.cumsum(self.probability, axis=1) - self.probability / 2
        share = np.clip(1 - chance, below[shape, 0], below[shape, -1])
        axis = below + 2 * np.arange(len(below))[:, None]
        error: Floats = np.interp(share + 2 * shape, axis.ravel(), self.error.ravel())
        return error

    @cached_property
    def _losses(self) -> tuple[Floats, Floats]:
        """All shapes end to end on one axis, with the loss at each point."""
        beyond = np.cumsum(self.probability[:, ::-1], axis=1)[:, ::-1]
        steps = np.c_[np.diff(self.error) * beyond[:, 1:], np.zeros(len(beyond))]
        axis = self.error + 4 * FURTHEST * np.arange(len(beyond))[:, None]
        return axis.ravel(), np.cumsum(steps[:, ::-1], axis=1)[:, ::-1].ravel()


@dataclass(frozen=True)
class Spread:
    """Arrays are [period, series]. A deviation of 0 means that the forecast is taken as certain."""

    bias: Floats
    deviation: Floats
    shape: Ints
    exposure: Ints
    """The periods whose errors add up: this one, and those since its goods were ordered."""
    usual: Floats
    """The forecast, or where that is 0 the demand that may come all the same."""

    def rows(self, steps: slice) -> Spread:
        return Spread(*(array[steps] for array in vars(self).values()))


@dataclass(frozen=True)
class Upstream:
    """The depots and stores of components whose resupply takes time, and which so meet the errors of those below."""

    cell: Ints  # [depot], sorted
    feeds: csr_array  # [depot, series]: its units for each unit of demand
    deviation: Floats  # [period, depot]
    value: Floats  # [depot]: what it costs to get a unit there


@dataclass(frozen=True)
class Errors:
    """Periods count from `first`, the first planned one."""

    first: int
    cell: Ints  # [series], sorted
    spread: Spread
    shapes: Shapes
    service_level: Rates  # [site, product], 0 for none
    value: Floats  # [series]: what it costs to get a unit there
    charges: Floats  # [series]: the fixed costs on that way
    upstream: Upstream
    goes_on: bool
    """Whether demand goes on after the calendar, so that what is left at its end has a use."""
    is_stated: Flags  # [series]: whether the demand gives it a deviation
    measured: tuple[int, int]
    """How many past forecasts, and how many errors of theirs, the others go by."""

    def steps(self, periods: range) -> slice:
        return slice(periods.start - self.first, periods.stop - self.first)

    def shortage(self, spread: Spread, net: Floats) -> Floats:
        """The expected shortage, if the forecast would leave a `net` stock [..., period, series]."""
        return self._loss(spread.shape, spread.deviation, net - spread.bias)

    def missed(self, spread: Spread, net: Floats, demand: Floats, carries_backlog: bool) -> Floats:
        """The period's own demand that is expected to go unserved in it. Some backlog is from the period before."""
        shortage = self.shortage(spread, net)
        if not carries_backlog:
            return shortage
        share = 1 - 1 / spread.exposure
        return shortage - self._loss(spread.shape, spread.deviation * share**0.5, net + demand - spread.bias * share)

    def _loss(self, shape: Ints, deviation: Floats, level: Floats) -> Floats:
        is_spread = deviation > 0
        loss = deviation * self.shapes.loss(shape, level / np.where(is_spread, deviation, 1))
        return np.where(is_spread, loss, np.maximum(0, -level))
