"""Serves one order after another, if all that it needs can be had in time: capable to promise. Compiled with Numba.

An order is exploded down the levels, and each lack is made up as late as the capacities allow. Where one cannot be,
all is undone. The activity that asked for it may then only add to a lot that it has, and after that nothing, so the
next try takes another supplier or fails a level higher. At the top, a smaller part of the order is tried.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.compiling import compiled
from rollplan.models.tuned.mrp.graph import DUST, Course, Entries, Graph, change, lowered, raised

_FREE, _TOPS_UP, _BARRED = 0, 1, 2
_TRIES, _PARTS = 24, 10
_MOST_CHANGES = 20_000
"""For one order. A circle of components could otherwise go round for ever."""


class Orders(NamedTuple):
    """In the order in which they are served. Each raises a net stock to a level, or wins back a lost sale."""

    buffer: Ints  # [order]
    period: Ints  # [order]
    level: Floats  # [order]
    losing: Ints  # [order]: the activity of its buffer's lost sales, or -1
    suppliers: Entries
    """[buffer, activity], the cheapest first."""
    is_hard: Flags  # [limit, period]: with no overtime


class _Work(NamedTuple):
    floor: Floats  # [buffer, period]: what has been promised
    mode: Ints  # [activity]
    changes: Ints  # [change, 2]: activity and start
    before: Floats  # [change]
    waiting: Ints  # [lack, 2]: a buffer, and the activity that took from it
    counts: Ints  # [2]: of changes, and of lacks


def promise(graph: Graph, course: Course, orders: Orders) -> None:
    """Changes `course`, and breaks no rule that it keeps."""
    changes, waiting = (np.zeros((2 * _MOST_CHANGES + graph.least.shape[1], 2), np.int64) for _ in range(2))
    mode, count = np.zeros(len(graph.least), np.int64), np.zeros(2, np.int64)
    _promise(
        graph, course, orders, _Work(course.net.clip(max=0), mode, changes, np.zeros(len(changes)), waiting, count)
    )


@compiled
def _promise(graph: Graph, course: Course, orders: Orders, work: _Work) -> None:
    for order in range(len(orders.buffer)):
        buffer, period, losing = orders.buffer[order], orders.period[order], orders.losing[order]
        share = 1.0
        for _ in range(_PARTS):
            lost = course.started[losing, period] if losing >= 0 else 0.0
            lacking = lost if lost else orders.level[order] - course.net[buffer, period]
            if lacking <= DUST:
                break
            if not _serve(graph, course, orders, work, order, min(lacking, math.ceil(share * lacking)), lost):
                if share * lacking <= 1:
                    break
                share /= 3
        for period in range(orders.period[order], work.floor.shape[1]):
            work.floor[buffer, period] = max(work.floor[buffer, period], min(0.0, course.net[buffer, period]))


@compiled
def _serve(graph: Graph, course: Course, orders: Orders, work: _Work, order: int, more: float, lost: float) -> bool:
    buffer, period = orders.buffer[order], orders.period[order]
    floor, is_served = work.floor[buffer, period], False
    work.mode[:] = _FREE
    if not lost:
        work.floor[buffer, period] = course.net[buffer, period] + more
    for _ in range(_TRIES):
        work.counts[0], work.counts[1], work.waiting[0, 0], work.waiting[0, 1] = 0, 1, buffer, -1
        if lost:
            _note(graph, course, work, orders.losing[order], period, lost - more)
        is_served, taker = True, -1
        while work.counts[1] and is_served:
            work.counts[1] -= 1
            lacking, taker = work.waiting[work.counts[1], 0], work.waiting[work.counts[1], 1]
            is_served = _make_up(graph, course, orders, work, lacking)
        if is_served:
            break
        for undone in range(work.counts[0] - 1, -1, -1):
            change(graph, course, work.changes[undone, 0], work.changes[undone, 1], work.before[undone])
        if taker < 0:
            break
        work.mode[taker] += 1 if graph.minimum[taker].any() else _BARRED
    work.floor[buffer, period] = max(floor, min(0.0, course.net[buffer, period]))
    return is_served


@compiled
def _make_up(graph: Graph, course: Course, orders: Orders, work: _Work, buffer: int) -> bool:
    """Brings a buffer back to its floor, and leaves what that takes waiting."""
    suppliers = orders.suppliers
    for period in range(course.net.shape[1]):
        for entry in range(suppliers.first[buffer], suppliers.first[buffer + 1]):
            activity, share = suppliers.column[entry], suppliers.share[entry]
            for start in range(period, -1, -1):
                lacking = work.floor[buffer, period] - course.net[buffer, period]
                if lacking <= DUST or work.mode[activity] >= _BARRED:
                    break
                now = course.started[activity, start]
                if graph.ends[activity, start] > period or (work.mode[activity] == _TOPS_UP and not now):
                    continue
                minimum, step = graph.minimum[activity, start], graph.step[activity, start]
                most = lowered(_room(graph, course, orders, activity, start), minimum, step)
                quantity = min(raised(now + lacking / share, minimum, step), most)
                if quantity > now + DUST:
                    if (
                        work.counts.max() + graph.takes.first[activity + 1] - graph.takes.first[activity]
                        > _MOST_CHANGES
                    ):
                        return False
                    _note(graph, course, work, activity, start, quantity)
                    _take_back_later(graph, course, work, activity, start, quantity - now)
                    for part in range(graph.takes.first[activity], graph.takes.first[activity + 1]):
                        work.waiting[work.counts[1], 0], work.waiting[work.counts[1], 1] = (
                            graph.takes.column[part],
                            activity,
                        )
                        work.counts[1] += 1
        if course.net[buffer, period] < work.floor[buffer, period] - DUST:
            return False
    return True


@compiled
def _room(graph: Graph, course: Course, orders: Orders, activity: int, start: int) -> float:
    """The most that may start then, with what does already."""
    now, most, uses = course.started[activity, start], graph.most[activity, start], graph.uses
    for entry in range(uses.first[activity], uses.first[activity + 1]):
        if orders.is_hard[uses.column[entry], start]:
            free = -course.excess[uses.column[entry], start] - (0 if now else graph.setup_usage[entry, start])
            if graph.usage[entry, start] > 0:
                most = min(most, now + free / graph.usage[entry, start])
            elif free < 0:
                most = now
    return float(most)


@compiled
def _take_back_later(graph: Graph, course: Course, work: _Work, activity: int, first: int, added: float) -> None:
    """What now starts earlier need not start again, as far as no output would then lack or go below safety stock."""
    size, gives = course.net.shape[1], graph.gives
    for start in range(first + 1, size):
        now, spare = course.started[activity, start], added
        if added <= DUST or now <= graph.least[activity, start]:
            continue
        for entry in range(gives.first[activity], gives.first[activity + 1]):
            output = gives.column[entry]
            for period in range(graph.ends[activity, start], size):
                kept = max(work.floor[output, period], graph.safety[output, period])
                spare = min(spare, (course.net[output, period] - kept) / gives.share[entry])
        fewer = raised(now - spare, graph.minimum[activity, start], graph.step[activity, start])
        fewer = max(fewer, graph.least[activity, start])
        if fewer < now - DUST:
            _note(graph, course, work, activity, start, fewer)
            added -= now - fewer


@compiled
def _note(graph: Graph, course: Course, work: _Work, activity: int, start: int, quantity: float) -> None:
    """A change that can be undone."""
    work.changes[work.counts[0], 0], work.changes[work.counts[0], 1] = activity, start
    work.before[work.counts[0]] = course.started[activity, start]
    work.counts[0] += 1
    change(graph, course, activity, start, quantity)
