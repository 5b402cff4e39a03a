"""Long jobs, each on a core of its own, whose plans and bounds are taken as they come."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from queue import SimpleQueue
from types import TracebackType

from rollplan.models.arrays import Floats
from rollplan.models.tuned.solver.goal import Best, Goal

Found = Callable[[Floats | None, float], None]
"""Takes a solution, if there is one, and a bound."""
Job = Callable[[Goal, Found], bool | None]
"""Answers True if it has searched everything, though tolerances may leave a gap."""
_NEWS = 1.0
"""The least seconds between two reports of a bound alone."""


class Cores:
    """Only `collect` touches `best`, so the jobs need no lock. On leaving, they are called off."""

    def __init__(self, best: Best) -> None:
        self._best, self.pool = best, ThreadPoolExecutor(2)
        self._news: SimpleQueue[tuple[Floats | None, float]] = SimpleQueue()
        self.jobs: dict[str, Future[bool | None]] = {}
        self.has_searched_all = False
        self._is_called_off, self._quiet_until, self._reported = False, -math.inf, -math.inf

    def __enter__(self) -> Cores:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._is_called_off = True
        self.pool.shutdown(cancel_futures=True)
        if not self._best.is_proven:
            self.collect()

    @property
    def idle(self) -> int:
        return 2 - len(self.jobs)

    def start(self, name: str, job: Job) -> None:
        goal = replace(self._best.goal, keep=None, is_called_off=lambda: self._is_called_off)
        self.jobs[name] = self.pool.submit(job, goal, lambda values, bound: self._news.put((values, bound)))

    def wait(self) -> None:
        """For a job to end, or a moment."""
        wait(self.jobs.values(), _NEWS / 4, FIRST_COMPLETED)

    def collect(self) -> None:
        best = self._best
        for name in [name for name, job in self.jobs.items() if job.done() and not job.cancelled()]:
            self.has_searched_all |= bool(self.jobs.pop(name).result())
        while not self._news.empty():
            values, bound = self._news.get()
            best.offer(values)
            best.prove(bound)
        if best.bound > self._reported and time.monotonic() > self._quiet_until:
            self._reported, self._quiet_until = best.bound, time.monotonic() + _NEWS
            best.pass_on()
