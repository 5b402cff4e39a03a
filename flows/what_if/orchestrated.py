"""An analysis as a Prefect flow."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar
from urllib.parse import urlsplit
from uuid import UUID

from prefect import Flow, State, get_run_logger
from prefect.context import FlowRunContext
from prefect.settings import get_current_settings
from prefect.states import Completed

from rollplan.data.tables.faults import RunError
from rollplan.data.tables.findings import InputError
from rollplan.flows.orchestrated import connected, run_name
from rollplan.flows.server import wait_for_history
from rollplan.tasks.cases.jobs import FanOut
from rollplan.tasks.cases.task_runners import TaskRuns, dask_runner
from rollplan.tasks.prefect_runner import PrefectRunner
from rollplan.tasks.run import FORESEEN, Run
from rollplan.tasks.step import Progress, Runner
from rollplan.tasks.story import heard_by

T = TypeVar("T")
_THIS_MACHINE = ("127.0.0.1", "localhost", "::1")
_BODY: ContextVar[Callable[[], State[Any]]] = ContextVar("body")


def through_prefect(
    name: str, analysis: Callable[[Run, Runner, FanOut], T], run: Run, dask: str | None, progress: Progress | None
) -> T:
    """Runs the analysis here and now, and gives its result or raises its error."""
    if dask:
        _check_cluster(dask)
    do = PrefectRunner(progress, has_cases=True)
    fan_out = TaskRuns(do.graph, dask)
    results: list[T] = []
    failures: list[Exception] = []
    flow_runs: list[UUID] = []

    def body() -> State[Any]:
        if (context := FlowRunContext.get()) and context.flow_run:
            flow_runs.append(context.flow_run.id)
        try:
            with heard_by(do.listener):
                results.append(analysis(run, do, fan_out))
        except Exception as error:
            failures.append(error)
            if not isinstance(error, FORESEEN):
                raise
            return do.failed(error)
        for warning in getattr(results[0], "warnings", ()):
            get_run_logger().warning("%s", warning)
        return Completed()

    do.announce("connect to Prefect")
    with connected() as temporary:
        token = _BODY.set(body)
        try:
            flow = Flow(_analyse, name=f"rollplan {name}", flow_run_name=run_name, persist_result=False, retries=0)
            state = flow(str(run.project), dict(run.overrides), return_state=True)
        finally:
            _BODY.reset(token)
            if temporary and flow_runs:
                wait_for_history(flow_runs[0], do.task_runs + fan_out.ended)
    if results:
        return results[0]
    raise failures[0] if failures else RuntimeError(f"Prefect did not run the flow: {state.message}")


def _analyse(project: str, settings: dict[str, Any]) -> State[Any]:
    """Plans what-if cases of the project in a folder."""
    # The flow is pickled for every worker, so it holds nothing itself. Its parameters are for the dashboard.
    return _BODY.get()()


def _check_cluster(address: str) -> None:
    dask_runner()
    try:
        host = urlsplit(address if "//" in address else f"//{address}").hostname
    except ValueError:
        host = None
    if not host:
        raise InputError(f'--dask cannot be "{address}". Give the scheduler\'s address, such as tcp://scheduler:8786.')
    if host not in _THIS_MACHINE and not get_current_settings().api.url:
        raise RunError(
            "Dask workers on other machines cannot report to a temporary Prefect server. "
            "Set PREFECT_API_URL to a server that they can reach."
        )
