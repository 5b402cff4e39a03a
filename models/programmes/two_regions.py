"""Lee and Hong's problem (PB): two regions each make a local and a shared product, and may trade the shared one.

The state is three running totals: each region's output, and the net shipment from the first to the second. They give
the paper's four stocks. The constraints are totally unimodular and the costs concave, so some optimal plan has totals
that are whole steps of the demand. In a period each total moves in turn, by one pass along its axis.

Most states are never visited. Pooling the shared product, with free transport, gives a lower bound on any plan through
a given output, and outputs whose bound exceeds the cost of a known plan are left out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.programmes.clock import check_time
from rollplan.models.programmes.tariffs import Tariff, least_costs
from rollplan.models.search import Search

MOST_STATES = 30_000_000
"""Over all periods. Each takes 8 bytes for the way back."""
_MOST_AT_ONCE = 5_000_000
"""In one period, whose work takes several arrays of this size."""

_Axes = tuple[Ints, ...]
"""The totals that each axis of a period's states runs over, rising."""
_START = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True)
class Regions:
    """Quantities are in steps, and costs per step. Output is measured by the shared product that it gives."""

    local_needs: Ints
    """[period, region]: the output that the local product calls for by each close. Not below 0."""
    shared_needs: Ints
    """[period, region]: the running demand for the shared product, less its opening stock."""
    making: Sequence[Sequence[Sequence[Tariff]]]  # [period][region], P
    shipping: Sequence[Sequence[Sequence[Tariff]]]  # [period][region of origin], Q
    local_holding: Floats  # [period, region], H
    shared_holding: Floats  # [period, region], H
    closes_empty: bool

    @property
    def periods(self) -> range:
        return range(len(self.making))

    def moves(self, period: int, axis: int) -> tuple[Sequence[Tariff], Sequence[Tariff]]:
        """The ways to raise a total, and to lower it."""
        if axis < 2:
            return self.making[period][axis], ()
        return self.shipping[period][0], self.shipping[period][1]


def cheapest_totals(regions: Regions, search: Search) -> Ints | None:
    """[period, 3]. None if demand cannot be met, or there are too many states."""
    outputs = _outputs(regions)
    if outputs is None:
        return None
    floor, excess = _pooled_bounds(regions, outputs, search)
    if math.isinf(floor):
        return None
    widest = max(float(np.max(axis, where=np.isfinite(axis), initial=0)) for period in excess for axis in period)
    rounding, allowance = 1e-9 * (abs(floor) + widest), 0.0
    while True:
        states = [
            _states(regions, period, outputs[period], excess[period], allowance + rounding)
            for period in regions.periods
        ]
        if _too_many([math.prod(map(len, axes)) for axes in states]):
            return None
        costs = _forward(regions, states, search)
        best = float(np.min(costs[-1], initial=np.inf))
        if best <= floor + allowance + rounding or allowance >= widest:
            return _trace(regions, states, costs) if math.isfinite(best) else None
        del costs
        # A plan found on few states is a cheap way to a tighter allowance, so it grows by stages.
        allowance = min(best - floor, max(3 * allowance, widest / 1000))


def _too_many(states: Sequence[float]) -> bool:
    return sum(states) > MOST_STATES or max(states) > _MOST_AT_ONCE


def _outputs(regions: Regions) -> list[_Axes] | None:
    """[period][region]: every output that an optimal plan may have reached. None if they are too many."""
    top = regions.local_needs[-1]
    if not regions.closes_empty:
        # Past the local need, a lot with any shared product left over at the end could be made smaller.
        top = top + np.sum(np.maximum(0, regions.shared_needs[-1]) - np.minimum(0, regions.shared_needs[0]))
    if _too_many(np.prod(top - regions.local_needs + 1.0, axis=1).tolist()):
        return None
    return [
        tuple(np.arange(least, most + 1) for least, most in zip(needs, top, strict=True))
        for needs in regions.local_needs
    ]


def _pooled_bounds(regions: Regions, outputs: list[_Axes], search: Search) -> tuple[float, list[tuple[Floats, ...]]]:
    """The least cost with the shared product pooled, and [period][region][output]: the extra through each output."""
    costs = _forward(regions, outputs, search)
    floor = float(costs[-1].min())
    if math.isinf(floor):
        return floor, []
    excess: list[tuple[Floats, ...]] = []
    to_go = np.zeros_like(costs[-1])
    for period in reversed(regions.periods):
        check_time(search)
        through = costs.pop() + to_go - floor
        excess.append((through.min(axis=1), through.min(axis=0)))
        if period:
            to_go = to_go + _holding(regions, period, outputs[period])
            for axis, (later, earlier) in enumerate(zip(outputs[period], outputs[period - 1], strict=True)):
                to_go = _move(to_go, axis, later, earlier, (), regions.making[period][axis])
    return floor, excess[::-1]


def _states(regions: Regions, period: int, outputs: _Axes, excess: tuple[Floats, ...], allowance: float) -> _Axes:
    """The outputs within the allowance, and every net shipment that leaves neither region short with them."""
    first, second = (totals[extra <= allowance] for totals, extra in zip(outputs, excess, strict=True))
    needs = regions.shared_needs[period]
    lowest, highest = needs[1] - second[-1], first[-1] - needs[0]
    outward, inward = (any(ways[origin] for ways in regions.shipping[: period + 1]) for origin in (0, 1))
    return first, second, np.arange(lowest if inward else max(lowest, 0), (highest if outward else min(highest, 0)) + 1)


def _forward(regions: Regions, states: list[_Axes], search: Search) -> list[Floats]:
    """[period, *axes]: the least cost of reaching each state, after the opening state's 0."""
    axes = len(states[0])
    costs, before = [np.zeros((1,) * axes)], (_START,) * axes
    for period, after in enumerate(states):
        check_time(search)
        reached = costs[-1]
        # Axes that shrink go first, so that no array in between is larger than both ends.
        for axis in sorted(range(axes), key=lambda axis: len(after[axis]) - len(before[axis])):
            reached = _move(reached, axis, before[axis], after[axis], *regions.moves(period, axis))
        costs.append(reached + _holding(regions, period, after))
        before = after
    return costs


def _holding(regions: Regions, period: int, axes: _Axes) -> Floats:
    """The cost of each state at a close, inf if it is short. With no third axis, the shared product is pooled."""
    first, second, *shipped = np.ix_(*axes)
    local, shared = regions.local_needs[period], regions.shared_needs[period]
    rates = regions.shared_holding[period]
    if shipped:
        stocks = [(first - shared[0] - shipped[0], rates[0]), (second - shared[1] + shipped[0], rates[1])]
    else:
        stocks = [(first + second - shared.sum(), rates.min())]
    empty = regions.closes_empty and period == regions.periods[-1]
    holding = regions.local_holding[period]
    costs: Floats = np.add(holding[0] * (first - local[0]), holding[1] * (second - local[1]))
    for stock, rate in stocks:
        costs = np.add(costs, np.where(stock == 0 if empty else stock >= 0, rate * stock, np.inf))
    return costs


def _move(costs: Floats, axis: int, before: Ints, after: Ints, up: Sequence[Tariff], down: Sequence[Tariff]) -> Floats:
    """The least cost of each total in `after`, from those in `before`: by staying, or by one tariff up or down."""
    costs = np.moveaxis(costs, axis, 0)
    moved = np.full((len(after), *costs.shape[1:]), np.inf)
    _, old, new = np.intersect1d(before, after, assume_unique=True, return_indices=True)
    moved[new] = costs[old]
    _raise(moved, costs, before, after, up)
    _raise(moved[::-1], costs[::-1], -before[::-1], -after[::-1], down)
    return np.moveaxis(moved, 0, axis)


def _raise(moved: Floats, costs: Floats, before: Ints, after: Ints, tariffs: Sequence[Tariff]) -> None:
    below = np.searchsorted(before, after) - 1
    reachable = slice(int(np.searchsorted(below, 0)), None)
    column = (-1, *[1] * (costs.ndim - 1))
    for tariff in tariffs:
        least = np.subtract(costs, (tariff.rate * before).reshape(column), order="C")
        np.minimum.accumulate(least, axis=0, out=least)
        raised = least[below[reachable]]
        raised += (tariff.fixed + tariff.rate * after[reachable]).reshape(column)
        np.minimum(moved[reachable], raised, out=moved[reachable])


def _trace(regions: Regions, states: list[_Axes], costs: list[Floats]) -> Ints:
    totals = np.zeros((len(states), 3), dtype=np.int64)
    through = costs[-1]
    for period in reversed(regions.periods):
        state = np.unravel_index(np.argmin(through), through.shape)
        totals[period] = [axis[index] for axis, index in zip(states[period], state, strict=True)]
        if period:
            through = costs[period]
            for axis, before in enumerate(np.ix_(*states[period - 1])):
                up, down = regions.moves(period, axis)
                change = (totals[period, axis] - before).astype(np.float64)
                through = through + np.minimum(least_costs(up, change), least_costs(down, -change))
    return totals
