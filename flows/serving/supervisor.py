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
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any, NoReturn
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

from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.faults import RunError
from rollplan.flows.outcome import WARNING, has_warnings
from rollplan.flows.serving.run_process import GRACE_SECONDS
from rollplan.flows.webhook import Webhook, dashboard
from rollplan.tasks.run import settle

POLL_SECONDS = 5.0
AWAY_SECONDS = 300.0
"""How long the server may be away before that counts as a failure."""
_UNFINISHED = ["PENDING", "RUNNING", "CANCELLING"]
_CANCELLED = "The run was stopped on request."
_STOPPED = "The run was interrupted, because `rollplan serve` was stopped."


@dataclass
class Supervisor:
    client: SyncPrefectClient
    deployment: UUID
    project: Path
    folder: OutputFolder
    webhook: Webhook | None
    say: Callable[[str], None]
    zone: tzinfo = UTC
    """The schedule's."""
    _unreported: tuple[FlowRun, str] | None = None
    """A run that ended while the server was away, and how its process ended."""

    def watch(self, server_lives: Callable[[], bool]) -> None:
        """Ends only by a signal or an error."""
        answered, reported = time.monotonic(), False
        while server_lives():
            try:
                self._require_deployment()
                self.settle_abandoned()
                if run := self.next_run():
                    self.carry_out(run)
                answered, reported = time.monotonic(), False
            except ObjectNotFound:
                continue  # A run was deleted just as it came up.
            except httpx.HTTPError as error:
                if not reported and time.monotonic() - answered >= AWAY_SECONDS:
                    reported = True
                    self.alarm("Stalled", f"The Prefect server {_conduct(error)}. Runs wait.")
            time.sleep(POLL_SECONDS)
        self._give_up("The Prefect server has ended")

    def settle_abandoned(self) -> None:
        """Only this process carries out these runs. So between runs, one that is under way was cut off."""
        if self._unreported:
            self._settle(*self._unreported)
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
            skipped: State[Any] = Cancelled(name="Skipped", message="It was missed, and a later run takes its place.")
            self.client.set_flow_run_state(run.id, skipped, force=True)
        if missed:
            self._log(f"Skipped. Missed runs that a later one replaces: {len(missed)}.")
            return self.next_run()
        claimed = self.client.set_flow_run_state(due[0].id, Pending()).status == SetStateStatus.ACCEPT
        return due[0] if claimed else None

    def carry_out(self, run: FlowRun) -> None:
        self._log("Started.")
        command = [sys.executable, "-P", "-m", "rollplan.flows.serving.run_process", str(run.id)]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, env=_environment(), start_new_session=True)
        cancelled = False
        try:
            while process.poll() is None and not (cancelled := self._is_cancelled(run)):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_SECONDS)
        except KeyboardInterrupt:
            _stop(process)
            with suppress(httpx.HTTPError):
                self._settle(run, _STOPPED)
            raise
        finally:
            _stop(process)
            if process.returncode:
                settle(self.project, self.folder)
        killed = f"was killed by signal {-process.returncode}, as when memory runs out"
        ending = killed if process.returncode < 0 else f"ended with status {process.returncode}"
        self._settle(run, _CANCELLED if cancelled else f"The run's process {ending}.")

    def alarm(self, state: str, message: str, run: FlowRun | None = None) -> None:
        self._log(f"{state}. {message}")
        try:
            if self.webhook:
                self.webhook.call(self.project, state, message, dashboard(f"runs/flow-run/{run.id}") if run else None)
        except RunError as error:
            self._log(str(error))

    def _log(self, line: str) -> None:
        self.say(f"{datetime.now(self.zone):%Y-%m-%d %H:%M:%S %Z} {line}")

    def _require_deployment(self) -> None:
        try:
            pool = self.client.read_deployment(self.deployment).work_pool_name
        except ObjectNotFound:
            self._give_up("The deployment was deleted in Prefect")
        if pool:
            # Its runs are a worker's now, and must not be started here, nor taken for abandoned.
            self._give_up(f"The deployment has moved to the work pool {pool}", "`rollplan serve` is no longer needed.")

    def _give_up(self, cause: str, remedy: str = "Start `rollplan serve` again.") -> NoReturn:
        self.alarm("Stopped", f"{cause}, so `rollplan serve` starts no more runs.")
        raise RunError(f"{cause}. {remedy}")

    def _due(self) -> list[FlowRun]:
        # This request is also what shows the deployment as ready. The server chooses the size of a page.
        runs = self.client.get_scheduled_flow_runs_for_deployments([self.deployment], datetime.now(UTC))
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
        self._unreported = run, cause
        try:
            state: State[Any] | None = self.client.read_flow_run(run.id).state
        except ObjectNotFound:
            state = Cancelled(message="The run was deleted.")
        cancelled = cause == _CANCELLED or (state is not None and state.is_cancelling())
        # To the run itself, the signal that cancels it is a crash.
        if state is None or not state.is_final() or (cancelled and state.is_crashed()):
            state = Cancelled(message=_CANCELLED) if cancelled else Crashed(message=cause)
            self.client.set_flow_run_state(run.id, state, force=True)
        self._unreported = None
        if state.is_failed() or state.is_crashed():
            self.alarm(state.name or "Failed", state.message or cause, run)
        elif self.webhook and self.webhook.takes_warnings and has_warnings(state):
            self.alarm(WARNING, state.message or "", run)
        else:
            self._log(f"{state.name}. {state.message or ''}")


def _conduct(error: httpx.HTTPError) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"answers with status {error.response.status_code}"
    return f"does not answer ({type(error).__name__})"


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
