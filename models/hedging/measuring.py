"""The errors that each buffer must meet, from past forecasts or from stated deviations.

Goods are ordered a lead time ahead, so a buffer meets the sum of the errors over that time and one period more. Errors
follow each other, so the sums themselves are measured, as far as the past forecasts reach.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Flags, Floats, Ints, Rates, ever, places
from rollplan.models.errors import Errors, Shapes, Spread, Upstream
from rollplan.models.hedging import shapes
from rollplan.models.hedging.law import Law, law_of
from rollplan.models.hedging.sourcing import Sourcing, sourcing_of
from rollplan.models.window import Window

LONGEST = 13
"""Periods. The error of a longer span grows with its root."""
FEWEST_NIGHTS, FEWEST_ERRORS = 3, 6
_VARIATIONS = np.array([0.5, 0.7, 1, 1.4, 2, 2.8, 4, 6])
"""Deviations as a share of the mean. Up to the first, stated demand is normal. Above, it is gamma: never negative."""


@dataclass(frozen=True)
class Record:
    """Past forecasts, and what came of them. Arrays are [origin, ahead, series], with NaN for what is not known."""

    cell: Ints  # [series]
    made: Ints  # [origin], rising
    forecast: Floats
    error: Floats

    @cached_property
    def counts(self) -> tuple[Ints, Ints]:
        """[span − 1]: how many origins, and how many errors, tell of that span."""
        known = ~np.isnan(np.cumsum(self.error, axis=1)) & (np.cumsum(self.forecast, axis=1) > 0)
        return known.any(axis=2).sum(axis=0), known.sum(axis=(0, 2))

    @property
    def reach(self) -> int:
        """The longest span that can be measured. A longer one needs as many errors that share no period."""
        nights, errors = self.counts
        spans = np.arange(1, len(nights) + 1)
        return int(np.cumprod((nights >= FEWEST_NIGHTS * spans) & (errors >= FEWEST_ERRORS * spans)).sum())

    def of(self, cells: Ints) -> Record:
        place = places(self.cell, cells)
        padding = np.full((*self.error.shape[:2], 1), np.nan)
        arrays = (np.concatenate([array, padding], axis=2)[:, :, place] for array in (self.forecast, self.error))
        return Record(cells, self.made, *arrays)


@dataclass(frozen=True)
class Stated:
    """The demand's own deviations. Arrays are [period, series]."""

    variance: Floats
    """NaN where no row gives one."""
    is_partial: Flags
    """Where it is of some rows only, such as a firm order beside a forecast. A larger measured error then holds."""


def errors_of(window: Window, record: Record, stated: Stated, service_level: Rates, goes_on: bool) -> Errors | None:
    """For a window over all that is left of the calendar."""
    is_stated = ever(~np.isnan(stated.variance))
    if not record.reach and not is_stated.any():
        return None
    problem, cells, steps = window.problem, record.cell, np.arange(len(window.periods))[:, None]
    sourcing = sourcing_of(window, cells)
    buffer, demand = places(sourcing.cell, cells), problem.demand.of(window.periods, cells)
    exposure = 1 + np.minimum(steps, np.append(sourcing.lead_time, 0)[buffer])
    measure = _Measure(record, demand, stated, problem.rules.on_shortage == "lost")
    spread = measure.spread(exposure)
    value, charges = (np.append(array, 0)[buffer] for array in (sourcing.value, sourcing.charges))
    upstream = _upstream(measure, sourcing, buffer)
    nights, count = (int(each[0]) if record.reach else 0 for each in record.counts)
    known = spread, measure.shapes(), service_level, value, charges, upstream
    return Errors(window.periods.start, cells, *known, goes_on, is_stated, (nights, count))


def _over(values: Floats, span: Ints) -> Floats:
    """[period, entry]: the sum over the `span` periods that end with each."""
    totals = np.r_[np.zeros((1, values.shape[1])), np.cumsum(values, axis=0)]
    first = np.arange(1, len(totals))[:, None] - span
    sums: Floats = (totals[1:] - np.take_along_axis(totals, first, axis=0)).clip(0)
    return sums


class _Measure:
    def __init__(self, record: Record, demand: Floats, stated: Stated, loses: bool) -> None:
        self.record, self.demand, self._stated, self._loses = record, demand, stated.variance, loses
        self.reach = record.reach
        self._laws: dict[int, Law] = {}
        self._shapes: list[tuple[Floats, Floats]] = [(shapes.NORMAL, shapes.PROBABILITY)]
        self._numbers: dict[tuple[int, int, int], int] = {(0, 0, 1): 0}
        self._measured = self.law(1).at(demand)[1] ** 2 if self.reach else np.zeros(demand.shape)
        is_given = ~np.isnan(stated.variance) & ~(stated.is_partial & (self._measured > stated.variance))
        self.is_stated: Flags = is_given | ((demand == 0) & ever(is_given))

    def law(self, span: int) -> Law:
        if span not in self._laws:
            sums = (array[:, :span].sum(axis=1) for array in (self.record.error, self.record.forecast))
            self._laws[span] = law_of(next(sums), next(sums), span)
        return self._laws[span]

    @cached_property
    def variance(self) -> Floats:
        """[period, series], of each period alone."""
        return np.where(self.is_stated, np.nan_to_num(self._stated), self._measured)

    def spread(self, exposure: Ints) -> Spread:
        total, usual = _over(self.demand, exposure), self.demand
        bias, deviation = np.zeros(total.shape), np.sqrt(_over(self.variance, exposure)) * (self.variance > 0)
        variation = deviation / np.where(total > 0, total, 1e-300) * (1 - 1e-9)
        kind = np.searchsorted(_VARIATIONS, variation).clip(0, len(_VARIATIONS) - 1)
        source = np.minimum(exposure, self.reach) * ~self.is_stated * (self.variance > 0)  # the span that is measured
        for span in np.unique(source[source > 0]).tolist():
            times, chosen = exposure / span, source == span
            lean, size, shape = self.law(span).at(total / times)
            bias[chosen], deviation[chosen] = (lean * times)[chosen], (size * np.sqrt(times))[chosen]
            kind[chosen] = shape[chosen]
        if self.reach:
            usual = self.law(1).scale.usual(self.demand)
        thinned = np.minimum(exposure, LONGEST) if self._loses else np.ones_like(exposure)
        sizes = LONGEST + 1, len(_VARIATIONS), LONGEST + 1
        keys = np.where(deviation > 0, np.ravel_multi_index((source, kind, thinned), sizes), 1)
        found, place = np.unique(keys, return_inverse=True)
        numbers = [self._number(*key) for key in np.transpose(np.unravel_index(found, sizes)).tolist()]
        shape = np.array(numbers, np.int64)[place].reshape(keys.shape)
        return Spread(bias * (deviation > 0), deviation, shape, exposure, usual)

    def shapes(self) -> Shapes:
        return Shapes(*map(np.array, zip(*self._shapes, strict=True)))

    def _number(self, span: int, kind: int, thinned: int) -> int:
        """A span of 0 is a stated deviation."""
        if (span, kind, thinned) not in self._numbers:
            self._numbers[span, kind, thinned] = len(self._shapes)
            if span:
                points = self.law(span).shapes[kind]
            else:
                points = shapes.gamma(np.sqrt(_VARIATIONS[kind - 1 : kind + 1].prod())) if kind else shapes.NORMAL
            self._shapes.append((points, shapes.with_lost_sales(points, thinned)))
        return self._numbers[span, kind, thinned]


def _upstream(measure: _Measure, sourcing: Sourcing, buffer: Ints) -> Upstream:
    """A depot meets the errors of the periods since it ordered, summed over all that it feeds."""
    feeds = csr_array(sourcing.exploded(buffer.clip(0)).multiply(buffer >= 0))
    feeds.eliminate_zeros()
    depot = np.flatnonzero((np.diff(feeds.indptr) > 0) & sourcing.is_refilled & (sourcing.lead_time > 0))
    feeds = feeds[depot]
    span = np.minimum(np.arange(len(measure.demand))[:, None], sourcing.lead_time[depot])
    stated, measured = (
        _over(np.r_[np.zeros((1, len(depot))), (measure.variance * part)[:-1] @ feeds.power(2).T], span)
        for part in (measure.is_stated, ~measure.is_stated)
    )
    known, waits = np.minimum(span, measure.reach), np.append(sourcing.lead_time, 0)[buffer]
    for each in np.unique(known[known > 0]).tolist():
        measured *= np.where(known == each, _togetherness(measure, feeds, waits, each), 1)
    return Upstream(sourcing.cell[depot], feeds, np.sqrt(stated + measured), sourcing.value[depot])


def _togetherness(measure: _Measure, feeds: csr_array, waits: Ints, span: int) -> Floats:
    """[depot]: the variance of its stores' past orders, as a multiple of what independent errors would give.

    A store orders what it sold above the forecast, and also what it has since added to the forecast.
    """
    record = measure.record
    surprise, later = record.error[:, :span].sum(axis=1), np.searchsorted(record.made, record.made + span)
    later = later.clip(max=len(later) - 1)
    is_next = (record.made[later] == record.made + span)[:, None]
    for ahead in range(record.error.shape[1] - span):
        revision = record.forecast[later, ahead] - record.forecast[:, span + ahead]
        surprise += np.nan_to_num(revision) * (is_next & (ahead <= waits))
    known = ~np.isnan(surprise)
    apart = span * measure.law(1).at(np.nan_to_num(record.forecast[:, 0]))[1] ** 2 * known
    seen, expected = ((np.nan_to_num(surprise) @ feeds.T) ** 2).sum(axis=0), (apart @ feeds.power(2).T).sum(axis=0)
    prior = 2 * span * expected / max(1, known.any(axis=1).sum()) + 1e-300
    ratio: Floats = (seen + prior) / (expected + prior)
    return ratio
