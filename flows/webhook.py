"""Tells a chat channel or a pager that a run failed or warned. The address is a secret, so no message holds it."""

from __future__ import annotations

import logging
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.request import getproxies, proxy_bypass

import httpx
from prefect import Flow, State
from prefect.client.schemas import FlowRun
from prefect.logging.loggers import flow_run_logger
from prefect.settings import get_current_settings

from rollplan.data.databases.address import secret_in
from rollplan.data.readers.config import read_config
from rollplan.data.readers.sections import Schedule, read_schedule
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.findings import InputError
from rollplan.flows.outcome import WARNING, has_warnings
from rollplan.flows.webhook_bodies import BODIES, Body

RETRY_DELAYS = [1.0, 5.0]
"""Seconds."""
_TIMEOUT_SECONDS = 10
_LONGEST_MESSAGE = 3_000
_OTHER_FORMATS = ' For Google Chat or Teams, set webhook_format = "google-chat" or "teams" in [schedule].'


class Webhook:
    def __init__(self, variable: str, form: str = "json", takes_warnings: bool = False) -> None:
        self._variable, self._form, self.takes_warnings = variable, form, takes_warnings
        self._url = _address_in(variable)
        # Now, before the exception for a Prefect server on this machine is added to the user's own.
        self._proxy = _proxy_for(self._url)

    @classmethod
    def of(cls, schedule: Schedule) -> Webhook | None:
        variable = schedule.webhook_env
        return cls(variable, schedule.webhook_format, schedule.webhook_on == "warning") if variable else None

    def call(self, project: Path, state: str, message: str, link: str | None) -> None:
        """Raises `RunError` if the call is not taken."""
        body = BODIES[self._form](project, state, message[:_LONGEST_MESSAGE], link)
        with self._client() as client:
            for delay in [*RETRY_DELAYS, None]:
                status = None
                try:
                    response = self._post(client, body)
                except Exception as error:
                    fault, may_pass = type(error).__name__, isinstance(error, httpx.HTTPError)
                else:
                    if response.is_success:
                        return
                    status = response.status_code
                    fault, may_pass = f"status {status}", status in (429, 500, 502, 503, 504)
                if delay is None or not may_pass:
                    remedy = _OTHER_FORMATS if status == 400 and self._form == "json" else ""
                    raise RunError(f"The webhook in {self._variable} did not take the call ({fault}).{remedy}")
                time.sleep(delay)

    def _client(self) -> httpx.Client:
        not_called = f"The webhook in {self._variable} was not called:"
        try:
            certificates = httpx.create_ssl_context(trust_env=self._url.scheme == "https")
        except OSError:
            raise RunError(
                f"{not_called} the certificates in SSL_CERT_FILE cannot be read. Correct or unset it."
            ) from None
        try:
            return httpx.Client(verify=certificates, proxy=self._proxy, trust_env=False, timeout=_TIMEOUT_SECONDS)
        except (ImportError, ValueError, httpx.InvalidURL):
            raise RunError(
                f"{not_called} its proxy is a SOCKS one, or its address is malformed. "
                f"Set {self._url.scheme.upper()}_PROXY to one that begins with http://, "
                "or add the webhook's host to NO_PROXY."
            ) from None

    def _post(self, client: httpx.Client, body: Body) -> httpx.Response:
        def keeps_secret(record: logging.LogRecord) -> bool:
            return self._url.host not in record.getMessage()

        # httpx logs the address of each request.
        log = logging.getLogger("httpx")
        log.addFilter(keeps_secret)
        try:
            return client.post(self._url, json=body)
        finally:
            log.removeFilter(keeps_secret)


def _address_in(variable: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, ValueError):
        url = httpx.URL(secret_in(variable, "schedule"))
        if url.scheme in ("http", "https") and url.host:
            return url
    raise InputError(f"{variable} does not hold a webhook's address. It should begin with https:// or http://.")


def _proxy_for(url: httpx.URL) -> str | None:
    """httpx would fail on any proxy in the environment that it cannot use, even one that is not for this address."""
    proxies = getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    # httpx knows these two forms of exception, and urllib does not.
    excepted = {"*", f"{url.scheme}://{url.host}"} & {entry.strip() for entry in proxies.get("no", "").split(",")}
    if not proxy or excepted or proxy_bypass(url.netloc.decode()):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def dashboard(page: str = "") -> str | None:
    """The address of a page of Prefect's dashboard, with no password in it."""
    base = get_current_settings().ui_url
    return f"{str(httpx.URL(base).copy_with(username=None, password=None)).rstrip('/')}/{page}" if base else None


def report_end(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """The flow's hook, for a work pool's runs. Whoever starts a run by hand sees how it ends."""
    warns = has_warnings(state)
    if not flow_run.deployment_id or (state.is_completed() and not warns):
        return
    project = Path(flow_run.parameters.get("project", "")).expanduser()
    try:
        schedule = read_schedule(read_config(project, {}))
        if (not warns or schedule.webhook_on == "warning") and (webhook := Webhook.of(schedule)):
            link = dashboard(f"runs/flow-run/{flow_run.id}")
            webhook.call(project, WARNING if warns else state.name or "Failed", state.message or "", link)
    except (InputError, RunError) as error:
        flow_run_logger(flow_run, flow).warning("No webhook was told of this run: %s", error)
