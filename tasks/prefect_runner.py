"""Runs each step as a named Prefect task run, which follows the one before it and leaves one line in the log."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from prefect import State, Task, allow_failure, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from rollplan.tasks.run import FORESEEN
from rollplan.tasks.standing import Log
from rollplan.tasks.step import Progress, Runner, Step
from rollplan.tasks.story.prefect_listener import PrefectListener
from rollplan.tasks.story.prefect_log import shape_log
from rollplan.tasks.watchdog import Standing

T = TypeVar("T")
shape_log()


class Graph:
    """The order of the task runs: a trunk, and a branch for each what-if case. The trunk's next task joins them."""

    def __init__(self) -> None:
        self._trunk: list[State[Any]] = []
        self._branches: dict[str, State[Any]] = {}

    def before(self, case: str) -> list[State[Any]]:
        if case:
            return [self._branches[case]] if case in self._branches else self._trunk
        return list(self._branches.values()) or self._trunk

    def add(self, case: str, state: State[Any]) -> None:
        if case:
            self._branches[case] = state
        else:
            self._trunk, self._branches = [state], {}


class PrefectRunner(Runner):
    def __init__(self, progress: Progress | None = None, has_cases: bool = False) -> None:
        """With `has_cases`, the subject of a step is its case. Otherwise it is a period, which follows the last."""
        super().__init__(progress)
        self.task_runs = 0
        self.graph = Graph()
        self.listener = PrefectListener()
        self._has_cases = has_cases
        self._log, self._title = Log(lambda line: get_run_logger().info("%s", line)), ""
        self._explained: Exception | None = None
        """The latest failure whose reason is in the log."""

    @property
    def flow_run_id(self) -> str | None:
        known: str | None = flow_run.id
        return known

    def watch(self, standing: Standing) -> None:
        super().watch(standing)
        self._log.tell(self._title, standing)

    def execute(self, step: Step[Any, Any, T], work: Callable[[], T]) -> T:
        case = step.subject if self._has_cases else ""
        title = self._title = f"{step.name} ({case})" if case else step.title
        # Frames pass by closure, since Prefect would walk through arguments and results, and might store them.
        results: list[T] = []
        failures: list[Exception] = []

        def body() -> State[Any]:
            self.listener.said = "done"
            try:
                results.append(work())
            except Exception as error:
                failures.append(error)
                self._log_failure(title, failures, may_pass())
                if not isinstance(error, FORESEEN) or may_pass():
                    raise
                return Failed(message=str(error))
            get_run_logger().info("%s: %s", title, self.listener.said)
            return Completed(message=self.listener.said)

        def may_pass(*_: object, **__: object) -> bool:
            return bool(step.retry_if and failures and step.retry_if(failures[-1]))

        task = Task(
            body,
            name=step.name,
            # Prefect would take the braces in a plain name for a template.
            task_run_name=lambda: title,
            description=step.function.__doc__,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(self.retry_delays) if step.retry_if else 0,
            retry_delay_seconds=self.retry_delays,
            retry_condition_fn=may_pass,
        )
        self.task_runs += 1
        # The flow decides what may follow a failure.
        state = task(return_state=True, wait_for=[allow_failure(each) for each in self.graph.before(case)])
        self.graph.add(case, state)
        if failures and not results:
            raise failures[-1]
        state.result()
        return results[0]

    def failed(self, error: Exception) -> State[Any]:
        """The end of a flow whose failure was foreseen."""
        if self._explained is None or self._explained not in (error, error.__cause__):
            get_run_logger().error("%s", error)
        return Failed(message=str(error))

    def _log_failure(self, title: str, failures: list[Exception], may_pass: bool) -> None:
        """The reason of a failure that nobody foresaw is left to the flow, which gives it with its traceback."""
        *earlier, error = failures
        log, reason = get_run_logger(), "."
        if isinstance(error, FORESEEN) or may_pass:
            self._explained = error
            is_known = str(error) in map(str, earlier)
            reason = " again, for the same reason." if is_known else f": {str(error) or type(error).__name__}"
        if may_pass and len(earlier) < len(self.retry_delays):
            log.warning(
                "%s failed%s. Trying again in %g s.", title, reason.rstrip("."), self.retry_delays[len(earlier)]
            )
        else:
            log.error("%s failed%s", title, reason)
