"""What must not move the level: stock-outs, spikes, and the life of a series that has ended."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rollplan.data.forecasting.past import Floats
from rollplan.data.forecasting.smoothing import neighbours, ratio

Flags = NDArray[np.bool_]
_LOW, _HIGH = 4.5, 3.0
"""The deviations, of the logarithm, from which a period is a collapse or a spike."""
_COLLAPSE = np.log(0.4)
_NOTHING = np.log(0.1)
"""What a period of no sales counts as, since it has no logarithm."""


@dataclass(frozen=True)
class Cleaned:
    sales: Floats
    """[period, series], with spikes cut off, and 0 where not `seen`."""
    seen: Floats
    """[period, series]: 1 where the period tells of demand, and else 0."""
    spikes: Flags
    """[period, series]: where `sales` were cut off."""
    raised: Flags
    """[period, series]: at least half-way to a spike."""
    uplift: Floats
    """[series]: the factor that gives back what spikes add on average."""
    ended: Flags
    """[series]: it sold regularly, and then not at all for too long."""


def launched(sales: Floats, known: Flags) -> Flags:
    """False for the zeros before a first sale, where the sales since make them too many to be chance."""
    sold = sales > 0
    since = np.logical_or.accumulate(sold, axis=0)
    count = sold.sum(axis=0)
    chance = (known & ~since).sum(axis=0) * np.log1p(-count / (since.sum(axis=0) + 1))
    return np.asarray(since | (count < 2) | (chance > np.log(1e-3)))


def cleaned(sales: Floats, known: Flags, factors: Floats, cycle: int | None, patience: int) -> Cleaned:
    """A collapse that has lasted for more than `patience` periods, up to now, is no stock-out."""
    sold = sales > 0
    logs = np.log(np.where(sold, sales / factors, 1))
    usual, spread = _usual(logs, sold)
    distance, typical = np.where(sold, logs - usual, _NOTHING), np.exp(usual) * factors

    low = known & (np.maximum(distance, _NOTHING) < np.minimum(-_LOW * spread, _COLLAPSE))
    # By chance alone, a few whole units may be none.
    low &= (typical >= 8) | (sales != np.round(sales)).any(axis=0)
    closed = recurring(low | (known & ~sold), cycle)
    low &= ~closed
    spells, normal = (low[1:] & ~low[:-1]).sum(axis=0), (sold & ~low).sum(axis=0)
    low &= (normal >= 4) & (spells <= 1 + 0.08 * normal)

    silent = _lasting(known & ~sold, patience)
    rate = sold.sum(axis=0) / ((known & ~silent).sum(axis=0) + 1)
    missed = (silent & ~closed & (factors > 0.3)).sum(axis=0)
    ended = (missed > patience) & (missed * np.log1p(-rate) < np.log(1e-4))
    seen = known & ~(low & ~_lasting(low, patience)) & ~(silent & ended)

    height = np.maximum(_HIGH * spread, 0.2)
    ceiling = typical * np.exp(height)
    high = (sales > ceiling) & (normal >= 4)
    high &= ~_lasting(high, 2)
    kept = np.where(high, ceiling, sales) * seen
    uplift = 1 + ratio(_expected_again(np.where(high, sales - ceiling, 0), ceiling), kept.sum(axis=0))
    return Cleaned(kept, seen.astype(float), high, distance > height / 2, uplift, ended)


def _expected_again(spikes: Floats, ceiling: Floats) -> Floats:
    """The sum of what was cut off. The largest may be a slip of the pen, so it counts for little more than the next."""
    largest, at = spikes.max(axis=0), (spikes.argmax(axis=0), np.arange(spikes.shape[1]))
    spikes[at] = 0
    return np.asarray(spikes.sum(axis=0) + np.minimum(largest, np.maximum(1.5 * spikes.max(axis=0), ceiling[at])))


def _usual(logs: Floats, sold: Flags) -> tuple[Floats, Floats]:
    """The local mean of the logarithms, and each series' deviation from it. Outliers have little say in either.

    1.3 and 1.4 turn a mean distance into a standard deviation, and few sales leave it in more doubt.
    """
    say = sold.astype(float)
    count = sold.sum(axis=0)
    for _ in range(2):
        usual = ratio(neighbours(logs * say, 4), neighbours(say, 4))
        distance = np.abs(logs - usual)
        spread = 1.3 * ratio((distance * say).sum(axis=0), say.sum(axis=0)) + 0.3 / np.maximum(count, 1)
        say = sold / (1 + np.square(np.square(distance / (2.5 * spread))))
    return usual, 1.4 * ratio((distance * say).sum(axis=0), say.sum(axis=0)) + 0.3 / np.maximum(count, 1)


def recurring(flags: Flags, cycle: int | None) -> Flags:
    """Where the same holds a cycle before or after, and not all the time between, as in a yearly shutdown."""
    again = np.zeros_like(flags)
    if cycle and cycle < len(flags):
        spell = np.cumsum(~flags, axis=0, dtype=np.int16)
        apart = spell[cycle:] != spell[:-cycle]
        again[cycle:] = flags[:-cycle] & apart
        again[:-cycle] |= flags[cycle:] & apart
    return again


def _lasting(flags: Flags, patience: int) -> Flags:
    """The run of flags that reaches the last period, if it is longer than `patience`."""
    run = np.logical_and.accumulate(flags[::-1], axis=0)[::-1]
    return np.asarray(run & (run.sum(axis=0) > patience))
