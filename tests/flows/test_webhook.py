import logging
from pathlib import Path
from uuid import uuid4

import pytest
from prefect.client.schemas import FlowRun
from prefect.states import Failed

from rollplan.data.tables.faults import RunError
from rollplan.data.tables.findings import InputError
from rollplan.flows import webhook
from rollplan.flows.orchestrated import nightly_plan
from rollplan.flows.webhook import Webhook
from tests.webhooks import listening


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(webhook, "RETRY_DELAYS", [0, 0])


def call(monkeypatch, address):
    monkeypatch.setenv("ALERTS", address)
    Webhook("ALERTS").call(Path("north"), "Failed", 'Nothing reaches "<!channel>".', None)


def test_a_busy_webhook_is_called_again_with_names_as_text_and_its_address_in_no_log(monkeypatch, caplog):
    with listening(503) as (address, calls), caplog.at_level(logging.DEBUG, "httpx"):
        call(monkeypatch, address)
    assert [each["text"] for each in calls] == ['rollplan, north: Failed. Nothing reaches "&lt;!channel&gt;".'] * 2
    assert "sesame" not in caplog.text


def test_a_refusal_is_final_and_names_the_variable_alone(monkeypatch):
    with listening(403) as (address, calls), pytest.raises(RunError) as raised:
        call(monkeypatch, address)
    assert len(calls) == 1 and str(raised.value) == "The webhook in ALERTS did not take the call (status 403)."


@pytest.mark.parametrize("address", ["", "127.0.0.1/sesame", "http://127.0.0.1:sesame/", "http:///sesame"])
def test_a_malformed_address_is_refused_unquoted(monkeypatch, address):
    with pytest.raises(InputError, match="ALERTS") as raised:
        call(monkeypatch, address)
    assert "sesame" not in str(raised.value)


def test_the_flow_itself_reports_a_deployments_failure_and_not_that_of_a_run_by_hand(tmp_path, monkeypatch):
    (tmp_path / "rollplan.toml").write_text('[schedule]\nwebhook_env = "ALERTS"')
    with listening() as (address, calls):
        monkeypatch.setenv("ALERTS", address)
        for hook in *nightly_plan.on_failure_hooks, *nightly_plan.on_crashed_hooks:
            for deployment, message in (None, "by hand"), (uuid4(), "deployed"):
                run = FlowRun(flow_id=uuid4(), deployment_id=deployment, parameters={"project": str(tmp_path)})
                hook(nightly_plan, run, Failed(message=message))
    assert [each["message"] for each in calls] == ["deployed"] * 2
