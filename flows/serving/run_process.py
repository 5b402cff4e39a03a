"""The process of one scheduled run. It stops when its standard input closes, as it does however the parent ends."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from uuid import UUID

from rollplan.flows.lifeline import when_input_closes

GRACE_SECONDS = 30
"""For a run that is told to stop to record its end."""


def main() -> None:
    when_input_closes(_end)

    from prefect import get_client
    from prefect.exceptions import TerminationSignal
    from prefect.flow_engine import run_flow

    from rollplan.flows.orchestrated import nightly_plan

    # The parent calls the webhook, since it also sees the ends that this process cannot report.
    nightly_plan.on_completion_hooks.clear()
    nightly_plan.on_failure_hooks.clear()
    nightly_plan.on_crashed_hooks.clear()
    with get_client(sync_client=True) as client:
        flow_run = client.read_flow_run(UUID(sys.argv[1]))
    # A signal that lands inside a library comes out as a KeyboardInterrupt.
    with suppress(TerminationSignal, KeyboardInterrupt):
        run_flow(nightly_plan, flow_run, flow_run.parameters, return_type="state")


def _end() -> None:
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    main()
