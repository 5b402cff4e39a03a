"""Seasons and outliers, found by turns, since each hides the other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rollplan.data.forecasting.cleaning import Cleaned, Flags, cleaned, recurring
from rollplan.data.forecasting.past import Floats
from rollplan.data.forecasting.seasons import find_cycle, relative, seasonal, trading
from rollplan.data.forecasting.smoothing import Groups

_ROUNDS = 2
_SHORTEST = 12
"""Fewer periods show no season."""
_WIDTH = 0.75
"""Of the local level that seasons are measured against, in cycles."""


@dataclass(frozen=True)
class Rhythm:
    """What the calendar says of the periods."""

    cycles: tuple[int, ...] | None = None
    """The lengths of the seasons, shortest first. None leaves it to the data."""
    patience: int = 2
    """The periods that a stock-out may last before it is taken for the new level."""
    weekdays: Floats | None = None
    """For months, [period, weekday]: how often each occurs, in the history and after it."""


def patterns(
    sales: Floats, known: Flags, sites: Groups, products: Groups, rhythm: Rhythm, ahead: int
) -> tuple[Cleaned, Floats, int | None]:
    """The cleaned sales, the factors on the level, and the shortest cycle.

    The factors are [period, series], for the history and the periods ahead.
    """
    periods, count = sales.shape
    every = Groups(np.zeros(count, dtype=np.int64))
    by_product, by_site = ([pool] if 1 < pool.count < count else [] for pool in (products, sites))
    pools = [every, *by_product, *by_site, *[None] * (count > 1)]
    routes = [every, sites] if sites.count > 1 else [every]
    days = seasons = np.ones((periods + ahead, count))

    def clean_with(cycles: tuple[int, ...]) -> Cleaned:
        return cleaned(sales, known, (days * seasons)[:periods], min(cycles, default=None), rhythm.patience)

    cycles = rhythm.cycles if periods >= _SHORTEST else ()
    if cycles is None:
        clean = clean_with(())
        found = find_cycle(*relative(clean.sales, known.astype(float), days[:periods], 26), [every, *by_product])
        cycles = (found,) if found else ()
    cycles = tuple(cycle for cycle in cycles if periods >= cycle)
    clean = clean_with(cycles)
    for _ in range(_ROUNDS if cycles else 0):
        kept = np.where(clean.spikes & _seasonal(clean.raised, known, products, cycles), sales, clean.sales)
        got, due = relative(kept, clean.seen, (days * seasons)[:periods], _WIDTH * max(12, *cycles))
        if rhythm.weekdays is not None:
            days = trading(got, due * seasons[:periods], rhythm.weekdays[: periods + ahead], routes)
        seasons = np.ones_like(days)
        for cycle in cycles:
            season = seasonal(got, due * (days * seasons)[:periods], cycle, pools)
            seasons *= season[np.arange(periods + ahead) % cycle]
        clean = clean_with(cycles)
    return clean, days * seasons, min(cycles, default=None)


def _seasonal(raised: Flags, known: Flags, products: Groups, cycles: tuple[int, ...]) -> Flags:
    """A spike may be a season if it returns a cycle later, or if most sites of a product share it."""
    count = products.sums(raised.astype(float))
    shared = ((count >= 3) & (2 * count > products.sums(known.astype(float))))[:, products.of]
    return np.asarray(np.logical_or.reduce([shared, *(recurring(raised, cycle) for cycle in cycles)]))
