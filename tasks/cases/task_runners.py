"""Fans jobs out as named task runs: to local processes, or to a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import RunInput, TaskRunResult
from prefect.context import SettingsContext, get_settings_context
from prefect.settings import get_current_settings
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner

from rollplan.data.tables.faults import RunError
from rollplan.tasks.cases import worker
from rollplan.tasks.cases.jobs import Job
from rollplan.tasks.prefect_runner import Graph

T = TypeVar("T")
CONNECT_SECONDS = 30
_LEAST_DASK_JOBS = 8
"""An adaptive cluster grows only while tasks are waiting."""
_LOCALLY = "Leave out --dask to use this machine."


class TaskRuns:
    """A `FanOut`, for use inside a flow."""

    def __init__(self, graph: Graph, dask: str | None = None) -> None:
        self._graph = graph
        self._dask = dask
        self.ended = 0

    def __call__(self, jobs: Iterable[Job[T]]) -> Generator[tuple[str, T], None, None]:
        work = worker.work_on_dask if self._dask else worker.work_locally
        task: Task[[bytes], Any] = Task(work, name="case", cache_policy=NO_CACHE, persist_result=False, retries=0)
        running: dict[str, Any] = {}
        try:
            with _cluster(self._dask) if self._dask else _processes() as (runner, room):
                for job in jobs:
                    # Prefect takes braces in a name for a template.
                    named = task.with_options(task_run_name=f"solve {job.name}".replace("{", "{{").replace("}", "}}"))
                    # `wait_for` takes only futures here, and these tasks have ended.
                    before = (state.state_details.task_run_id for state in self._graph.before(job.name))
                    edges: dict[str, set[RunInput]] = {"job": {TaskRunResult(id=each) for each in before if each}}
                    with _submitting():
                        running[job.name] = runner.submit(named, {"job": pickle.dumps(job.work)}, dependencies=edges)
                    yield from self._results(running, leave=room)
                yield from self._results(running, leave=0)
        finally:
            # Those that were stopped have an end to record too.
            left = (future.wrapped_future for future in running.values() if not self._dask)
            self.ended += sum(each.done() and not each.cancelled() and not each.exception() for each in left)

    def _results(self, running: dict[str, Any], leave: int) -> Iterator[tuple[str, Any]]:
        while len(running) > leave:
            name = next((name for name, future in running.items() if future.wrapped_future.done()), None)
            if name is None:
                time.sleep(0.02)
                continue
            try:
                state = running.pop(name).wrapped_future.result()
            except Exception as error:
                raise RunError(f'The worker for "{name}" {self._fault(error)}') from error
            self.ended += 1
            self._graph.add(name, state)
            yield name, pickle.loads(state.result())

    def _fault(self, error: Exception) -> str:
        if isinstance(error, BrokenProcessPool):
            return "was killed, most likely for lack of memory. Use --direct to solve one case at a time."
        remedy = " Each Dask worker needs rollplan[dask], and must reach PREFECT_API_URL." if self._dask else ""
        return f"failed with {type(error).__name__}: {str(error).rstrip('.')}.{remedy}"


@contextmanager
def _processes() -> Iterator[tuple[TaskRunner[Any], int]]:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    workers = get_current_settings().tasks.runner.process_pool_max_workers or cores
    theirs, ours = multiprocessing.get_context("spawn").Pipe(duplex=False)
    runner = ProcessPoolTaskRunner(
        workers,
        subprocess_message_processor_factories=[partial(_forward_with, get_settings_context())],
        initializer=worker.start_local_worker,
        initargs=(theirs,),
    )
    # The lifeline closes first, or else the runner would wait for the solves that are under way.
    with closing(theirs), runner, closing(ours):
        yield runner, workers


def _forward_with(settings: SettingsContext) -> Callable[..., tuple[str, Any]]:
    """Runs in the thread that passes the workers' events on to the server.

    That thread does not inherit the flow's settings. With no address in the environment it would start a second server.
    """
    SettingsContext(profile=settings.profile, settings=settings.settings).__enter__()
    return lambda kind, message: (kind, message)


def dask_runner() -> Callable[..., Any]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise RunError(f'--dask needs an extra: pip install "rollplan[dask]". {_LOCALLY}') from None
    return DaskTaskRunner


@contextmanager
def _cluster(address: str) -> Iterator[tuple[TaskRunner[Any], int]]:
    with ExitStack() as stack:
        runner = stack.enter_context(dask_runner()(address=address, client_kwargs={"timeout": CONNECT_SECONDS}))
        try:
            client = runner.client
        except (OSError, ValueError, TypeError) as error:
            raise RunError(f"The Dask scheduler at {address} does not answer ({error}). {_LOCALLY}") from error
        # Jobs are pickled, and another release might read them in another way.
        ours = version("rollplan")
        for name, theirs in client.run(version, "rollplan", on_error="return").items():
            if theirs != ours:
                found = f"rollplan {theirs}" if isinstance(theirs, str) else "no rollplan"
                raise RunError(f'The Dask worker {name} has {found}. Install "rollplan[dask]=={ours}" there.')
        yield runner, max(_LEAST_DASK_JOBS, sum(client.nthreads().values()))


@contextmanager
def _submitting() -> Iterator[None]:
    """Workers inherit the blocked signal, so Ctrl-C prints no traceback from one that is still starting."""
    with _stop_deferred(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        if sys.platform == "win32":
            yield
            return
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _stop_deferred() -> Iterator[None]:
    """Pydantic would turn a stop into an ordinary error. A mask is no help, since any thread may take the signal."""
    received: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {stop: handler for stop in stops if callable(handler := signal.getsignal(stop))}
    try:
        for stop in handlers:
            signal.signal(stop, lambda number, _: received.append(number))
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        if received:
            signal.raise_signal(received[0])
