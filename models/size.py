"""How large the largest solve will be, found without building it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from rollplan.models.claims import claims_of
from rollplan.models.fair_share import count_bands
from rollplan.models.plan import State
from rollplan.models.policies import policy_named
from rollplan.models.problem import Problem
from rollplan.models.tuned.pricing.reach import is_lumpy, takes_prices, takes_prices_alone
from rollplan.models.window import Window

_COUNTED = 1_000_000
"""The most buffers and routes to number. A larger network is judged by a sample of its products."""
_TIERS = 12
"""Of a buffer in a period, at most."""
_LIBRARIES = 600e6
"""Bytes that the smallest run takes."""
_BYTES_PER_VARIABLE = {
    "prices": 330,
    "prices with switches": 500,
    "simplex": 750,
    "simplex with switches": 1300,
    "pyomo": 4000,
}
"""Of a whole run at its peak. docs/checks.md says where they were measured."""


@dataclass(frozen=True)
class Size:
    periods: int
    buffers: int
    routes: int
    processes: int
    bytes_per_variable: int
    for_service: int = 0
    """The variables that priorities and `fair_share` add, if anything is short."""
    tiers: int = 0
    """Those that a hedge adds."""

    @property
    def variables(self) -> int:
        """A buffer has two in each period: its stock and its shortage."""
        return self.periods * (2 * self.buffers + self.routes + self.processes) + self.for_service + self.tiers

    @property
    def memory(self) -> float:
        """Bytes."""
        return _LIBRARIES + self.bytes_per_variable * self.variables

    def share_within(self, memory: float) -> float:
        """How much of the network that many bytes hold."""
        return max(0, memory - _LIBRARIES) / max(1, self.memory - _LIBRARIES)


def size_of(problem: Problem, opening: State) -> Size:
    """The larger of the first window, which has the opening stock, and the one with the most rows of demand."""
    span, end = policy_named(problem.rules.policy).span(problem), len(problem.periods)
    starts = np.arange(opening.period, max(opening.period + 1, min(problem.committed.stop, end - span + 1)))
    rows = np.searchsorted(problem.demand.period, starts + span) - np.searchsorted(problem.demand.period, starts)
    windows = (
        Window(problem, replace(opening, period=start), min(end, start + span))
        for start in sorted({opening.period, int(starts[np.argmax(rows)])})
    )
    return max(map(_size, windows), key=lambda size: size.memory)


def _size(window: Window) -> Size:
    problem, periods = window.problem, len(window.periods)
    (buffers, routes), bands, rivals = _count(window), count_bands(window), 0
    if problem.ranks_shortage and problem.priorities:
        rivals = int(claims_of(problem, window.opening, window.periods).has_rival.sum())
    if problem.rules.engine == "pyomo":
        method = "pyomo"
    elif not takes_prices(problem, periods, buffers, routes):
        method = "simplex with switches" if is_lumpy(problem) else "simplex"
    elif is_lumpy(problem):
        is_alone = takes_prices_alone(problem, periods * buffers, bands)
        method = "prices with switches" if is_alone else "simplex with switches"
    else:
        method = "prices"
    more = bands + 2 * periods * rivals, _tiers(window)
    return Size(periods, buffers, routes, len(problem.processes), _BYTES_PER_VARIABLE[method], *more)


def _tiers(window: Window) -> int:
    """They span some four deviations, and a whole unit is not cut."""
    if (errors := window.problem.errors) is None:
        return 0
    deviation = errors.spread.deviation[errors.steps(window.periods)]
    units = np.ceil(4 * deviation) if window.problem.rules.whole_units else _TIERS * (deviation > 0)
    return int(np.minimum(units, _TIERS).sum())


def _count(window: Window) -> tuple[int, int]:
    """Buffers and routes. The first sample would be small even if every product went everywhere."""
    problem, products = window.problem, len(window.problem.products)
    stride = max(1, math.ceil(products * (len(problem.sites) + int(window.links.takes_all.sum())) / _COUNTED))
    while True:
        sample = replace(window, stride=stride)
        network = sample.whole_network() if problem.rules.engine == "pyomo" else sample.network
        share = len(range(0, products, stride)) / products if products else 1
        buffers, routes = round(len(network.cell) / share), round(len(network.leg) / share)
        finer = max(1, stride // 4, math.ceil((buffers + routes) / _COUNTED))
        if finer >= stride or (finer > 1 and 2 * finer > stride):
            return buffers, routes
        stride = finer
