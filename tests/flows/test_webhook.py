import logging
import traceback
from importlib.util import find_spec
from pathlib import Path
from uuid import uuid4

import certifi
import pytest
from prefect.client.schemas import FlowRun
from prefect.states import Failed

from rollplan.data.readers.sections import Schedule
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.findings import InputError
from rollplan.flows import webhook
from rollplan.flows.orchestrated import nightly_plan
from rollplan.flows.outcome import published
from rollplan.flows.webhook import Webhook
from tests.webhooks import listening, proxy_for, run_7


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


@pytest.mark.parametrize(("key", "expected"), [("", []), ('webhook_on = "warning"', ["Warning"])])
def test_the_flow_itself_reports_a_deployments_warnings_if_asked(tmp_path, monkeypatch, key, expected):
    (tmp_path / "rollplan.toml").write_text(f'[schedule]\nwebhook_env = "ALERTS"\n{key}')
    run = FlowRun(flow_id=uuid4(), deployment_id=uuid4(), parameters={"project": str(tmp_path)})
    (hook,) = nightly_plan.on_completion_hooks
    with listening() as (address, calls):
        monkeypatch.setenv("ALERTS", address)
        for warnings in (), ("Demand fell.",) * 12:
            hook(nightly_plan, run, published(run_7(warnings)))
    assert [each["state"] for each in calls] == expected
    message = "Published run 7 to out\nWarnings: 12, of which the first 10:" + "\n- Demand fell." * 10
    assert all(each["message"] == message and "expected_fill_rate" not in each for each in calls)


def test_a_hedged_run_gives_its_expected_fill_rate(monkeypatch):
    message = published(run_7(("Demand fell.",), 0.9712)).message
    with listening() as (address, calls):
        monkeypatch.setenv("ALERTS", address)
        Webhook("ALERTS").call(Path("north"), "Warning", message, None)
    assert [(each["expected_fill_rate"], each["message"]) for each in calls] == [
        (0.9712, "Published run 7 to out\nExpected fill rate: 97.12%\nWarnings: 1\n- Demand fell.")
    ]


def test_a_bad_request_points_to_the_bodies_for_google_chat_and_teams(monkeypatch):
    with listening(400) as (address, calls):
        with pytest.raises(RunError, match='webhook_format = "google-chat" or "teams"'):
            call(monkeypatch, address)
        for form in "google-chat", "teams":
            chat = Webhook.of(Schedule(webhook_env="ALERTS", webhook_format=form))
            chat.call(Path("north"), "Failed", "No <users/all>.\n[x](y)", "http://127.0.0.1/run")
    plain, google, teams = calls
    assert set(plain) == {"text", "project", "state", "message", "url"}
    assert google == {"text": "rollplan, north: Failed. No ＜users/all＞.\n[x](y)\nhttp://127.0.0.1/run"}
    (attachment,) = teams["attachments"]
    assert (teams["type"], attachment["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    card = attachment["content"]
    assert (card["type"], card["actions"][0]["url"]) == ("AdaptiveCard", "http://127.0.0.1/run")
    assert [(run["type"], run["text"]) for block in card["body"] for run in block["inlines"]] == [
        ("TextRun", text) for text in ("rollplan, north: Failed.", "No <users/all>.", "[x](y)")
    ]


def refusal(monkeypatch, address):
    with pytest.raises(RunError) as raised:
        call(monkeypatch, address)
    assert "sesame" not in "".join(traceback.format_exception(raised.value, limit=0))
    return str(raised.value)


@pytest.mark.parametrize("scheme", ["socks5", "socks"])
def test_a_socks_proxy_is_a_clear_error_and_each_remedy_works(monkeypatch, scheme):
    with listening() as (address, calls), proxy_for(address) as (proxy, asked):
        monkeypatch.setenv("ALL_PROXY", proxy.replace("http://", f"{scheme}://me:sesame@"))
        if scheme == "socks" or not find_spec("socksio"):
            assert "Set HTTP_PROXY" in refusal(monkeypatch, address) and not calls
        monkeypatch.setenv("HTTP_PROXY", proxy)
        call(monkeypatch, address)
        monkeypatch.delenv("HTTP_PROXY")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        call(monkeypatch, address)
    assert len(calls) == 2 and asked == [address]


def test_missing_certificates_are_a_clear_error_for_https_and_no_matter_for_http(monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    with listening() as (address, calls):
        call(monkeypatch, address)
        secure = address.replace("http", "https")
        assert len(calls) == 1 and "SSL_CERT_FILE cannot be read" in refusal(monkeypatch, secure)
        monkeypatch.delenv("SSL_CERT_FILE")
        with proxy_for() as (proxy, asked):
            monkeypatch.setenv("HTTPS_PROXY", proxy)
            assert "ProxyError" in refusal(monkeypatch, secure) and asked
            asked.clear()
            monkeypatch.setenv("SSL_CERT_FILE", certifi.where())
            assert "ProxyError" in refusal(monkeypatch, secure) and asked
