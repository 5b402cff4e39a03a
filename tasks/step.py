"""What a step is, and the plain way to run one."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Concatenate, Generic, ParamSpec, Protocol, TypeVar

from rollplan.tasks.run import Run
from rollplan.tasks.watchdog import Standing

P = ParamSpec("P")
R = TypeVar("R", bound=Run)
T = TypeVar("T")
RETRY_DELAYS = [2.0, 10.0, 30.0]
"""Seconds."""


class Progress(Protocol):
    def __call__(self, step: str, done: int, total: int, /) -> None:
        """The step that begins, the periods that are planned, and the periods to plan (0 until that is known)."""

    def watch(self, standing: Standing, /) -> None:
        """How the solve of that step stands."""


@dataclass(frozen=True)
class Step(Generic[R, P, T]):
    function: Callable[Concatenate[R, P], T]
    name: str
    stage: str
    """What its time counts towards."""
    retry_if: Callable[[BaseException], bool] | None = None
    """The failures that may pass by themselves. A step that has this must be safe to run twice."""
    subject: str = ""

    @property
    def title(self) -> str:
        return f"{self.name} {self.subject}".strip()

    def of(self, subject: str) -> Step[R, P, T]:
        """For a step that runs more than once."""
        return Step(self.function, self.name, self.stage, self.retry_if, subject)


def step(
    stage: str, retry_if: Callable[[BaseException], bool] | None = None
) -> Callable[[Callable[Concatenate[R, P], T]], Step[R, P, T]]:
    return lambda function: Step(function, function.__name__.replace("_", " "), stage, retry_if)


class Runner:
    """Runs steps directly."""

    def __init__(self, progress: Progress | None = None, retries: bool = True) -> None:
        self.retry_delays = RETRY_DELAYS if retries else []
        self._progress = progress
        self.periods = 0, 0
        """Planned so far, and to plan."""

    @property
    def flow_run_id(self) -> str | None:
        return None

    def __call__(self, step: Step[R, P, T], run: R, /, *args: P.args, **kwargs: P.kwargs) -> T:
        self.announce(step.title)

        def work() -> T:
            with run.timed(step.stage):
                return step.function(run, *args, **kwargs)

        return self.execute(step, work)

    def announce(self, title: str) -> None:
        if self._progress:
            self._progress(title, *self.periods)

    def watch(self, standing: Standing) -> None:
        if self._progress:
            self._progress.watch(standing)

    def execute(self, step: Step[R, P, T], work: Callable[[], T]) -> T:
        for delay in self.retry_delays:
            try:
                return work()
            except Exception as error:
                if not (step.retry_if and step.retry_if(error)):
                    raise
                logging.getLogger("rollplan").warning("%s Trying again in %g s.", error, delay)
            time.sleep(delay)
        return work()
