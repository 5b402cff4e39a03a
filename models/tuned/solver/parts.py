"""Parts of a program that share no row are solved apart, two at a time."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.goal import Goal

_BATCH = 5000
"""Columns. Smaller parts cost less to solve together than to set up one by one, unless they need branching."""
_MOST_PARTS = 200
_QUIET = 20
"""Passing solutions on may take one part in so many of the time."""


class Parts:
    """The parts of a program, and the solution and the bound on cost that they make up so far."""

    def __init__(self, program: Program, goal: Goal) -> None:
        self._program, self._goal, self._places = program, goal, split(program)
        is_whole = len(self._places) == 1
        self.programs = [program] if is_whole else [program.part(*place) for place in self._places]
        self._constant = 0.0 if is_whole else program.fixed_cost
        self.values: list[Floats | None] = [None] * len(self.programs)
        self.bounds = [-math.inf] * len(self.programs)
        self.joint_bound: float | None = None
        """Stands in for the sum of `bounds`, where that says nothing of the whole."""
        self._lock, self._quiet_until = threading.Lock(), -math.inf

    @property
    def bound(self) -> float:
        if math.inf in self.bounds:
            return math.inf
        return sum(self.bounds) + self._constant if self.joint_bound is None else self.joint_bound

    @property
    def are_solved(self) -> bool:
        return all(values is not None for values in self.values)

    @property
    def are_worth_improving(self) -> bool:
        values, is_futile = self.joined() if self.are_solved else None, self._goal.is_futile
        return values is not None and not (is_futile and is_futile(values))

    def columns(self, number: int) -> Ints:
        return self._places[number][1]

    def each(self, numbers: Iterable[int], goal: Goal, work: Callable[[int, Goal], bool | None]) -> None:
        """Works on these parts, each with a share of the time by its size. Stops if `work` answers False."""
        chosen = list(numbers)
        workers = min(len(chosen), os.cpu_count() or 1)
        sizes = np.array([len(self.programs[number].cost) + 1 for number in chosen])
        shares = np.minimum(1.0, workers * sizes / np.cumsum(sizes[::-1])[::-1])
        goal, stopped = replace(goal, overtime=goal.with_overtime().deadline), threading.Event()

        def work_on(number: int, share: float) -> None:
            if not stopped.is_set() and work(number, goal.sharing(share)) is False:
                stopped.set()

        if workers <= 1:
            list(map(work_on, chosen, shares))
            return
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(work_on, chosen, shares))

    def note(self, number: int, values: Floats | None, bound: float) -> None:
        with self._lock:
            self.values[number], self.bounds[number] = values, max(bound, self.bounds[number])

    def keep(self, number: int, values: Floats, bound: float) -> None:
        """Notes a better solution of a part, and passes the whole on unless that has lately taken too long."""
        self.note(number, values, bound)
        if len(self.programs) == 1 or time.monotonic() > self._quiet_until:
            self.pass_on()

    def pass_on(self) -> None:
        with self._lock:
            if self._goal.keep and self.are_solved and (values := self.joined()) is not None:
                started = time.monotonic()
                self._goal.keep(values, self.bound)
                self._quiet_until = started + _QUIET * (time.monotonic() - started)

    def joined(self) -> Floats | None:
        """A part with no solution stands still if it may. Its stock and shortage then wait for `balance.settle`."""
        if len(self.programs) == 1:
            return self.values[0]
        if not self.are_solved and not self._goal.may_stand_still:
            return None
        joined = self._program.lower.copy()
        for (_, columns), values in zip(self._places, self.values, strict=True):
            if values is not None:
                joined[columns] = values
        return joined

    def joined_duals(self, duals: list[Floats | None]) -> Floats | None:
        joined = np.zeros(len(self._program.role))
        for (rows, _), own in zip(self._places, duals, strict=True):
            if own is None:
                return None
            joined[rows] = own
        return joined


def split(program: Program) -> list[tuple[Ints, Ints]]:
    """The rows and columns of each part, smallest part first."""
    matrix = program.matrix
    rows, columns = matrix.shape
    links = np.append(matrix.indptr, np.full(rows, matrix.nnz, matrix.indptr.dtype))
    graph = csr_array((matrix.data, matrix.indices + columns, links), (columns + rows,) * 2)
    count, component = csgraph.connected_components(graph, connection="weak")
    sizes = np.bincount(component[:columns], minlength=count)
    is_tied = np.bincount(component[columns:], ~program.balance, count) > 0
    is_hard = is_tied & (np.bincount(component[:columns], program.whole, count) > 0)
    weight = np.where(is_hard, np.maximum(sizes, _BATCH), sizes)
    order = np.argsort(weight, kind="stable")
    batch = np.empty(count, dtype=np.int64)
    batch[order] = np.cumsum(weight[order]) // max(_BATCH, weight.sum() // _MOST_PARTS)
    # Rows with no column, and other crumbs, go with the first real part.
    batch = np.maximum(batch, batch[batch > 0].min()) if batch.any() else batch
    labels = batch[component]
    parts = [
        (np.flatnonzero(labels[columns:] == label), np.flatnonzero(labels[:columns] == label))
        for label in np.unique(batch)
    ]
    return sorted(parts, key=lambda part: len(part[1]))
