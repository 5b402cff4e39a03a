"""The best plan for a shelf that buys whole units at given prices, and may lose any fraction of a sale.

Lay the shelf's demand so far along an axis. A plan covers that axis with tiles of length 1, the units that it buys, and
with stretches of any length, the sales that it loses. Each is dated, no later than the first demand that it covers, and
pays for its stock from then on. Sliding a run of tiles changes the cost linearly until the edge of a tile meets a mark:
0, the demand up to some period, or that plus the period's safety stock. So in a best plan every edge has the fraction
of a mark, and a shortest path over those points is exact.

With a demand of 0.6 in two periods the marks are 0, 0.6 and 1.2. A unit costs 1, holding 0.1 and a lost sale 3. Two
tiles cost 2 + 0.1 × (0.4 + 0.8) = 2.12. One tile, and then 0.2 lost, cost 1 + 0.1 × 0.4 + 0.6 = 1.64.

All compiled code of this folder is in this file, because Numba's cache notices changes to no other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.compiling import compiled

_MOST_PASSES = 500
"""Far more than shortest paths take here. It ends a search that rounding error has led into a cycle."""


class Terms(NamedTuple):
    """Arrays are [shelf, period], and the costs are per unit."""

    need: Floats
    """The demand so far, less what has come whatever the plan."""
    target: Floats
    buying: Floats
    """Inf where nothing can arrive."""
    losing: Floats
    """Inf where there is no demand."""
    holding: Floats
    holding_below_target: Floats


class Tiling(NamedTuple):
    cost: Floats  # [shelf]: -inf if it pays to buy without end
    bought: Floats  # [shelf, period]
    lost: Floats  # [shelf, period]


class _Spans(NamedTuple):
    """The axis from each mark to the next, on which all costs are even. Arrays are [span]."""

    start: Floats
    """On an axis from which the middle of each long span is cut out."""
    cut: Floats
    """Whole units."""
    due: Ints
    """The last period in which it can be covered."""
    targets: Ints
    """How many safety stocks lie below it."""
    carrying: Floats  # [span, period]: the cost of a unit's stock from that period on
    carried: Floats  # [span, period]: the same, summed over the axis before this span
    tile: Floats
    tile_period: Ints
    loss: Floats
    loss_period: Ints
    """-1 beyond all demand, where the axis may stay bare."""


def best_tilings(terms: Terms, glut: float, tolerance: float) -> Tiling:
    """A shelf on which a unit gains more than `tolerance` by staying to the close buys a `glut` of them."""
    shelves, periods = terms.need.shape
    size = 2 * periods + 2
    whole, real, tables = np.zeros((4, size), np.int64), np.zeros((4, size)), np.zeros((2, size, periods))
    spans = _Spans(real[0], real[1], whole[0], whole[1], tables[0], tables[1], real[2], whole[2], real[3], whole[3])
    tiling = Tiling(np.zeros(shelves), np.zeros((shelves, periods)), np.zeros((shelves, periods)))
    _tile_all(terms, spans, tiling, glut, tolerance)
    return tiling


@compiled
def _tile_all(terms: Terms, spans: _Spans, tiling: Tiling, glut: float, tolerance: float) -> None:
    for shelf in range(len(terms.need)):
        marks = _marks(terms.need[shelf], terms.target[shelf])
        cost = _price_spans(terms, shelf, marks, spans)
        cost += _shortest_path(terms.buying[shelf], marks, spans, tiling.bought[shelf], tiling.lost[shelf])
        last = len(marks) - 2
        if spans.tile[last] < -tolerance:
            cost, spans.cut[last] = -math.inf, glut
        for span in range(last + 1):
            if spans.cut[span] and spans.tile[span] <= spans.loss[span]:
                cost += spans.cut[span] * spans.tile[span]
                tiling.bought[shelf, spans.tile_period[span]] += spans.cut[span]
            elif spans.cut[span] and spans.loss_period[span] >= 0:
                cost += spans.cut[span] * spans.loss[span]
                tiling.lost[shelf, spans.loss_period[span]] += spans.cut[span]
        tiling.cost[shelf] = cost


@compiled
def _marks(need: Floats, target: Floats) -> Floats:
    """In order. The last is beyond the reach of any tile that covers a need."""
    marks, count = np.zeros(2 * len(need) + 2), 1
    for period in range(len(need)):
        count = _insert(marks, count, max(need[period], 0.0))
        count = _insert(marks, count, max(need[period] + target[period], 0.0))
    marks[count] = marks[count - 1] + 1
    return marks[: count + 1]


@compiled
def _insert(ordered: Floats, count: int, value: float) -> int:
    """Among the first `count`, which start with 0, unless it is there. Gives how many there are then."""
    place = count
    while ordered[place - 1] > value:
        place -= 1
    if ordered[place - 1] == value:
        return count
    for later in range(count, place, -1):
        ordered[later] = ordered[later - 1]
    ordered[place] = value
    return count + 1


@compiled
def _price_spans(terms: Terms, shelf: int, marks: Floats, spans: _Spans) -> float:
    """Gives what the stock costs with nothing covered. Stock that is then below 0 counts as such."""
    need, target, periods = terms.need[shelf], terms.target[shelf], terms.need.shape[1]
    above, below = terms.holding[shelf], terms.holding_below_target[shelf]
    for span in range(len(marks) - 1):
        spans.cut[span] = max(0.0, np.floor(marks[span + 1] - marks[span]) - 2)
        length = marks[span + 1] - marks[span] - spans.cut[span]
        spans.start[span + 1] = spans.start[span] + length
        due, targets, carrying = periods, 0, 0.0
        for period in range(periods - 1, -1, -1):
            is_above = marks[span] >= need[period] + target[period]
            carrying += above[period] if is_above else below[period]
            targets += is_above and target[period] > 0
            due = period if need[period] > marks[span] else due
            spans.carrying[span, period] = carrying
            spans.carried[span + 1, period] = spans.carried[span, period] + carrying * length
        spans.due[span], spans.targets[span] = min(due, periods - 1), targets
        spans.tile[span], spans.loss[span], spans.loss_period[span] = math.inf, math.inf if due < periods else 0.0, -1
        for period in range(spans.due[span], -1, -1):
            tile = terms.buying[shelf, period] + spans.carrying[span, period]
            loss = terms.losing[shelf, period] + spans.carrying[span, period]
            if tile < spans.tile[span]:
                spans.tile[span], spans.tile_period[span] = tile, period
            if loss < spans.loss[span]:
                spans.loss[span], spans.loss_period[span] = loss, period
    bare = 0.0
    for period in range(periods):
        bare += (above[period] - below[period]) * max(0.0, -need[period] - target[period])
        bare -= below[period] * need[period]
    return bare


@compiled
def _shortest_path(buying: Floats, marks: Floats, spans: _Spans, bought: Floats, lost: Floats) -> float:
    """Over the points with the fraction of a mark. A tile goes from one to the next with the same fraction."""
    fractions, count = np.zeros(len(marks)), 1
    for span in range(len(marks) - 1):
        count = _insert(fractions, count, marks[span] % 1)
    first, cut = np.zeros(len(marks), np.int64), 0.0  # [span]: its first point
    for span in range(len(marks) - 1):
        first[span] = int(np.floor(marks[span]) - cut) * count
        for fraction in range(count):
            first[span] += fractions[fraction] < marks[span] % 1
        cut += spans.cut[span]
    end = first[-1] = first[-2] + count

    least, place = np.zeros(end + 1), np.zeros(end + 1)  # [point]
    span_after, tile_period = np.zeros(end + 1, np.int64), np.full(end + 1, -1)
    span, whole, fraction = 0, 0, 0
    for point in range(1, end + 1):
        whole, fraction = (whole, fraction + 1) if fraction + 1 < count else (whole + 1, 0)
        span += first[span + 1] < point
        place[point], span_after[point - 1] = whole + fractions[fraction], span
        least[point] = least[point - 1] + (place[point] - place[point - 1]) * spans.loss[span]
        if point >= count:
            back = point - count
            cost, period = _tile(buying, spans, span_after[back], span, place[back])
            if least[back] + cost <= least[point]:
                least[point], tile_period[point] = least[back] + cost, period

    point = end
    while point > 0:
        if tile_period[point] >= 0:
            bought[tile_period[point]] += 1
            point -= count
        else:
            point -= 1
            if spans.loss_period[span_after[point]] >= 0:
                lost[spans.loss_period[span_after[point]]] += place[point + 1] - place[point]
    return float(least[end])


@compiled
def _tile(buying: Floats, spans: _Spans, first: int, last: int, start: float) -> tuple[float, int]:
    """The cost and the period of a tile that starts in one span and ends in another."""
    if spans.targets[first] == spans.targets[last]:
        return spans.tile[first], spans.tile_period[first]
    least, best = math.inf, 0
    before, into = start - spans.start[first], start + 1 - spans.start[last]
    for period in range(spans.due[first], -1, -1):
        cost = buying[period] + spans.carried[last, period] - spans.carried[first, period]
        cost += into * spans.carrying[last, period] - before * spans.carrying[first, period]
        if cost < least:
            least, best = cost, period
    return least, best


@compiled
def lower_to_shortest(distance: Floats, tail: Ints, head: Ints, length: Floats, tolerance: float) -> None:
    """Bellman-Ford from the distances given. The last node, the outside world, keeps its own."""
    for _ in range(_MOST_PASSES):
        is_settled = True
        for arc in range(len(tail)):
            if head[arc] >= 0 and distance[tail[arc]] + length[arc] < distance[head[arc]] - tolerance:
                distance[head[arc]], is_settled = distance[tail[arc]] + length[arc], False
        if is_settled:
            return


def load() -> None:
    """Compiles the methods, or reads them from Numba's cache, by running them on no shelf."""
    none, nowhere = np.zeros((0, 1)), np.zeros(0, np.int64)
    best_tilings(Terms(none, none, none, none, none, none), 0.0, 0.0)
    lower_to_shortest(np.zeros(1), nowhere, nowhere, np.zeros(0), 0.0)
