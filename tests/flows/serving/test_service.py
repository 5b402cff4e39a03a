"""One real `rollplan serve`, with the Prefect server that it starts. The last test stops it."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
import pytest
from prefect import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Cancelling, Completed, Pending, Running
from typer.testing import CliRunner

from benchmarks.kills import is_alive
from rollplan.cli import app
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.readers.sections import Schedule
from rollplan.data.tables.faults import RunError
from rollplan.flows.outcome import published
from rollplan.flows.serving import supervisor
from rollplan.flows.serving.cron import cron_of
from rollplan.flows.serving.deployment import deploy
from rollplan.flows.serving.service import serve
from rollplan.flows.serving.supervisor import Supervisor
from rollplan.flows.webhook import Webhook
from tests.postgres import free_port
from tests.shops import query, write_shop
from tests.story import artifacts, log_of
from tests.webhooks import listening, proxy_for, run_7

SERVES_BRISKLY = """
from rollplan.cli import main
from rollplan.flows.serving import supervisor
supervisor.POLL_SECONDS = 0.5
main()
"""
STOPPED_IN_A_QUERY = """
import duckdb, os, signal, threading
from rollplan.data.publish.folder import OutputFolder
from rollplan.flows.serving.run_process import main
def query_on(_):
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGTERM)).start()
    for _ in range(1000):
        duckdb.execute("SELECT sum(range) FROM range(50000000)").fetchall()
OutputFolder.recover = query_on
main()
"""
NEW_YEAR = cron_of(Schedule("0 0 1 1 *", "UTC"))


def until(found, seconds=600):
    deadline = time.monotonic() + seconds
    while not (value := found()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.2)
    return value


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Once its first scheduled run has ended, on a machine with awkward settings. The schedule is then paused."""
    root, port = tmp_path_factory.mktemp("serve"), free_port()
    project, log = write_shop(root / "north"), root / "log"
    (project / "demnad.csv").write_text("period,site\n1,Shop\n")
    with (project / "rollplan.toml").open("a") as toml:
        toml.write('[schedule]\ncron = "* * * * *"\ntimezone = "Asia/Tokyo"\n')
        toml.write('webhook_env = "ALERTS"\nwebhook_on = "warning"\n')
    command = [sys.executable, "-c", SERVES_BRISKLY, "serve", project, "--port", str(port), "--periods", "2"]
    url = f"http://127.0.0.1:{port}"

    def printed(words):
        assert process.poll() is None, log.read_text()
        return words in log.read_text()

    with listening() as (webhook, calls), proxy_for(webhook) as (proxy, asked), log.open("w") as output:
        environment = os.environ | {"PREFECT_HOME": str(root / "home"), "ALERTS": webhook, "TZ": "America/Lima"}
        environment |= {"http_proxy": proxy, "ALL_PROXY": proxy.replace("http", "socks5")}
        environment |= {"PREFECT_SERVER_API_DEFAULT_LIMIT": "100"}
        process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)
        try:
            until(lambda: printed("Started."))
            with temporary_settings({PREFECT_API_URL: f"{url}/api"}):
                client = get_client(sync_client=True)
            with client:
                deployment = client.read_deployment_by_name("rollplan/north")
                client.pause_deployment(deployment.id)
                until(lambda: all(run.state.is_final() for run in runs_of(client, deployment.id)))
                completed = sum(run.state.is_completed() for run in runs_of(client, deployment.id))
                until(lambda: printed("Warning. Published") and len(calls) == completed)
                yield SimpleNamespace(
                    process=process,
                    project=project,
                    log=log,
                    url=url,
                    client=client,
                    deployment=deployment,
                    webhook=webhook,
                    calls=calls,
                    first_calls=list(calls),
                    asked=asked,
                )
        finally:
            process.kill()
            process.wait()


@pytest.fixture
def client(service):
    service.calls.clear()
    with temporary_settings({PREFECT_API_URL: f"{service.url}/api"}):
        yield service.client


@pytest.fixture
def idle(client, tmp_path):
    """The supervisor of another deployment on the same server, which acts only when a test asks it to."""
    folder, said = OutputFolder(tmp_path), []
    deployment = deploy(client, tmp_path.name, NEW_YEAR, tmp_path, folder.path, {})
    return Supervisor(client, deployment, tmp_path, folder, None, said.append), said


def runs_of(client, deployment):
    """Those that are due or over, oldest first."""
    wanted = FlowRunFilter(deployment_id={"any_": [deployment]}, expected_start_time={"before_": datetime.now(UTC)})
    return sorted(client.read_flow_runs(flow_run_filter=wanted), key=lambda run: run.expected_start_time)


def start_run(service):
    """A run as from the dashboard's button, and its process."""
    run = service.client.create_flow_run_from_deployment(service.deployment.id)

    def process():
        with suppress(psutil.Error):
            children = psutil.Process(service.process.pid).children()
            return next((child for child in children if str(run.id) in child.cmdline()), None)

    return run, until(process)


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def serve_briefly(project, name=None, port=None, meanwhile=lambda: None):
    """Until it names its next run, when it gets Ctrl-C."""

    def say(line):
        if line.startswith("Next run"):
            meanwhile()
            raise KeyboardInterrupt
        assert "paused" not in line

    with pytest.raises(KeyboardInterrupt):
        serve(project, None, {}, name, port, say)


def served_by(client, name):
    """The project of a deployment whose schedule is on."""
    deployment = client.read_deployment_by_name(f"rollplan/{name}")
    assert [schedule.active for schedule in deployment.schedules] == [True]
    return Path(deployment.parameters["project"])


def test_a_scheduled_run_completes_with_its_task_runs_and_artifacts(service, client):
    run = runs_of(client, service.deployment.id)[0]
    assert run.auto_scheduled and run.state.is_completed() and run.name.startswith("north 2")
    assert service.deployment.schedules[0].schedule.timezone == "Asia/Tokyo"
    this = FlowRunFilter(id={"any_": [run.id]})
    steps = {"ingest", "check tables", "solve 1", "audit", "publish"}
    until(lambda: steps <= {t.name for t in client.read_task_runs(flow_run_filter=this) if t.state.is_completed()})
    shown = artifacts(client, run)
    assert [(row["period"], row["total_cost"]) for row in shown["rollplan-kpis"]] == [(1, 20), (2, 20)]
    assert {row["result"] for row in shown["rollplan-checks"]} == {"passed", "warning"}
    assert query(service.project / "out/plans.duckdb", "SELECT flow_run_id FROM runs")[0] == (str(run.id),)


def test_every_time_is_in_the_schedules_zone_and_names_it(service, client):
    log, run = service.log.read_text(), runs_of(client, service.deployment.id)[0]
    times = [re.search(rf"{pattern} JST", log)[1] for pattern in (r"Next run: (.{16})", r"(?m)^(.{16}):\d\d")]
    for written in *times, re.fullmatch("north (.*) JST", run.name)[1]:
        assert abs(datetime.fromisoformat(f"{written}+09:00") - run.start_time) < timedelta(hours=1)


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_the_server_does_not_wait_on_its_standard_input(service):
    (server,) = (each for each in psutil.Process(service.process.pid).children() if "server_" in str(each.cmdline()))
    assert Path(f"/proc/{server.pid}/fd/0").samefile(os.devnull)


def test_a_plan_with_warnings_calls_the_webhook_if_asked(service, client):
    call, run = service.first_calls[0], runs_of(client, service.deployment.id)[0]
    assert (call["state"], call["url"]) == ("Warning", f"{service.url}/runs/flow-run/{run.id}")
    assert "Published run 1" in call["message"] and "demnad.csv" in call["message"] and run.state_name == "Completed"


@pytest.mark.parametrize(("asked", "warnings"), [("failure", ("Demand fell.",)), ("warning", ())])
def test_a_plan_calls_no_webhook_unless_it_has_warnings_and_that_was_asked(service, idle, monkeypatch, asked, warnings):
    watcher, said = idle
    monkeypatch.setenv("ALERTS", service.webhook)
    watcher.webhook = Webhook.of(Schedule(webhook_env="ALERTS", webhook_on=asked))
    state = Completed(message=published(run_7(warnings)).message)
    watcher._settle(watcher.client.create_flow_run_from_deployment(watcher.deployment, state=state), "")
    assert service.calls == [] and "Completed. Published run 7" in said[0]


def test_the_dashboard_is_at_the_printed_address_and_closed_to_other_pages(service):
    assert f"Dashboard: {service.url}/\n" in service.log.read_text()
    with httpx.Client(base_url=service.url, trust_env=False, follow_redirects=True, timeout=120) as browser:
        assert "<html" in browser.get("/").text
        assert browser.get("/ui-settings").json()["api_url"] == "/api"
        answer = browser.get("/api/health", headers={"Origin": "http://127.0.0.1:1"})
        assert "access-control-allow-origin" not in answer.headers


def test_a_blocked_check_fails_the_run_and_calls_the_webhook_once_with_the_reason(service, client):
    (service.project / "stock.csv").write_text("site,product,quantity\nShop,tea,-4\n")
    run, _ = start_run(service)
    (call,) = until(lambda: service.calls)
    until(lambda: "Failed. stock.csv row 2" in service.log.read_text())
    (service.project / "stock.csv").unlink()
    state = client.read_flow_run(run.id).state
    assert state.is_failed() and "stock.csv row 2, quantity" in state.message
    assert (call["message"], call["url"]) == (state.message, f"{service.url}/runs/flow-run/{run.id}")
    assert until(lambda: [text for _, text in log_of(client, run) if "row 2" in text]) == [
        f"check tables failed: {state.message}"
    ]
    assert set(service.asked) == {service.webhook}
    assert "sesame" not in service.log.read_text() + "".join(entry.message for entry in client.read_logs())


def test_a_killed_run_is_a_crash_and_the_run_that_waited_for_it_can_be_cancelled(service, client):
    first, process = start_run(service)
    process.suspend()
    second = client.create_flow_run_from_deployment(service.deployment.id)
    time.sleep(2)
    assert client.read_flow_run(second.id).state.is_scheduled()
    process.kill()
    until(lambda: client.read_flow_run(second.id).state.is_running())
    client.set_flow_run_state(second.id, Cancelling(), force=True)
    until(lambda: not service.log.read_text().endswith("Started.\n"))
    assert client.read_flow_run(second.id).state.is_cancelled()
    assert client.read_flow_run(first.id).state.is_crashed()
    assert [(call["state"], "signal 9" in call["message"]) for call in service.calls] == [("Crashed", True)]


def test_after_an_outage_only_the_latest_night_runs_and_it_waits_for_a_run_by_hand(client, idle, tmp_path):
    watcher, _ = idle
    now = datetime.now(UTC)
    outage = {"start_time": (now - timedelta(days=4 * 366)).isoformat(), "end_time": now.isoformat(), "max_runs": 3}
    client.request("POST", f"/deployments/{watcher.deployment}/schedule", json=outage | {"min_runs": 3})
    assert deploy(client, tmp_path.name, NEW_YEAR, tmp_path, watcher.folder.path, {}) == watcher.deployment
    with OutputFolder(tmp_path).claimed():
        assert watcher.next_run() is None
    chosen, runs = watcher.next_run(), runs_of(client, watcher.deployment)
    assert [run.state_name for run in runs] == ["Skipped", "Skipped", "Pending"] and chosen.id == runs[-1].id


def test_a_run_that_a_power_cut_left_running_is_reported_as_crashed(client, idle):
    watcher, said = idle
    run = client.create_flow_run_from_deployment(watcher.deployment, state=Running())
    watcher.settle_abandoned()
    assert client.read_flow_run(run.id).state.is_crashed() and "Crashed." in said[0]


def test_a_run_that_is_stopped_inside_a_query_is_a_crash_with_no_traceback(client, idle):
    run = client.create_flow_run_from_deployment(idle[0].deployment, state=Pending())
    command = [sys.executable, "-c", STOPPED_IN_A_QUERY, str(run.id)]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=supervisor._environment(), text=True, **pipes) as process:
        assert "Traceback" not in process.stderr.read()
    assert client.read_flow_run(run.id).state.is_crashed()


def test_a_server_that_is_away_is_waited_for_and_reported_once(client, idle, monkeypatch):
    watcher, said = idle
    monkeypatch.setattr(supervisor, "POLL_SECONDS", 0)
    monkeypatch.setattr(supervisor, "AWAY_SECONDS", 0)
    with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api"}):
        watcher.client = get_client(sync_client=True)
    with pytest.raises(RunError, match="server has ended"):
        watcher.watch(iter([True, True, True, False]).__next__)
    assert [line.split()[3] for line in said] == ["Stalled.", "Stopped."]


def test_a_deleted_deployment_is_an_error_and_no_silence(client, idle, tmp_path):
    client.delete_deployment(idle[0].deployment)
    with pytest.raises(RunError, match=r"deleted.* Start `rollplan serve` again"):
        idle[0].watch(lambda: True)
    serve_briefly(write_shop(tmp_path))
    assert served_by(client, tmp_path.name) == tmp_path


def test_the_users_own_server_is_used_and_another_projects_deployment_is_not_taken_over(client, tmp_path):
    refused = command("serve", write_shop(tmp_path / "north"))
    assert refused.exit_code == 2 and 'already has a deployment "north"' in refused.stderr
    serve_briefly(tmp_path / "north", name="south")
    assert served_by(client, "south") == tmp_path / "north"
    assert "or delete that deployment" in command("serve", write_shop(tmp_path / "south")).stderr
    client.delete_deployment(client.read_deployment_by_name("rollplan/south").id)
    serve_briefly(tmp_path / "south")
    assert served_by(client, "south") == tmp_path / "south"


def test_a_restart_keeps_the_schedule_paused_also_in_a_deployment_of_an_earlier_release(client, idle, tmp_path):
    deployment = idle[0].deployment
    for slug in None, "rollplan":
        (schedule,) = client.read_deployment_schedules(deployment)
        client.update_deployment_schedule(deployment, schedule.id, active=False, slug=slug)
        deploy(client, tmp_path.name, cron_of(Schedule("0 3 1 1 *", "UTC")), tmp_path, idle[0].folder.path, {})
        (schedule,) = client.read_deployment_schedules(deployment)
        assert (schedule.active, schedule.slug, schedule.schedule.cron) == (False, slug, "0 3 1 1 *")
    client.update_deployment_schedule(deployment, schedule.id, active=True)
    serve_briefly(write_shop(tmp_path))
    assert served_by(client, tmp_path.name) == tmp_path


def test_the_documented_work_pool_takes_the_deployment_over_and_serve_lets_go(service, client, idle, tmp_path):
    manual = (Path(__file__).parents[3] / "docs/deploying.md").read_text(encoding="utf-8")
    text = re.search(r"(?s)```yaml\n(.*?)```", manual)[1].replace("name: north", f"name: {tmp_path.name}")
    # Earlier copies of this file have no slug.
    (tmp_path / "prefect.yaml").write_text(re.sub(r" *slug: .*\n", "", text))
    client.create_work_pool(WorkPoolCreate(name="planning", type="process"))
    deployed = subprocess.run(
        [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"],
        cwd=tmp_path,
        env=os.environ | {"PREFECT_API_URL": f"{service.url}/api", "DO_NOT_TRACK": "1"},
        capture_output=True,
    )
    assert deployed.returncode == 0, deployed.stderr
    (schedule,) = client.read_deployment_schedules(idle[0].deployment)
    assert schedule.schedule.timezone == "Europe/Amsterdam"
    workers_run = client.create_flow_run_from_deployment(idle[0].deployment, state=Running())
    with pytest.raises(RunError, match="work pool planning"):
        idle[0].watch(iter([True, False]).__next__)
    assert client.read_flow_run(workers_run.id).state.is_running()


def test_a_project_is_served_once(service, monkeypatch):
    monkeypatch.setenv("ALERTS", service.webhook)
    refused = command("serve", service.project)
    assert refused.exit_code == 1 and "Another `rollplan serve`" in refused.stderr


def test_a_project_can_be_served_again_once_the_other_has_stopped(client, tmp_path):
    project, refusals = write_shop(tmp_path), []
    serve_briefly(project, meanwhile=lambda: refusals.append(command("serve", project).stderr))
    assert "Stop it first" in refusals[0]
    serve_briefly(project)
    assert served_by(client, tmp_path.name) == project


def test_a_server_that_holds_the_port_can_be_used_with_its_address_and_no_port(service, tmp_path):
    project, port = write_shop(tmp_path), httpx.URL(service.url).port
    address = re.search(r"use it: PREFECT_API_URL=(\S+)", command("serve", project, "--port", port).stderr)[1]
    with temporary_settings({PREFECT_API_URL: address}):
        assert "Drop either" in command("serve", project, "--port", port).stderr
        serve_briefly(project)
    assert served_by(service.client, tmp_path.name) == project


def test_a_port_in_use_is_a_clear_error(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = command("serve", write_shop(tmp_path), "--port", taken.getsockname()[1])
    assert refused.exit_code == 1 and "is in use" in refused.stderr and "--port" in refused.stderr


def test_sigterm_in_a_run_reports_it_and_leaves_no_process(service, client):
    run, process = start_run(service)
    until(lambda: client.read_flow_run(run.id).state.is_running())
    # On Windows, NumPy's import hangs while a thread waits on standard input.
    assert sys.platform != "linux" or Path(f"/proc/{process.pid}/fd/0").samefile(os.devnull)
    children = psutil.Process(service.process.pid).children(recursive=True)
    service.process.send_signal(signal.SIGTERM)
    assert service.process.wait(300) == 0
    until(lambda: not any(map(is_alive, children)), 60)
    assert service.log.read_text().endswith("Stopped.\n") and "Traceback" not in service.log.read_text()
    assert [call["state"] for call in service.calls] == ["Crashed"]
