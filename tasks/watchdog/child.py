"""The program that the child process runs. Its argument is the id of its parent."""

from __future__ import annotations

import os
import sys
import threading
import time
import traceback
from collections.abc import Callable
from importlib import import_module
from queue import SimpleQueue
from typing import IO, NoReturn

from rollplan.models import rolling
from rollplan.models.plan import NoPlanError, State
from rollplan.models.policies import policy_named
from rollplan.models.problem import Problem
from rollplan.models.tuned.pricing.reach import may_have_many_fees, may_take_prices, may_take_sweeps
from rollplan.tasks.watchdog.messages import GREETING, NEEDS_MEMORY, Failed, Started, receive, send
from rollplan.tasks.watchdog.process import kill_family


def main(parent: int) -> None:
    incoming, outgoing = _take_channels()
    requests: SimpleQueue[object] = SimpleQueue()
    threading.Thread(target=_read, args=[incoming, requests], daemon=True).start()
    threading.Thread(target=_watch, args=[parent], daemon=True).start()
    sending = threading.Lock()

    def reply(message: object) -> None:
        with sending:
            try:
                send(outgoing, message)
            except OSError:
                _end()

    # The parent is still reading its files, so this costs no time.
    import_module("highspy")
    while True:
        request = requests.get()
        if isinstance(request, Problem):
            problem = request
            _import_engine(problem)
        elif isinstance(request, State):
            reply(Started())
            reply(_advance(problem, request, reply))


def _take_channels() -> tuple[IO[bytes], IO[bytes]]:
    """Moves the pipes to private descriptors, where no solver's chatter reaches them, be it from Python or from C."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    outgoing.write(GREETING)
    outgoing.flush()
    return incoming, outgoing


def _import_engine(problem: Problem) -> None:
    """Before the clock starts, so that imports do not use up a short time limit."""
    policy = policy_named(problem.rules.policy)
    if problem.rules.engine == "pyomo":
        import_module("pyomo.environ")
    elif may_take_prices(problem, policy.span(problem)):
        from rollplan.models.tuned.pricing import simplex

        simplex.load()
        if problem.rules.on_shortage == "lost" and problem.rules.whole_units:
            import_module("rollplan.models.tuned.pricing.lost_sales.tiling").load()
    if may_take_sweeps(problem, policy.span(problem)):
        from rollplan.models.tuned.mrp import engine as mrp

        mrp.load()
    if may_have_many_fees(problem, policy.span(problem)):
        from rollplan.models.tuned.switching import fresh_plans

        fresh_plans.load()


def _advance(problem: Problem, opening: State, keep: Callable[[object], None]) -> object:
    try:
        return rolling.advance(problem, opening, keep)
    except NoPlanError as error:
        return error
    except MemoryError:
        return Failed(f"ran out of memory. {problem.rules.or_shorter_window(NEEDS_MEMORY)}")
    except Exception as error:
        return Failed(f"failed with {type(error).__name__}: {error}", traceback.format_exc())


def _read(incoming: IO[bytes], requests: SimpleQueue[object]) -> None:
    try:
        for request in receive(incoming):
            requests.put(request)
    except Exception:
        traceback.print_exc()
    _end()


def _watch(parent: int) -> None:
    """A dead parent's pipe stays open if it had forked, as for a pool of workers. Windows has no fork."""
    if sys.platform != "win32":
        while os.getppid() == parent:
            time.sleep(0.5)
        _end()


def _end() -> NoReturn:
    kill_family(os.getpid())
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]))
