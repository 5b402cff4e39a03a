"""How large a series' error is, learnt from the past errors of all series over one span of periods.

A few dozen errors say little of one series, so all share a law: the size grows as a power of the forecast. How far a
series' own size and lean should count beside that is chosen by what would have set the best buffers in the past.
Each error is judged by the others alone, so the shapes include how wrong these estimates are themselves.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.hedging.shapes import observed

_POWERS = np.linspace(0, 1, 11)
_USUAL_POWER = 0.7
"""Between Poisson's 0.5 and a steady percentage's 1. It holds where the forecasts are all alike."""
_TRUST = np.inf, 40, 12, 4
"""How many of a series' own errors weigh as much as the law."""
_SIZES = (np.abs, 1.0), (np.square, 0.5), (lambda error: np.maximum(0, error), 1.0)
"""Ways to measure a size, each with the power that gives units. The last is blind to months that were out of stock."""
_FRACTILE = 0.93
_SAMPLE = 3000
"""Series that suffice to choose by."""
_PER_SHAPE, _MOST_SHAPES = 800, 5
_DIFFERENT = 1.4


@dataclass(frozen=True)
class Scale:
    """The law that all share. Arrays are [series]."""

    level: Floats
    """The mean past forecast, and 0 for a series with none."""
    surprises: Flags
    """Whether demand has come where none was forecast."""
    across: float
    within: float

    def usual(self, forecast: Floats) -> Floats:
        return np.where(forecast > 0, forecast, self.level * self.surprises / 2)

    def of(self, forecast: Floats) -> Floats:
        """[..., series]. A forecast far from the series' past is as good as another series'."""
        usual = self.usual(forecast)
        level = np.where(self.level > 0, self.level, usual)
        ratio = usual / np.where(level > 0, level, 1)
        near = ratio.clip(0.5, 2)
        scale: Floats = level**self.across * near**self.within * (ratio / near) ** max(0.5, self.within)
        return scale


@dataclass(frozen=True)
class Law:
    scale: Scale
    lean: Floats  # [series], in units of the scale
    size: Floats  # [series], likewise
    bounds: Floats
    """Between the shapes, as a size per unit forecast. Slow movers' errors are more skewed than fast ones'."""
    spread: Floats  # [shape], in units of the size
    shapes: list[Floats]

    def at(self, forecast: Floats) -> tuple[Floats, Floats, Ints]:
        """The bias, deviation and shape of each forecast [..., series]."""
        scale = self.scale.of(forecast)
        shape = np.searchsorted(self.bounds, _variation(scale * self.size, self.scale.usual(forecast)))
        return scale * self.lean, scale * self.size * self.spread[shape], shape


def law_of(error: Floats, forecast: Floats, span: int) -> Law:
    """From arrays [origin, series] of sums over `span` periods, with NaN where the error is not known."""
    known = ~np.isnan(error)
    error, forecast = np.where(known, error, 0), np.where(known, forecast, 0)
    count = np.maximum(1, known.sum(axis=0))
    level = np.maximum(forecast.sum(axis=0), (forecast + error).sum(axis=0) / 2) / count
    surprises = ((forecast == 0) & (error > 0)).sum(axis=0) > span
    known &= (forecast > 0) | surprises
    measured = np.flatnonzero(known.any(axis=0))
    sample = measured[:: 1 + len(measured) // _SAMPLE]
    powers = _powers(error[:, sample], forecast[:, sample], known[:, sample], level[sample], surprises[sample])
    scale = Scale(level, surprises, *powers)
    unit = scale.of(forecast)
    error = np.where(known, error / np.where(known, unit, 1), 0)

    choice = _Choice(error[:, sample], known[:, sample], span)
    lean, size = choice.estimates(error, known, alone=False)
    past_lean, past_size = choice.estimates(error[:, sample], known[:, sample], alone=True)
    chosen = known[:, sample]
    standard = ((error[:, sample] - past_lean) / past_size)[chosen]
    variation = _variation(unit[:, sample] * past_size, scale.usual(forecast)[:, sample])[chosen]
    bounds = _bounds(variation, min(_MOST_SHAPES, len(standard) // (span * _PER_SHAPE)))
    groups = [standard[np.searchsorted(bounds, variation) == shape] for shape in range(len(bounds) + 1)]
    spread = np.array([np.sqrt(np.mean(group**2)) for group in groups])
    nights = max(1, known.any(axis=1).sum() / span)
    shapes = [observed(g / (s or 1), len(g) / span, nights) for g, s in zip(groups, spread, strict=True)]
    return Law(scale, lean[0], size[0], bounds, spread, shapes)


def _variation(size: Floats, usual: Floats) -> Floats:
    return size / np.where(usual > 0, usual, np.inf)


def _bounds(variation: Floats, most: int) -> Floats:
    """Between as many groups of one size as truly differ. To split what is alike would only add noise."""
    for count in range(most, 1, -1):
        marks: Floats = np.quantile(variation, np.linspace(0, 1, 2 * count + 1)[1:-1])
        if (marks[2::2] > _DIFFERENT * marks[:-2:2]).all() and (np.diff(marks) > 0).all():
            return marks[1::2]
    return np.zeros(0)


def _powers(error: Floats, forecast: Floats, known: Flags, level: Floats, surprises: Flags) -> tuple[float, float]:
    """The likeliest, across series and within one, for errors with Laplace's distribution."""
    sizes = np.abs(error[known])

    def misfit(across: float, within: float) -> float:
        scale = Scale(level, surprises, across, within).of(forecast)[known]
        doubt = (across - _USUAL_POWER) ** 2 + (within - _USUAL_POWER) ** 2
        return float(len(sizes) * np.log(np.mean(sizes / scale) + 1e-300) + np.log(scale).sum() + 4 * doubt)

    across = min(_POWERS, key=lambda power: misfit(power, _USUAL_POWER))
    within = min(_POWERS, key=lambda power: misfit(across, power))
    return float(across), float(within)


class _Choice:
    """How to estimate a series' lean and size, by the pinball loss of the buffers that each way would have set."""

    def __init__(self, error: Floats, known: Flags, span: int) -> None:
        self._span, self._pool = span, error[known]
        self._way, self._for_size, self._for_lean = _SIZES[0], np.inf, np.inf

        def loss() -> float:
            lean, size = (array[known] for array in self.estimates(error, known, alone=True))
            above = self._pool - lean - size * np.quantile((self._pool - lean) / size, _FRACTILE)
            return float(np.maximum(_FRACTILE * above, (_FRACTILE - 1) * above).sum())

        losses = []
        for self._for_lean in _TRUST:
            losses.append(loss())
        self._for_lean, losses = _TRUST[int(np.argmin(losses))], []
        ways = list(product(_SIZES, _TRUST))
        for self._way, self._for_size in ways:
            losses.append(loss())
        self._way, self._for_size = ways[int(np.argmin(losses))]

    def estimates(self, error: Floats, known: Flags, alone: bool) -> tuple[Floats, Floats]:
        """[1, series], or if `alone` [origin, series] without the errors that share a period with that one."""
        (measure, power), centre = self._way, self._pool.mean()
        count = self._sums(known.astype(np.float64), alone)
        lean = self._sums((error - centre) * known, alone) / (count + self._for_lean * self._span)
        usual = measure(self._pool - centre).mean()
        own = self._sums((measure(error - centre) / (usual or 1) - 1) * known, alone)
        return lean, (1 + own / (count + self._for_size * self._span)) ** power

    def _sums(self, values: Floats, alone: bool) -> Floats:
        total: Floats = values.sum(axis=0, keepdims=True)
        if not alone:
            return total
        before, origin = np.r_[0 * total, np.cumsum(values, axis=0)], np.arange(len(values))
        near = before[np.minimum(len(values), origin + self._span)] - before[np.maximum(0, origin + 1 - self._span)]
        sums: Floats = total - near
        return sums
