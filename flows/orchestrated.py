"""The plan as a Prefect flow."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect import State, flow, get_run_logger
from prefect.context import FlowRunContext
from prefect.settings import PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY, temporary_settings

from rollplan.data.publish.result import Result
from rollplan.data.readers.config import read_config
from rollplan.data.readers.sections import read_schedule
from rollplan.data.tables.findings import InputError
from rollplan.flows.outcome import published
from rollplan.flows.plan import plan
from rollplan.flows.server import prefect_server, wait_for_history
from rollplan.flows.webhook import report_end
from rollplan.tasks.prefect_runner import PrefectRunner
from rollplan.tasks.run import FORESEEN, output_folder
from rollplan.tasks.step import Progress
from rollplan.tasks.story import heard_by


@dataclass
class _Call:
    """What a caller in this process hands to the flow and gets back, beside its plain parameters."""

    runner: PrefectRunner = field(default_factory=PrefectRunner)
    flow_run: UUID | None = None
    outcome: Result | Exception | None = None


_CALL: ContextVar[_Call] = ContextVar("call")


def run_name() -> str:
    """`north 2027-01-04 02:00 CET`, or `north compare 2027-01-04 09:30 CET`"""
    context = FlowRunContext.get()
    project = Path(((context and context.parameters) or {}).get("project", "")).expanduser().resolve()
    now = datetime.now().astimezone()
    # The run itself reports what is wrong with the file.
    with suppress(InputError, OSError):
        if zone := read_schedule(read_config(project, {})).timezone:
            now = now.astimezone(ZoneInfo(zone))
    command = context.flow.name.removeprefix("rollplan") if context and context.flow else ""
    return f"{project.name}{command} {now:%Y-%m-%d %H:%M %Z}"


@flow(
    name="rollplan",
    flow_run_name=run_name,
    persist_result=False,
    on_completion=[report_end],
    on_failure=[report_end],
    on_crashed=[report_end],
)
def nightly_plan(project: str, out: str | None = None, settings: dict[str, Any] | None = None) -> State[Any]:
    """Checks, plans, audits and publishes the project in a folder. `settings` override those in rollplan.toml."""
    call, context = _CALL.get(_Call()), FlowRunContext.get()
    call.flow_run = context.flow_run.id if context and context.flow_run else None
    try:
        with heard_by(call.runner.listener):
            result = plan(Path(project).expanduser(), None if out is None else Path(out), settings or {}, call.runner)
    except Exception as error:
        call.outcome = error
        if not isinstance(error, FORESEEN):
            raise
        return call.runner.failed(error)
    call.outcome = result
    for warning in result.warnings:
        get_run_logger().warning("%s", warning)
    return published(result)


def plan_through_prefect(
    project: Path, out: Path | None, settings: Mapping[str, object], progress: Progress | None
) -> Result:
    """Runs the flow here and now, and gives its result or raises its error."""
    # A mistyped folder need not wait for a server to start.
    output_folder(project, out)
    call = _Call(PrefectRunner(progress))
    if progress:
        progress("connect to Prefect", 0, 0)
    with connected() as temporary:
        token = _CALL.set(call)
        try:
            state = nightly_plan(str(project), out and str(out), dict(settings), return_state=True)
        finally:
            _CALL.reset(token)
            if temporary and call.flow_run:
                wait_for_history(call.flow_run, call.runner.task_runs, len(call.runner.listener.assets))
    if isinstance(call.outcome, Result):
        return call.outcome
    raise call.outcome or RuntimeError(f"Prefect did not run the flow: {state.message}")


@contextmanager
def connected() -> Iterator[bool]:
    """For a flow that runs here and now. Gives whether the server is a temporary one."""
    no_telemetry = temporary_settings(set_defaults={PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False})
    with _quiet_console(), no_telemetry, prefect_server() as temporary:
        yield temporary


@contextmanager
def _quiet_console() -> Iterator[None]:
    """The caller reports the outcome. Prefect's log still goes to its server, and to the terminal on request."""
    asked = "PREFECT_LOGGING_LEVEL" in os.environ
    consoles = {each: each.level for each in logging.getLogger().handlers if each.name == "console" and not asked}
    for console in consoles:
        console.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for console, level in consoles.items():
            console.setLevel(level)
