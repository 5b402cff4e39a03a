"""The Prefect server that a run reports to: the user's own, or else a temporary one.

Prefect can start a temporary server by itself, but that one outlives a killed run, and dies of Ctrl-C before it has
recorded the run's end.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from uuid import UUID

import httpx
from prefect import get_client
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from rollplan.data.tables.faults import RunError
from rollplan.flows.loopback import reached_directly

START_SECONDS = 300
_HISTORY_SECONDS = 30
_FINAL = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]
_MATERIALISED = "prefect.asset.materialization.succeeded"
_WITHOUT = "Use --direct to plan without Prefect."
_NO_CERTIFICATES = (
    "Prefect cannot read the certificates in SSL_CERT_FILE or PREFECT_API_SSL_CERT_FILE. Correct or unset it."
)


@contextmanager
def prefect_server() -> Iterator[bool]:
    """Gives whether the server is a temporary one."""
    settings = get_current_settings()
    if FlowRunContext.get():
        # The caller is a flow, and so has a server.
        yield False
        return
    if settings.api.url:
        with reached_directly(settings.api.url):
            require_answer(f"Start it. {_WITHOUT}")
            yield False
        return
    if "enabled" in settings.server.ephemeral.model_fields_set and not settings.server.ephemeral.enabled:
        raise RunError(
            f"Your Prefect settings name no server and forbid a temporary one. Set PREFECT_API_URL. {_WITHOUT}"
        )
    with own_server() as (url, _), temporary_settings({PREFECT_API_URL: url}):
        try:
            yield True
        finally:
            _flush()


def require_answer(remedy: str) -> None:
    try:
        client = get_client(sync_client=True)
    except OSError:
        raise RunError(_NO_CERTIFICATES) from None
    except (ImportError, ValueError, httpx.InvalidURL) as fault:
        raise RunError(
            f"Prefect cannot use PREFECT_API_URL, or the proxy in ALL_PROXY, HTTPS_PROXY or HTTP_PROXY "
            f"({type(fault).__name__}). Each should begin with http:// or https://."
        ) from None
    with client:
        if error := client.api_healthcheck():
            address = client.api_url.copy_with(username=None, password=None)
            raise RunError(
                f"The Prefect server at {str(address).rstrip('/')} does not answer ({type(error).__name__}). {remedy}"
            )


def wait_for_history(flow_run: UUID, task_runs: int, assets: int = 0) -> None:
    """Task runs and assets reach the server as events, which it records in its own time."""
    _flush()
    query = {"flow_runs": {"id": {"any_": [str(flow_run)]}}, "task_runs": {"state": {"type": {"any_": _FINAL}}}}
    events = {"event": {"name": [_MATERIALISED]}, "related": {"id": [f"prefect.flow-run.{flow_run}"]}}
    deadline = time.monotonic() + _HISTORY_SECONDS
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while time.monotonic() < deadline and (
            client.request("POST", "/task_runs/count", json=query).json() < task_runs
            or client.request("POST", "/events/filter", json={"filter": events, "limit": 1}).json()["total"] < assets
        ):
            time.sleep(0.05)


def _flush() -> None:
    # In a thread with an event loop, such as a notebook's, these would give coroutines and not wait.
    with ThreadPoolExecutor() as pool:
        for worker in APILogWorker, EventsWorker:
            pool.submit(worker.drain_all, _HISTORY_SECONDS)


@contextmanager
def own_server(port: int = 0) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """Gives the API's address and the process. With a port it is a whole server, with scheduler and dashboard."""
    try:
        # Prefect loads them even for plain HTTP, and its server cannot be imported without them.
        httpx.create_ssl_context()
    except OSError:
        raise RunError(_NO_CERTIFICATES) from None
    chosen = get_current_settings().to_environment_variables(exclude_unset=True)
    environment = {**_server_settings(port), **os.environ, **chosen}
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "rollplan.flows.server_process", str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
            start_new_session=True,
        ) as server,
    ):
        assert server.stdin and server.stdout
        try:
            try:
                url = f"http://127.0.0.1:{int(server.stdout.readline())}/api"
                httpx.get(f"{url}/health", timeout=START_SECONDS, trust_env=False)
            except (httpx.HTTPError, ValueError) as error:
                log.seek(0)
                reason = _reason_in(log.read().decode(errors="replace")) or str(error)
                remedy = "" if port else f" {_WITHOUT}"
                raise RunError(f"Prefect's server did not start: {reason}.{remedy}") from error
            with reached_directly(url):
                yield url, server
        finally:
            server.stdin.close()
            try:
                with suppress(subprocess.TimeoutExpired):
                    server.wait(timeout=START_SECONDS)
            finally:
                server.kill()


def _reason_in(log: str) -> str:
    """The last exception's own line. The log's last line is often a link, or a piece of SQL."""
    lines = re.findall(r"(?m)^[\w.]+(?:Error|Exception): .*", log) or log.strip().splitlines()
    return lines[-1].strip().rstrip(".") if lines else ""


def _server_settings(port: int) -> dict[str, str]:
    if not port:
        # A run waits for its last events, which Prefect would hold back for five seconds.
        return {"PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.25"}
    return {
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # Prefect would unpack its dashboard where it is installed, which a service may not write to.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(get_current_settings().home / "ui"),
        # Prefect would let any web page that is open on this machine start runs.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port}",
    }
