"""Forecasts of many series, from plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rollplan.data.forecasting import slow_movers
from rollplan.data.forecasting.cleaning import Cleaned, Flags, cleaned
from rollplan.data.forecasting.levels import ALPHAS, TREND_ALPHAS, Method, origins, smoothers, weigh
from rollplan.data.forecasting.past import Floats, Positions
from rollplan.data.forecasting.seasons import find_cycle, relative, seasonal, trading
from rollplan.data.forecasting.smoothing import Groups, ratio

METHODS = ("level", "trend", "share", *slow_movers.NAMES, "ended")
_SHARE_ALPHAS = (0.01, 0.1, 0.25, 0.5)
_SLOW = 0.75
"""A slow mover sells in a smaller share of its periods."""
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


@dataclass(frozen=True)
class Prediction:
    quantity: Floats
    """[ahead, series]"""
    method: Positions
    """[series]: the one of `METHODS` that has most weight."""
    seasonal: Positions
    """[series]: 1 where seasons or trading days move it by more than a twentieth."""


class Forecaster:
    """Forecasts from any origin, with what was known there. `actual` is that of `Past`."""

    def __init__(self, actual: Floats, site: Positions, product: Positions, rhythm: Rhythm) -> None:
        self._known = ~np.isnan(actual)
        # The checks refuse such values, but a scenario's come after its forecast.
        self._sales = np.clip(np.nan_to_num(actual), 0, 1e15)
        self._site, self._product, self._rhythm = site, product, rhythm
        self._slow = slow_movers.SlowMovers(self._sales)

    def predict(self, periods: int, ahead: int) -> Prediction:
        """From the first `periods` rows alone. A series that had sold nothing by then is forecast as 0."""
        count = len(self._site)
        result = Prediction(np.zeros((ahead, count)), np.zeros(count, np.int64), np.zeros(count, np.int64))
        if not len(series := np.flatnonzero(self._sales[:periods].any(axis=0))):
            return result
        sales, known = (np.take(rows[:periods], series, axis=1) for rows in (self._sales, self._known))
        products = Groups(self._product[series])
        clean, factors = _patterns(sales, known, Groups(self._site[series]), products, self._rhythm, ahead)
        exposure = clean.seen * factors[:periods]
        methods = list(smoothers(clean.sales, exposure, ALPHAS, TREND_ALPHAS, ahead))
        if products.count < len(series):
            methods += _shares(clean.sales, exposure, products, ahead)
        is_slow = (clean.sales > 0).sum(axis=0) < _SLOW * clean.seen.sum(axis=0)
        for members in np.flatnonzero(~is_slow), np.flatnonzero(is_slow):
            if not len(members):
                continue
            rivals = [method.of(members) for method in methods]
            if is_slow[members[0]]:
                rivals += self._for_slow_movers(series[members], factors[:periods, members], ahead)
            weights = weigh(rivals, clean.sales[:, members], exposure[:, members])
            rate = Method.combined(rivals, weights).coming * clean.uplift[members] * ~clean.ended[members]
            result.quantity[:, series[members]] = rate * factors[periods:, members]
            shares = np.array([[rival.name == name for rival in rivals] for name in METHODS]) @ weights
            result.method[series[members]] = shares.argmax(axis=0)
        result.method[series[clean.ended]] = METHODS.index("ended")
        result.seasonal[series] = (np.abs(factors - 1).max(axis=0) > 0.05) & ~clean.ended
        return result

    def _for_slow_movers(self, series: Positions, factors: Floats, ahead: int) -> list[Method]:
        """They smooth plain sales, so the seasons that they have taken in are divided out."""
        (season,) = smoothers(factors, np.ones_like(factors), [0.1], [], 1)
        levels = self._slow.rates(series, origins(len(factors))) / np.vstack([season.past, season.coming])
        return [Method.flat(name, level, ahead) for name, level in zip(slow_movers.NAMES, levels, strict=True)]


def _patterns(
    sales: Floats, known: Flags, sites: Groups, products: Groups, rhythm: Rhythm, ahead: int
) -> tuple[Cleaned, Floats]:
    """The cleaned sales, and the factors of the history and the periods ahead. Each is needed to find the other."""
    periods, count = sales.shape
    every = Groups(np.zeros(count, dtype=np.int64))
    by_product, by_site = ([pool] if 1 < pool.count < count else [] for pool in (products, sites))
    pools = [every, *by_product, *by_site, *[None] * (count > 1)]
    days = seasons = np.ones((periods + ahead, count))
    cycles = rhythm.cycles
    if cycles is None:
        found = find_cycle(*relative(sales, known.astype(float), days[:periods], 26), [every, *by_product])
        cycles = (found,) if found else ()
    cycles = tuple(cycle for cycle in cycles if periods >= max(cycle, 12))
    shortest = cycles[0] if cycles else None
    clean = cleaned(sales, known, days[:periods], shortest, rhythm.patience)
    # Until the seasons are known, a spike may be one.
    kept = sales * clean.seen
    for _ in range(2 if cycles else 0):
        got, due = relative(kept, clean.seen, (days * seasons)[:periods], _WIDTH * max(12, *cycles))
        if rhythm.weekdays is not None:
            days = trading(got, due * seasons[:periods], rhythm.weekdays[: periods + ahead], [every, *by_site])
        seasons = np.ones_like(days)
        for cycle in cycles:
            season = seasonal(got, due * (days * seasons)[:periods], cycle, pools)
            seasons *= season[np.arange(periods + ahead) % cycle]
        clean = cleaned(sales, known, (days * seasons)[:periods], shortest, rhythm.patience)
        kept = clean.sales
    return clean, days * seasons


def _shares(sales: Floats, exposure: Floats, products: Groups, ahead: int) -> list[Method]:
    """Top-down: each series' smoothed share, times the forecast of its product, whose total is far less noisy.

    The product's index compares like with like, so that a site which opens does not lift the others.
    """
    got, index = products.sums(sales), np.ones_like(sales)
    for _ in range(3):
        due = products.sums(exposure * ratio(sales.sum(axis=0), (exposure * index).sum(axis=0)))
        index = ratio(got, due)[:, products.of]
    methods = list(smoothers(got, due, ALPHAS, TREND_ALPHAS, ahead))
    whole = Method.combined(methods, weigh(methods, got, due)).of(products.of)
    shares = smoothers(sales, exposure * index, _SHARE_ALPHAS, (), ahead)
    return [Method("share", share.past * whole.past, share.coming * whole.coming) for share in shares]
