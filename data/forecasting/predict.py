"""Forecasts of many series, from plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rollplan.data.forecasting import slow_movers
from rollplan.data.forecasting.cleaning import Cleaned, cleaned, launched
from rollplan.data.forecasting.levels import ALPHAS, TREND_ALPHAS, Method, origins, smoothers, weigh
from rollplan.data.forecasting.past import Floats, Positions
from rollplan.data.forecasting.patterns import Rhythm, patterns
from rollplan.data.forecasting.smoothing import Groups, ratio

METHODS = ("level", "trend", "share", *slow_movers.NAMES, "ended")
_SHARE_ALPHAS = (0.01, 0.1, 0.25, 0.5)
_DIGITS = 3
"""Decimals. A series that never sold a whole unit gets more."""
_MOST = 5
"""Times its largest sale: the most that is expected of a series."""
_OFF_SEASON = 0.2
_SLOW = 0.75
"""A slow mover sells in a smaller share of its periods."""


@dataclass(frozen=True)
class Prediction:
    quantity: Floats
    """[ahead, series]"""
    method: Positions
    """[series]: the one of `METHODS` that has most weight."""
    seasonal: Positions
    """[series]: 1 where seasons or trading days move it by more than a twentieth."""


class Forecaster:
    """Forecasts from any origin, with what was known there. `actual` is that of `Past`.

    To save time, the seasons of one origin may serve the `reuse` origins after it.
    """

    def __init__(self, actual: Floats, site: Positions, product: Positions, rhythm: Rhythm, reuse: int = 0) -> None:
        self._known = ~np.isnan(actual)
        # The checks refuse such values, but a scenario's come after its forecast.
        self._sales = np.clip(np.nan_to_num(actual), 0, 1e15)
        self._site, self._product, self._rhythm, self._reuse = site, product, rhythm, reuse
        self._slow = slow_movers.SlowMovers(self._sales)
        self._seasons: tuple[int, Floats, int | None] | None = None
        """The origin at which they were last found, the factors of all series, and the shortest cycle."""

    def predict(self, periods: int, ahead: int) -> Prediction:
        """From the first `periods` rows alone. A series that had sold nothing by then is forecast as 0."""
        count = len(self._site)
        result = Prediction(np.zeros((ahead, count)), np.zeros(count, np.int64), np.zeros(count, np.int64))
        if not len(series := np.flatnonzero(self._sales[:periods].any(axis=0))):
            return result
        clean, factors = self._patterns(series, periods, ahead)
        rate, method = self._rates(series, clean, factors[:periods], ahead)
        largest = self._sales[:periods].max(axis=0)[series]
        quantity = np.minimum(rate * clean.uplift * factors[periods:], _MOST * largest) * ~clean.ended
        scale = 10.0 ** np.clip(_DIGITS - np.floor(np.log10(largest)), _DIGITS, 12)
        result.quantity[:, series] = np.round(quantity * scale) / scale
        result.method[series] = np.where(clean.ended, METHODS.index("ended"), method)
        result.seasonal[series] = (np.abs(factors - 1).max(axis=0) > 0.05) & ~clean.ended
        return result

    def _patterns(self, series: Positions, periods: int, ahead: int) -> tuple[Cleaned, Floats]:
        sales, known = np.take(self._sales[:periods], series, axis=1), np.take(self._known[:periods], series, axis=1)
        known &= launched(sales, known)
        if self._seasons:
            found, every, cycle = self._seasons
            if found < periods <= found + self._reuse and periods + ahead <= len(every):
                factors = np.take(every[: periods + ahead], series, axis=1)
                return cleaned(sales, known, factors[:periods], cycle, self._rhythm.patience), factors
        sites, products = Groups(self._site[series]), Groups(self._product[series])
        clean, factors, cycle = patterns(sales, known, sites, products, self._rhythm, ahead + self._reuse)
        every = np.ones((len(factors), len(self._site)))
        every[:, series] = factors
        self._seasons = periods, every, cycle
        return clean, factors[: periods + ahead]

    def _rates(self, series: Positions, clean: Cleaned, factors: Floats, ahead: int) -> tuple[Floats, Positions]:
        """[ahead, series] free of seasons, and the `method` of `Prediction`."""
        exposure = clean.seen * factors
        # A stray sale out of season says little of the season to come, so such periods are topped up at the mean rate.
        lacking = np.maximum(_OFF_SEASON - factors, 0) * clean.seen
        sales = clean.sales + lacking * ratio(clean.sales.sum(axis=0), exposure.sum(axis=0))
        exposure += lacking
        methods = list(smoothers(sales, exposure, ALPHAS, TREND_ALPHAS, ahead))
        if (products := Groups(self._product[series])).count < len(series):
            methods += _shares(sales, exposure, products, ahead)

        rate, method = np.zeros((ahead, len(series))), np.zeros(len(series), np.int64)
        is_slow = (clean.sales > 0).sum(axis=0) < _SLOW * clean.seen.sum(axis=0)
        for slow in np.unique(is_slow):
            members = np.flatnonzero(is_slow == slow)
            rivals = [each.of(members) for each in methods]
            if slow:
                rivals += self._for_slow_movers(series[members], factors[:, members], ahead)
            weights = weigh(rivals, np.take(sales, members, axis=1), np.take(exposure, members, axis=1))
            rate[:, members] = Method.combined(rivals, weights).coming
            kinds = np.array([[rival.name == name for rival in rivals] for name in METHODS])
            method[members] = (kinds @ weights).argmax(axis=0)
        return rate, method

    def _for_slow_movers(self, series: Positions, factors: Floats, ahead: int) -> list[Method]:
        """They smooth plain sales, so the seasons that they have taken in are divided out."""
        (season,) = smoothers(factors, np.ones_like(factors), [0.1], [], 1)
        levels = self._slow.rates(series, origins(len(factors))) / np.vstack([season.past, season.coming])
        return [Method.flat(name, level, ahead, 0.1) for name, level in zip(slow_movers.NAMES, levels, strict=True)]


def _shares(sales: Floats, exposure: Floats, products: Groups, ahead: int) -> list[Method]:
    """Top-down: each series' smoothed share, times the forecast of its product, whose total is far less noisy.

    The product's index compares like with like, so that a site which opens does not lift the others.
    """
    got, index = products.sums(sales), np.ones_like(sales)
    for _ in range(3):
        due = products.sums(exposure * ratio(sales.sum(axis=0), (exposure * index).sum(axis=0)))
        index = ratio(got, due)[:, products.of]
    methods = list(smoothers(got, due, ALPHAS, TREND_ALPHAS, ahead))
    if products.count > 1:
        methods += _shares(got, due, Groups(np.zeros(products.count, np.int64)), ahead)
    whole = Method.combined(methods, weigh(methods, got, due)).of(products.of)
    shares = smoothers(sales, exposure * index, _SHARE_ALPHAS, (), ahead)
    return [Method("share", share.past * whole.past, share.coming * whole.coming, share.doubt) for share in shares]
