"""Seasons and trading days, as factors on the level. They are pooled over all series, by product and by site."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import fdtrc

from rollplan.data.forecasting.past import Floats
from rollplan.data.forecasting.shrinkage import shrunk
from rollplan.data.forecasting.smoothing import Groups, local_level, ratio

_LEAST = 0.01
"""No factor is 0, so that a series can differ from its pool."""
_KEPT_A_YEAR = 0.8
"""Of a period's weight in the seasons."""
_KEPT_A_MONTH = 0.96
"""Of a month's weight in the trading-day effect. Delivery days change."""
_COMMON_NOISE = 0.15
"""The share of a pool's own pattern that is taken for chance, until a second cycle can tell."""
_DRIFT = 1.5
"""A level that wanders looks most like the slowest wave, so that one's noise counts for more."""
_USUAL = (4, 7, 12, 13, 52)
"""Lengths of a cycle that need less evidence."""
_BANDS = (1, 2, 4, 9)
"""Harmonics that are shrunk together begin here. A smooth season needs only the first few."""


def relative(sales: Floats, seen: Floats, factors: Floats, width: float) -> tuple[Floats, Floats]:
    """Sales as a multiple of their local level, times a weight, and that weight: the inverse of their variance."""
    level = local_level(sales, seen * factors, width)
    seen = seen * (level > 0.02 * level.mean(axis=0))
    multiple = ratio(sales, level) * (seen > 0)
    variance = ((multiple - factors * seen) ** 2).sum(axis=0) + 0.5
    weight = 1 / (variance / (seen.sum(axis=0) + 1) + 0.003) * (seen.sum(axis=0) > 2)
    return multiple * weight, seen * weight


def seasonal(got: Floats, due: Floats, cycle: int, pools: Sequence[Groups | None]) -> Floats:
    """[period of the cycle, series]: the factors that bring `due` towards `got`. None pools each series by itself."""
    factors = np.ones((cycle, got.shape[1]))
    slot = np.arange(len(got)) % cycle
    for pool in pools:
        if pool is None:
            factors *= _season(got, due * factors[slot], cycle)
        else:
            factors *= _season(pool.sums(got), pool.sums(due * factors[slot]), cycle)[:, pool.of]
    return np.asarray(factors / factors.mean(axis=0))


def _season(got: Floats, due: Floats, cycle: int) -> Floats:
    """The mean excess of each period of the cycle, taken apart into waves, of which the doubtful ones are damped."""
    periods, slots = len(got), _slots(len(got), cycle)
    excess = ratio(got, due * ratio(got.sum(axis=0), due.sum(axis=0))) - 1
    recent = _KEPT_A_YEAR ** (np.arange(periods)[::-1] / (12 if cycle == 12 else max(cycle, 52)))
    weight = (slots * recent) @ due
    # A period of the cycle that has hardly been seen must not swing the others.
    trusted = np.maximum(weight, np.minimum(0.3 * weight.mean(axis=0), 30))
    waves = np.fft.rfft(ratio((slots * recent) @ (due * excess), trusted), axis=0) / cycle
    waves[0] = 0
    # The variance of a wave's sine or cosine, if a period of weight 1 has a noise of 1.
    unit = ratio((slots * recent**2) @ due, trusted**2).mean(axis=0) / cycle / 2
    bands = list(pairwise([*(band for band in _BANDS if band < len(waves) - 1 or band == 1), len(waves)]))
    for (first, stop), noise in zip(bands, _noise(excess, due, slots, bands), strict=True):
        parts = np.concatenate([waves[first:stop].real, waves[first:stop].imag])
        real, imaginary = np.split(shrunk(parts, (noise * unit)[None]), 2)
        waves[first:stop] = real + 1j * imaginary
    whole = (due > 0).sum(axis=0) >= cycle
    return np.asarray(np.maximum(1 + np.fft.irfft(waves * cycle, cycle, axis=0) * whole, _LEAST))


def _noise(excess: Floats, due: Floats, slots: Floats, bands: list[tuple[int, int]]) -> Iterator[Floats]:
    """For each band of harmonics, [group]: how far the cycles disagree, at about its frequencies."""
    cycle, periods = slots.shape
    weight, count = slots @ due, np.maximum((due > 0).sum(axis=0), 1)
    left = (excess - ratio(slots @ (due * excess), weight)[np.arange(periods) % cycle]) * np.sqrt(due)
    repeats = count - (weight > 0).sum(axis=0)
    total = (due * excess**2).sum(axis=0) / count
    guess = np.minimum(total, 1 + _COMMON_NOISE * total)
    variance = ((left**2).sum(axis=0) + guess) / (repeats + 1) * (1 + 2 / (repeats + 2))
    power, harmonic = np.abs(np.fft.rfft(left, axis=0)) ** 2, np.fft.rfftfreq(periods) * cycle
    power, say = ratio(power, power.mean(axis=0)), repeats / count
    for first, stop in bands:
        near = (harmonic > first - 0.7) & (harmonic < stop - 0.3)
        colour = (say * power[near].sum(axis=0) + (_DRIFT if first == 1 else 1)) / (say * near.sum() + 1)
        yield variance * np.maximum(colour, 1)


def trading(got: Floats, due: Floats, weekdays: Floats, pools: Sequence[Groups]) -> Floats:
    """[period, series]: the trading-day effect. A site that is served on Mondays takes more in a month with five.

    `weekdays` is [period, weekday]: how often each occurs, in the history and after it.
    """
    periods = len(got)
    surplus = weekdays / weekdays.mean(axis=1, keepdims=True) - 1
    recent = _KEPT_A_MONTH ** np.arange(periods)[::-1]
    centred = surplus[:periods] - np.average(surplus[:periods], axis=0, weights=recent)
    # Along these directions the regression falls apart into single effects, whose errors are independent.
    sizes, directions = np.linalg.eigh(centred.T @ (centred * recent[:, None]))
    sizes, directions = sizes[sizes > 1e-6], directions[:, sizes > 1e-6]
    solution = (centred @ directions * recent[:, None] / sizes).T
    factors = np.ones((len(weekdays), got.shape[1]))
    for pool in pools:
        had, owed = pool.sums(got), pool.sums(due * factors[:periods])
        count = (owed > 0).sum(axis=0)
        excess = ratio(had - owed, np.maximum(owed, 0.5 * owed.sum(axis=0) / np.maximum(count, 1)))
        effects = solution @ excess
        left = recent @ (excess - centred @ directions @ effects) ** 2 / recent.sum()
        spare = np.maximum(np.minimum(count, recent.sum() ** 2 / (recent**2).sum()) - len(sizes) - 1, 1)
        noise = (solution**2).sum(axis=1)[:, None] * left * (1 + (len(sizes) + 3) / spare)
        factor = np.clip(1 + surplus @ directions @ (shrunk(effects, noise) * (count >= 12)), 0.5, 1.5)
        factors *= factor[:, pool.of]
    return factors


def find_cycle(got: Floats, due: Floats, pools: Sequence[Groups]) -> int | None:
    """The length of the season of numbered periods, if they repeat themselves beyond doubt: by the F-test."""
    excess = np.hstack([ratio(pool.sums(got - due), pool.sums(due)) for pool in pools])
    excess = excess[:, excess.std(axis=0) > 1e-9]
    periods, groups = excess.shape
    if not groups:
        return None
    excess = excess - excess.mean(axis=0)
    # `surprise` is the mean of −ln p, which chance puts near 1. Some fifty lengths are tried.
    best, found = 3 + 6 / groups, None
    for cycle in range(2, min(periods // 2, 60) + 1):
        if cycle not in _USUAL and periods < 3 * cycle:
            continue
        slots = _slots(periods, cycle)
        explained = ((slots @ excess) ** 2 / slots.sum(axis=1)[:, None]).sum(axis=0) / (excess**2).sum(axis=0)
        odds = explained / np.maximum(1 - explained, 1e-4) * (periods - cycle) / (cycle - 1)
        surprise = -np.log(fdtrc(cycle - 1, periods - cycle, odds) + 1e-300).mean()
        if (score := surprise + (cycle in _USUAL) * (1 + 2 / groups)) > best:
            best, found = score, cycle
    return found


def _slots(periods: int, cycle: int) -> Floats:
    """[period of the cycle, period]: 1 where they coincide."""
    return np.asarray(np.arange(periods) % cycle == np.arange(cycle)[:, None], dtype=float)
