"""Carries out a deployment's runs, one at a time and each in a new process.

Prefect's own runner would start every run that an outage left waiting, and would end when its server is away.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect import State
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.responses import SetStateStatus
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.states import Cancelled, Crashed, Pending

from rollplan.data.faults import RunError
from rollplan.data.publish.folder import OutputFolder
from rollplan.flows.serving.run_process import GRACE_SECONDS
from rollplan.flows.webhook import Webhook, dashboard

POLL_SECONDS = 5.0
AWAY_SECONDS = 300.0
"""How long the server may be away before that counts as a failure."""
_PAGE = 200
_UNFINISHED = ["PENDING", "RUNNING", "CANCELLING"]
_STOPPED = "The run was interrupted, because `rollplan serve` was stopped."


@dataclass
class Supervisor:
    client: SyncPrefectClient
    deployment: UUID
    project: Path
    folder: OutputFolder
    webhook: Webhook | None
    say: Callable[[str], None]

    def watch(self, server_lives: Callable[[], bool]) -> None:
        """Ends only by a signal or an error."""
        answered, reported = time.monotonic(), False
        while server_lives():
            try:
                self.settle_abandoned()
                if run := self.next_run():
                    self.carry_out(run)
                answered, reported = time.monotonic(), False
            except httpx.HTTPError as error:
                if not reported and time.monotonic() - answered >= AWAY_SECONDS:
                    reported = True
                    self.alarm("Stalled", f"The Prefect server does not answer ({type(error).__name__}). Runs wait.")
            time.sleep(POLL_SECONDS)
        self.alarm("Stopped", "The Prefect server has ended, so no more runs will start.")
        raise RunError("The Prefect server that `rollplan serve` started has ended. Start `rollplan serve` again.")

    def settle_abandoned(self) -> None:
        """Only this process carries out these runs. So between runs, one that is under way was cut off."""
        wanted = {"deployment_id": {"any_": [self.deployment]}, "state": {"type": {"any_": _UNFINISHED}}}
        for run in self.client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted)):
            self._settle(run, "The run's end was not recorded. `rollplan runs` shows whether it was published.")

    def next_run(self) -> FlowRun | None:
        """Of the scheduled runs that are due, the latest stands for all: each would plan from the same input."""
        due = self._due()
        if not due or self.folder.is_claimed():
            return None
        missed = [run for run in due if run.auto_scheduled][:-1]
        for run in missed:
            skipped = Cancelled(name="Skipped", message="It was missed, and a later run takes its place.")
            self.client.set_flow_run_state(run.id, skipped, force=True)
        if missed:
            self.say(f"Skipped missed runs: {len(missed)}.")
            return self.next_run()
        claim = self.client.set_flow_run_state(due[0].id, Pending())
        return due[0] if claim.status == SetStateStatus.ACCEPT else None

    def carry_out(self, run: FlowRun) -> None:
        self.say(f"{run.name}: started.")
        command = [sys.executable, "-P", "-m", "rollplan.flows.serving.run_process", str(run.id)]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, env=_environment(), start_new_session=True)
        try:
            while process.poll() is None and not self._is_cancelled(run):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_SECONDS)
        except KeyboardInterrupt:
            _stop(process)
            with suppress(httpx.HTTPError):
                self._settle(run, _STOPPED)
            raise
        finally:
            _stop(process)
        killed = f"was killed by signal {-process.returncode}, as when memory runs out"
        ending = killed if process.returncode < 0 else f"ended with status {process.returncode}"
        self._settle(run, f"The run's process {ending}.")

    def alarm(self, state: str, message: str, run: FlowRun | None = None) -> None:
        self.say(f"{run.name if run else 'Schedule'}: {state}. {message}")
        try:
            if self.webhook:
                self.webhook.call(self.project, state, message, dashboard(f"runs/flow-run/{run.id}") if run else None)
        except RunError as error:
            self.say(str(error))

    def _due(self) -> list[FlowRun]:
        # This request is also what shows the deployment as ready.
        runs = self.client.get_scheduled_flow_runs_for_deployments([self.deployment], datetime.now(UTC), _PAGE)
        return [FlowRun.model_validate(run.model_dump()) for run in runs]

    def _is_cancelled(self, run: FlowRun) -> bool:
        try:
            state = self.client.read_flow_run(run.id).state
        except ObjectNotFound:
            return True
        except httpx.HTTPError:
            return False
        return bool(state and (state.is_cancelling() or state.is_cancelled()))

    def _settle(self, run: FlowRun, cause: str) -> None:
        """Gives a run whose process is gone its last state, and reports it."""
        try:
            state: State[Any] | None = self.client.read_flow_run(run.id).state
        except ObjectNotFound:
            self.say(f"{run.name}: deleted.")
            return
        if state is None or not state.is_final():
            cancelled = state is not None and state.is_cancelling()
            state = Cancelled(message="The run was stopped on request.") if cancelled else Crashed(message=cause)
            self.client.set_flow_run_state(run.id, state, force=True)
        if state.is_failed() or state.is_crashed():
            self.alarm(state.name or "Failed", state.message or cause, run)
        else:
            self.say(f"{run.name}: {state.name}. {state.message or ''}")


def _environment() -> dict[str, str]:
    # The run's log goes to the server, and this process reports its outcome.
    quiet = {} if "PREFECT_LOGGING_LEVEL" in os.environ else {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}
    return {**quiet, **os.environ, **get_current_settings().to_environment_variables(exclude_unset=True)}


def _stop(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin
    process.stdin.close()
    try:
        with suppress(subprocess.TimeoutExpired):
            process.wait(GRACE_SECONDS + 5)
    finally:
        process.kill()
        process.wait()
