"""Raises the bound on the second core, while the first betters the plan."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from dataclasses import replace
from queue import SimpleQueue

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.goal import Best, Goal

Found = Callable[[Floats | None, float], None]
"""Takes a solution, if there is one, and a bound."""
_NEWS = 1.0
"""The least seconds between two reports of a bound alone."""


class Proof:
    """Runs one job at a time. Only `collect` touches `best`, so the jobs need no lock."""

    def __init__(self, best: Best, pool: Executor) -> None:
        self._best, self._pool = best, pool
        self._news: SimpleQueue[tuple[Floats | None, float]] = SimpleQueue()
        self._job: Future[None] | None = None
        self._is_called_off, self._quiet_until, self._reported = False, -math.inf, -math.inf

    @property
    def is_running(self) -> bool:
        return self._job is not None

    def start(self, job: Callable[[Goal, Found], None]) -> None:
        self._is_called_off = False
        goal = replace(self._best.goal, keep=None, is_called_off=lambda: self._is_called_off)
        self._job = self._pool.submit(job, goal, lambda values, bound: self._news.put((values, bound)))

    def collect(self) -> None:
        best = self._best
        if self._job and self._job.done():
            self._job, _ = None, self._job.result()
        while not self._news.empty():
            values, bound = self._news.get()
            best.offer(values)
            best.prove(bound)
        if best.bound > self._reported and time.monotonic() > self._quiet_until:
            self._reported, self._quiet_until = best.bound, time.monotonic() + _NEWS
            best.pass_on()

    def wait(self) -> None:
        while self._job and not self._best.is_proven:
            wait([self._job], _NEWS / 4)
            self.collect()

    def call_off(self) -> None:
        self._is_called_off = True


def branch_and_cut(program: Program, start: Floats | None, goal: Goal, found: Found, is_patient: bool) -> None:
    """Unless it `is_patient`, it ends once the bound has all but stopped, far from the plan."""
    started, cost = time.monotonic(), math.inf if start is None else program.value(start)
    bound, marked, marked_at, is_called_off = -math.inf, -math.inf, started, goal.is_called_off

    def note_bound(new: float) -> None:
        nonlocal bound, marked, marked_at
        if new > bound:
            bound = new
            found(None, bound)
        if bound - marked > 0.02 * (cost - bound):
            marked, marked_at = bound, time.monotonic()

    def is_over() -> bool:
        has_stopped = time.monotonic() - marked_at > max(8.0, marked_at - started) and math.isfinite(marked)
        return (has_stopped and not is_patient) or bool(is_called_off and is_called_off())

    watched = replace(goal, is_called_off=is_over, note_bound=note_bound)
    options = eval(os.environ.get("BC", "{}"))
    found(*branch(program, program.switches, watched, start, found, **options))
