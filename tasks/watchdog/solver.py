"""Solves one window at a time in the child process, and ends a solve that overruns."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from rollplan.models.plan import NoPlanError, NoPlanInTimeError, Solution, State
from rollplan.models.problem import Problem, Rules
from rollplan.models.search import PATIENCE
from rollplan.models.step import Step, commit
from rollplan.tasks.watchdog.messages import NEEDS_MEMORY, Failed, Started
from rollplan.tasks.watchdog.process import ENDED, Child

START_SECONDS = 300
"""For a child to start Python and take in the problem."""
_KILLED_BY_SYSTEM = -9
_WATCH_SECONDS = 1


class SolverError(RuntimeError):
    """The solver crashed. This says nothing on whether a plan exists."""


@dataclass(frozen=True)
class Standing:
    """Of a solve that is under way."""

    problem: Problem
    best: Solution | None
    seconds: float


Watch = Callable[[Standing], None]


class Solver:
    """A context manager. The child starts at once, and nothing waits for it before the first `advance`.

    `grace` is the seconds that a solve may overrun `time_limit`: by default 5, plus 2% of the limit. Where shortage
    is allowed, one that has no plan yet has `patience` seconds more.
    """

    def __init__(self, grace: float | None = None, patience: float = PATIENCE) -> None:
        self._grace, self._patience = grace, patience
        self._problem: Problem | None = None
        self._child: Child | None = Child()
        self._begun: State | None = None
        self.watch: Watch = lambda standing: None
        """Hears how a solve stands: as it begins, with each better plan or bound, and once a second besides."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        child, self._child, self._begun = self._child, None, None
        if child:
            child.kill()

    def load(self, problem: Problem) -> None:
        self._problem = problem
        if self._child:
            self._child.tell(problem)

    def begin(self, opening: State) -> None:
        """Lets the child start on the state of the next `advance`, while the caller does other work."""
        if self._child:
            self._child.tell(opening)
            self._begun = opening

    def advance(self, opening: State) -> Step:
        """As `rolling.advance`. Raises `NoPlanError` or `SolverError`, and can be called again after either."""
        if self._problem is None:
            raise RuntimeError("Load a problem before the first solve.")
        if self._begun is not None and self._begun is not opening:
            self.close()
        if self._child is None:
            self._child = Child()
            self._child.tell(self._problem)
        try:
            answer = self._solve(self._child, self._problem, opening)
        except BaseException:
            self.close()
            raise
        if isinstance(answer, NoPlanError):
            raise answer
        return answer

    def _solve(self, child: Child, problem: Problem, opening: State) -> Step | NoPlanError:
        limit, period = problem.rules.time_limit, problem.periods[opening.period]
        if self._begun is None:
            child.tell(opening)
        self._begun = None
        message = child.listen(time.monotonic() + START_SECONDS)
        if not isinstance(message, Started):
            raise _crash(child, problem.rules, period, message)
        started = time.monotonic()
        grace = 5 + 0.02 * limit if self._grace is None else self._grace
        patience = 0 if problem.rules.on_shortage == "fail" else self._patience
        best, deadline = None, started + limit + grace + patience
        while True:
            self.watch(Standing(problem, best, time.monotonic() - started))
            message = child.listen(min(deadline, time.monotonic() + _WATCH_SECONDS))
            if isinstance(message, Solution):
                if best is None:
                    deadline = max(started + limit, time.monotonic()) + grace
                best = message
            elif message is not None or time.monotonic() >= deadline:
                break
        if message is None:
            self.close()
            # What the child sent in its last moments is still on its way.
            while isinstance(message := child.listen(time.monotonic() + 10), Solution):
                best = message
            if not isinstance(message, Step | NoPlanError):
                return _salvage(problem, opening, best, time.monotonic() - started)
        if isinstance(message, Step | NoPlanError):
            return message
        raise _crash(child, problem.rules, period, message)


def _salvage(problem: Problem, opening: State, best: Solution | None, seconds: float) -> Step | NoPlanError:
    if best is None:
        return NoPlanInTimeError(
            f"No plan for period {problem.periods[opening.period]} was found within the time limit of "
            f"{problem.rules.time_limit_in_words}, and the solver was stopped after {seconds:.0f} s. "
            f"{problem.rules.or_shorter_window('Raise `time_limit`')}"
        )
    # A solve that had finished, and was killed in the work that follows it, keeps its status.
    rules, shortage = problem.rules, best.plan.shortage
    is_least = rules.service != "first" or shortage - best.shortage_bound <= (rules.gap + 1e-9) * shortage + 1e-5
    proven = is_least and best.gap <= rules.gap + rules.steady + 1e-9
    return commit(problem, opening, best if proven else replace(best, status="time_limit"), seconds)


def _crash(child: Child, rules: Rules, period: str, message: object) -> SolverError:
    status = child.kill()
    details = child.last_words
    if isinstance(message, Failed):
        reason, details = message.reason, message.traceback
    elif message is not ENDED:
        reason = f"did not start within {START_SECONDS} s. See whether the machine is short of memory"
    elif status == _KILLED_BY_SYSTEM:
        reason = f"was killed, most likely for lack of memory. {rules.or_shorter_window(NEEDS_MEMORY)}"
    else:
        reason = f"crashed with exit status {status}"
        reason += f": {details.splitlines()[-1]}" if details else ", perhaps for lack of memory"
    error = SolverError(f"The solver for period {period} {reason.rstrip('.')}.")
    if details:
        error.add_note(details)
    return error
