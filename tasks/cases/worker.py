"""A job inside a worker of one of Prefect's task runners.

Jobs and results travel as bytes, since Prefect would walk through anything else.
"""

from __future__ import annotations

import logging
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from prefect import State, get_run_logger
from prefect.logging.configuration import ensure_logging_setup
from prefect.runtime import task_run
from prefect.states import Completed, Crashed

from rollplan.data.what_if.comparison import PLANNED, Outcome
from rollplan.tasks.standing import Log
from rollplan.tasks.story import heard_by, lines, say
from rollplan.tasks.story.prefect_listener import PrefectListener
from rollplan.tasks.story.prefect_log import shape_log
from rollplan.tasks.watchdog import Solver

_GRACE = 10
"""Seconds for a stopped worker to report its task's end."""
_POLL = 0.2
_STOPPED = threading.Event()
_SOLVER: list[Solver] = []
"""A local worker keeps its solver from case to case."""


def start_local_worker(lifeline: Connection) -> None:
    """The parent stops its workers by closing the lifeline, which also closes if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _SOLVER.append(Solver())
    ensure_logging_setup()
    for handler in logging.getLogger().handlers:
        if handler.name == "console" and "PREFECT_LOGGING_LEVEL" not in os.environ:
            handler.setLevel(logging.CRITICAL + 1)
    threading.Thread(target=_end_with, args=[lifeline], daemon=True).start()


def _end_with(lifeline: Connection) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv()
    _STOPPED.set()
    _SOLVER[0].close()
    time.sleep(_GRACE)
    os._exit(1)


def work_locally(job: bytes) -> State[Any]:
    """Solves one what-if case."""
    return _work(job, _SOLVER[0], _STOPPED.is_set)


def work_on_dask(job: bytes) -> State[Any]:
    """Solves one what-if case."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    # Dask cannot stop a thread. It only marks the task, when its client gives it up or goes away.
    with Solver() as solver:
        return _work(job, solver, lambda: task.state in ("cancelled", "released", "forgotten"))


def _work(job: bytes, solver: Solver, stopped: Callable[[], bool]) -> State[Any]:
    done = threading.Event()

    def guard() -> None:
        # Again and again, since the solver starts anew if it was closed between two solves.
        while not done.wait(_POLL):
            if stopped():
                solver.close()

    shape_log()
    solver.watch = partial(Log(partial(get_run_logger().info, "%s")).tell, str(task_run.name))
    threading.Thread(target=guard, daemon=True).start()
    try:
        result = None if stopped() else pickle.loads(job)(solver)
    except Exception as error:
        # The flow logs it, and a traceback does not travel with its exception.
        error.add_note("In the worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
        raise
    finally:
        done.set()
    if stopped():
        return Crashed(message="Interrupted.")
    listener = PrefectListener()
    with heard_by(listener):
        say(lambda: lines.case(result))
    is_planned = result.status in PLANNED if isinstance(result, Outcome) else not isinstance(result, Exception)
    get_run_logger().log(logging.INFO if is_planned else logging.WARNING, "%s: %s", task_run.name, listener.said)
    return Completed(message=listener.said, data=pickle.dumps(result))
