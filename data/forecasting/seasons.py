"""Seasons and trading days, as factors on the level. They are pooled over all series, by product and by site."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rollplan.data.forecasting.past import Floats
from rollplan.data.forecasting.shrinkage import shrunk
from rollplan.data.forecasting.smoothing import Groups, around, line, ratio

_LEAST = 0.01
"""No factor is 0, so that a series can differ from its pool."""
_STIFFNESS = 0.5
_KEPT_A_YEAR = 0.8
"""Of a period's weight in the seasons."""
_KEPT_A_MONTH = 0.96
"""Of a month's weight in the trading-day effect. Delivery days change."""
_COMMON_NOISE = 0.15
"""The share of a pool's own pattern that is taken for chance, until a second cycle can tell."""
_DRIFT = 1.5
"""A level that wanders looks most like the slowest wave, so that one's noise counts for more."""
_BANDS = (1, 2, 4, 9)
"""Harmonics that are shrunk together begin here. A smooth season needs only the first few."""


def relative(sales: Floats, seen: Floats, factors: Floats, width: float) -> tuple[Floats, Floats]:
    """Sales as a multiple of their local level, times a weight, and that weight: the inverse of their variance."""
    periods = len(sales)
    weights, exposure = around(periods, width), seen * factors
    offset = np.arange(periods, dtype=float) - np.arange(periods)[:, None]
    flat = ratio(weights @ sales, weights @ exposure)
    level = np.clip(line(weights, offset, sales, exposure, _STIFFNESS * width**2)[0], flat / 2, flat * 2)
    seen = seen * (level > 0.02 * level.mean(axis=0))
    multiple = ratio(sales, level) * (seen > 0)
    variance = ((multiple - factors * seen) ** 2).sum(axis=0) + 0.5
    weight = 1 / (variance / (seen.sum(axis=0) + 1) + 0.01) * (seen.sum(axis=0) > 2)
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
    return factors / factors.mean(axis=0)


def _season(got: Floats, due: Floats, cycle: int) -> Floats:
    periods = len(got)
    excess = ratio(got, due * ratio(got.sum(axis=0), due.sum(axis=0))) - 1
    recent = _KEPT_A_YEAR ** (np.arange(periods)[::-1] / max(cycle, 12 if cycle == 12 else 52))
    slots = (np.arange(periods) % cycle == np.arange(cycle)[:, None]).astype(float)
    weight = (slots * recent) @ due
    trusted = np.maximum(weight, 0.3 * weight.mean(axis=0))
    means = ratio((slots * recent) @ (due * excess), trusted)
    # The noise is how far the same period of different cycles disagrees.
    total = (due * excess**2).sum(axis=0)
    within = np.maximum(total - ratio((slots @ (due * excess)) ** 2, slots @ due).sum(axis=0), 0)
    count = (due > 0).sum(axis=0)
    repeats = count - (weight > 0).sum(axis=0)
    guess = total / np.maximum(count, 1)
    guess = np.minimum(guess, 1 + _COMMON_NOISE * guess)
    variance = (within + 2 * guess) / (repeats + 2) * (1 + 2 / (repeats + 2))
    noise = variance * ratio((slots * recent**2) @ due, trusted**2).mean(axis=0) / cycle
    waves = np.fft.rfft(means, axis=0) / cycle
    waves[0] = 0
    for first, stop in pairwise([*(band for band in _BANDS if band < len(waves) - 1 or band == 1), len(waves)]):
        parts = np.concatenate([waves[first:stop].real, waves[first:stop].imag])
        real, imaginary = np.split(shrunk(parts, noise[None] / 2 * (_DRIFT if first == 1 else 1)), 2)
        waves[first:stop] = real + 1j * imaginary
    return np.maximum(1 + np.fft.irfft(waves * cycle, cycle, axis=0) * (count >= cycle), _LEAST)


def trading(got: Floats, due: Floats, weekdays: Floats, pools: Sequence[Groups | None]) -> Floats:
    """[period, series]: the trading-day effect. A site that is served on Mondays takes more in a month with five.

    `weekdays` is [period, weekday]: how often each occurs, in the history and after it.
    """
    periods = len(got)
    surplus = weekdays / weekdays.mean(axis=1, keepdims=True) - 1
    recent = _KEPT_A_MONTH ** np.arange(periods)[::-1]
    centred = surplus[:periods] - np.average(surplus[:periods], axis=0, weights=recent)
    sizes, directions = np.linalg.eigh(centred.T @ (centred * recent[:, None]))
    sizes, directions = sizes[sizes > 1e-6], directions[:, sizes > 1e-6]
    solution = (centred @ directions * recent[:, None] / sizes).T
    factors = np.ones((len(weekdays), got.shape[1]))
    for pool in pools:
        had, owed = got, due * factors[:periods]
        if pool:
            had, owed = pool.sums(had), pool.sums(owed)
        count = (owed > 0).sum(axis=0)
        excess = ratio(had - owed, np.maximum(owed, 0.5 * owed.sum(axis=0) / np.maximum(count, 1)))
        effects = solution @ excess
        left = recent @ (excess - centred @ directions @ effects) ** 2 / recent.sum()
        spare = np.maximum(np.minimum(count, recent.sum() ** 2 / (recent**2).sum()) - len(sizes) - 1, 1)
        noise = (solution**2).sum(axis=1)[:, None] * left * (1 + (len(sizes) + 3) / spare)
        factor = np.clip(1 + surplus @ directions @ (shrunk(effects, noise) * (count >= 12)), 0.5, 1.5)
        factors *= factor[:, pool.of] if pool else factor
    return factors


def find_cycle(got: Floats, due: Floats, pools: Sequence[Groups]) -> int | None:
    """The length of the season of numbered periods, if they clearly repeat themselves: by the information criterion."""
    periods, best, found = len(got), 0.0, None
    excess = np.hstack([ratio(pool.sums(got - due), pool.sums(due)) for pool in pools])
    excess = excess[:, excess.std(axis=0) > 1e-9]
    if not excess.size:
        return None
    excess = excess - excess.mean(axis=0)
    for cycle in range(2, min(periods // 2, 60) + 1):
        slots = (np.arange(periods) % cycle == np.arange(cycle)[:, None]).astype(float)
        explained = ((slots @ excess) ** 2 / slots.sum(axis=1)[:, None]).sum(axis=0) / (excess**2).sum(axis=0)
        left = np.maximum(1 - explained, 1e-6) * (periods - 1) / (periods - cycle)
        gain = -periods * np.log(left) - 0.5 * cycle
        score = np.logaddexp(0, gain - 8).mean()
        if score > max(best, 1):
            best, found = score, cycle
    return found
