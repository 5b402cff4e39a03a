"""What `rollplan serve` does, in order."""

from __future__ import annotations

import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
from filelock import FileLock, Timeout
from prefect import get_client
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY,
    PREFECT_UI_URL,
    get_current_settings,
    temporary_settings,
)

from rollplan.data.publish.folder import OutputFolder
from rollplan.data.readers.config import read_config
from rollplan.data.readers.databases.snapshot import by_database
from rollplan.data.readers.sections import read_sections
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.findings import InputError
from rollplan.flows.loopback import reached_directly
from rollplan.flows.server import own_server, require_answer
from rollplan.flows.serving.cron import coming_runs, cron_of, surprises
from rollplan.flows.serving.deployment import deploy
from rollplan.flows.serving.supervisor import Supervisor
from rollplan.flows.webhook import Webhook, dashboard
from rollplan.tasks.run import Run, output_folder
from rollplan.tasks.steps.database import destination_of

DEFAULT_PORT = 4200


def serve(
    project: Path,
    out: Path | None,
    settings: Mapping[str, object],
    name: str | None,
    port: int | None,
    say: Callable[[str], None],
) -> None:
    """Ends only by a signal or an error."""
    folder, project = output_folder(project, out), project.resolve()
    # A setting or an address that is wrong should be heard of now, and not at two in the morning.
    sections = read_sections(read_config(project, settings))
    by_database(project, sections.sources)
    destination_of(Run(project, folder, settings))
    cron = cron_of(sections.schedule)
    line, zone = sections.schedule.cron, str(cron.timezone)
    webhook = Webhook.of(sections.schedule)

    no_telemetry = temporary_settings(set_defaults={PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False})
    with _served_once(folder), no_telemetry, _server(port) as server_lives, get_client(sync_client=True) as client:
        try:
            deployment = deploy(client, name or project.name, cron, project, folder.path, settings)
            state = client.read_deployment(deployment)
        except httpx.HTTPStatusError as error:
            raise RunError(f"The Prefect server refused the deployment ({error.response.status_code}).") from None
        first, *later = (f"{time.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M %Z}" for time in coming_runs(line, zone))
        paused = state.paused or not any(schedule.active for schedule in state.schedules)
        say(f'Serving {project} on "{line}", {zone}.')
        for surprise in surprises(line):
            say(f"Warning: {surprise}")
        coming = f"Next run: {first}\nThen: {', '.join(later)}"
        say("The schedule is paused in Prefect. Resume it there." if paused else coming)
        if address := dashboard():
            say(f"Dashboard: {address}")
        Supervisor(client, deployment, project, folder, webhook, say, ZoneInfo(zone)).watch(server_lives)


@contextmanager
def _served_once(folder: OutputFolder) -> Iterator[None]:
    folder.path.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder.path / ".serve.lock").acquire(timeout=0)
    except Timeout:
        raise RunError(f"Another `rollplan serve` is serving {folder.path}. Stop it first.") from None
    with held:
        yield


@contextmanager
def _server(port: int | None) -> Iterator[Callable[[], bool]]:
    """Gives a way to ask whether the server's process lives. The user's own is always waited for."""
    if users := get_current_settings().api.url:
        if port is not None:
            raise InputError("--port is for a server of rollplan's own, but PREFECT_API_URL names one. Drop either.")
        with reached_directly(users):
            require_answer("Start it, or unset PREFECT_API_URL to have rollplan start its own.")
            yield lambda: True
        return
    port = port or DEFAULT_PORT
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise RunError(
            f"Port {port} is in use, or not open to this user. Choose another with --port. If a Prefect server is "
            f"there, use it: PREFECT_API_URL=http://127.0.0.1:{port}/api"
        ) from None
    with (
        own_server(port) as (url, process),
        temporary_settings({PREFECT_API_URL: url, PREFECT_UI_URL: url.removesuffix("/api")}),
    ):
        yield lambda: process.poll() is None
