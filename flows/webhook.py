"""Tells a chat channel or a pager that a run failed. The address is a secret, so no message holds it."""

from __future__ import annotations

import html
import logging
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
from prefect import Flow, State
from prefect.client.schemas import FlowRun
from prefect.logging.loggers import flow_run_logger
from prefect.settings import get_current_settings

from rollplan.data.databases.address import secret_in
from rollplan.data.readers.config import read_config
from rollplan.data.readers.sections import read_schedule
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.findings import InputError

RETRY_DELAYS = [1.0, 5.0]
"""Seconds."""
_TIMEOUT_SECONDS = 10
_LONGEST_MESSAGE = 3_000


class Webhook:
    def __init__(self, variable: str) -> None:
        self._variable = variable
        with suppress(httpx.InvalidURL, ValueError):
            self._url = httpx.URL(secret_in(variable, "schedule"))
            if self._url.scheme in ("http", "https") and self._url.host:
                return
        raise InputError(f"{variable} does not hold a webhook's address. It should begin with https:// or http://.")

    def call(self, project: Path, state: str, message: str, link: str | None) -> None:
        """Raises `RunError` if the call is not taken."""
        message = message[:_LONGEST_MESSAGE]
        # Chat tools show `text`, and would act on a name such as <!channel> in it.
        text = html.escape(f"rollplan, {project.name}: {state}. {message}", quote=False) + (f"\n{link}" if link else "")
        body = {"text": text, "project": str(project), "state": state, "message": message, "url": link}
        for delay in [*RETRY_DELAYS, None]:
            try:
                response = self._post(body)
            except httpx.HTTPError as error:
                fault, may_pass = type(error).__name__, True
            else:
                if response.is_success:
                    return
                fault, may_pass = f"status {response.status_code}", response.status_code in (429, 500, 502, 503, 504)
            if delay is None or not may_pass:
                raise RunError(f"The webhook in {self._variable} did not take the call ({fault}).")
            time.sleep(delay)

    def _post(self, body: dict[str, str | None]) -> httpx.Response:
        def keeps_secret(record: logging.LogRecord) -> bool:
            return self._url.host not in record.getMessage()

        # httpx logs the address of each request.
        log = logging.getLogger("httpx")
        log.addFilter(keeps_secret)
        try:
            return httpx.post(self._url, json=body, timeout=_TIMEOUT_SECONDS)
        finally:
            log.removeFilter(keeps_secret)


def dashboard(page: str = "") -> str | None:
    """The address of a page of Prefect's dashboard, with no password in it."""
    base = get_current_settings().ui_url
    return f"{str(httpx.URL(base).copy_with(username=None, password=None)).rstrip('/')}/{page}" if base else None


def report_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """The flow's hook, for a work pool's runs. Whoever starts a run by hand sees its failure."""
    if not flow_run.deployment_id:
        return
    project = Path(flow_run.parameters.get("project", "")).expanduser()
    try:
        if variable := read_schedule(read_config(project, {})).webhook_env:
            link = dashboard(f"runs/flow-run/{flow_run.id}")
            Webhook(variable).call(project, state.name or "Failed", state.message or "", link)
    except (InputError, RunError) as error:
        flow_run_logger(flow_run, flow).warning("No webhook was told of this failure: %s", error)
