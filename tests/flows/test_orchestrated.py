"""Runs through real Prefect servers, which keep their history in one PREFECT_HOME that is new."""

import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from itertools import pairwise
from logging import ERROR, INFO, WARNING
from types import SimpleNamespace
from urllib.parse import quote

import certifi
import psutil
import pytest
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.settings import (
    PREFECT_API_SSL_CERT_FILE,
    PREFECT_API_URL,
    PREFECT_HOME,
    PREFECT_SERVER_EPHEMERAL_ENABLED,
    temporary_settings,
)

import rollplan
from benchmarks.kills import is_alive
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.flows.orchestrated import nightly_plan
from rollplan.flows.server import prefect_server, wait_for_history
from rollplan.tasks import standing, step
from rollplan.tasks.steps import ingest
from rollplan.tasks.story import lineage, lines, pages
from tests.postgres import PASSWORD, running_postgres
from tests.projects import write_project
from tests.shops import AUTO, selling, shop, write_shop
from tests.story import artifacts, log_of, made_from, materialised, parents
from tests.webhooks import proxy_for

CHECKS = ["ingest", "check tables", "check drift", "build problem", "check preconditions"]
HANGS_IN_A_SOLVE = """
import time
from rollplan.cli import main
from rollplan.tasks.watchdog import Solver
Solver.advance = lambda *_: (print("solving", flush=True), time.sleep(600))
main()
"""


@pytest.fixture(scope="module")
def first_two(tmp_path_factory):
    """Two temporary servers that start at once, on a machine with a proxy: that of a run, and one for this process."""
    root = tmp_path_factory.mktemp("terminated")
    project, home = write_shop(root / "project"), root / "home"
    command = [sys.executable, "-c", HANGS_IN_A_SOLVE, "run", str(project)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with proxy_for() as (proxy, asked), pytest.MonkeyPatch.context() as patch:
        for name in "HTTP_PROXY", "https_proxy", "all_proxy":
            patch.setenv(name, proxy)
        patch.setenv("NO_PROXY", "intranet")
        patch.setenv("PREFECT_HOME", str(home))
        with subprocess.Popen(command, start_new_session=True, **pipes) as process:
            try:
                while process.poll() is None and not psutil.Process(process.pid).children():
                    time.sleep(0.02)
                with temporary_settings({PREFECT_HOME: home}), prefect_server(), get_client(sync_client=True) as client:
                    yield SimpleNamespace(project=project, process=process, client=client, asked=asked)
            finally:
                process.kill()
        assert (asked, os.environ["NO_PROXY"], os.environ.get("no_proxy", "intranet")) == ([], "intranet", "intranet")


@pytest.fixture(scope="module")
def terminated(first_two):
    """The run, whose process group gets SIGTERM, and the processes that it had started."""
    process = first_two.process
    assert process.stdout.readline() == "solving\n", process.stderr.read()
    children = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGTERM)
    message = process.communicate(timeout=120)[1]
    return first_two.project, process.returncode, message, [is_alive(child) for child in children]


@pytest.fixture(scope="module")
def client(first_two, terminated):
    """Of a server that is configured as a user's own would be."""
    return first_two.client


def history(client, project, task_runs=0, assets=0):
    """The project's latest flow run, and its task runs in order."""
    runs = (run for run in client.read_flow_runs() if run.parameters["project"] == str(project))
    flow_run = max(runs, key=lambda run: run.created)
    wait_for_history(flow_run.id, task_runs, assets)
    tasks = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": [flow_run.id]}))
    return flow_run, sorted(tasks, key=lambda task: task.start_time)


def test_a_signal_leaves_no_process_no_traceback_and_the_whole_history(terminated, client):
    project, status, message, alive = terminated
    assert (status, message, alive) == (1, "Error: Interrupted.\n", [False, False])
    flow_run, tasks = history(client, project)
    assert OutputFolder(project).runs()["status", "flow_run_id"].rows() == [("interrupted", str(flow_run.id))]
    assert flow_run.state.is_crashed()
    assert [(task.name, task.state_name) for task in tasks] == [
        *((name, "Completed") for name in CHECKS),
        ("solve 1", "Crashed"),
    ]
    assert [text.partition("!")[0] for level, text in log_of(client, flow_run) if level > INFO] == ["Crash detected"]
    # The run's own temporary server has ended, and must have kept these.
    assert materialised(client, flow_run).keys() == {f"inputs/{name}" for name in shop()}


def test_two_first_runs_both_get_a_server_and_neither_goes_through_the_proxy(first_two, terminated, client):
    assert client.api_healthcheck() is None and history(client, first_two.project)[1]
    assert first_two.asked == []
    assert urllib.request.proxy_bypass("intranet") and not urllib.request.proxy_bypass("127.0.0.1:1")


def test_each_step_and_period_is_a_task_run_and_a_lost_connection_is_retried(client, tmp_path, monkeypatch):
    read_project, failures = ingest.read_project, [ConnectionResetError()]

    def fail_once(*arguments):
        if failures:
            raise failures.pop()
        return read_project(*arguments)

    monkeypatch.setattr(ingest, "read_project", fail_once)
    monkeypatch.setattr(step, "RETRY_DELAYS", [0.01])
    monkeypatch.setattr(standing, "LOG_SECONDS", 1e-9)
    project = write_shop(tmp_path, shop(("2026-01-01", "2026-02-01")))
    with temporary_settings({PREFECT_SERVER_EPHEMERAL_ENABLED: False}):
        for address, remedy in (None, "Set PREFECT_API_URL"), ("http://127.0.0.1:port/api", "begin with http://"):
            with temporary_settings({PREFECT_API_URL: address}), pytest.raises(RunError, match=remedy):
                rollplan.run(project)
        result = rollplan.run(project, policy="two-stage")
    assert result.kpis["total_cost"].to_list() == [20, 20]

    steps = [*CHECKS, "solve 2026-01-01", "solve 2026-02-01"]
    steps += ["complete figures", "explain shortages", "describe network", "audit", "publish", "report"]
    flow_run, tasks = history(client, tmp_path, len(steps))
    assert flow_run.state.is_completed() and result.runs["flow_run_id"].to_list() == [str(flow_run.id)]
    assert [(task.name, task.state_name) for task in tasks] == [(name, "Completed") for name in steps]
    assert tasks[0].run_count == 2
    shown = artifacts(client, flow_run)
    assert [(row["period"], row["total_cost"]) for row in shown["rollplan-kpis"]] == [
        ("2026-01-01", 20),
        ("2026-02-01", 20),
    ]
    assert len(shown["rollplan-checks"]) == len(result.checks)

    assert parents(client, flow_run) == {"ingest": set()} | {later: {first} for first, later in pairwise(steps)}
    retried, *log = log_of(client, flow_run)
    meanwhile = [line for line in log if ", after " in line[1]]
    assert meanwhile[-1][1].startswith("solve 2026-02-01, after ") and "cost 20.00, bound 20.00" in meanwhile[-1][1]
    log = [line for line in log if line not in meanwhile]
    assert retried == (WARNING, "ingest failed: ConnectionResetError. Trying again in 0.01 s.")
    assert [(level, text.partition(": ")[0]) for level, text in log] == [(INFO, name) for name in steps]
    said = "cost 20.00, gap 0.00% in its window"
    assert (INFO, f"solve 2026-02-01: {said}") in log and tasks[6].state.message == said


def test_a_short_night_and_then_a_clean_one_that_the_database_misses(client, tmp_path, monkeypatch):
    monkeypatch.setattr(step, "RETRY_DELAYS", [0.01, 0.01])
    project, tables = tmp_path / "50% [north] #1", shop((1,), product="_<b>*tea*")
    inputs, results = {f"inputs/{name}" for name in tables}, {f"results/{name}" for name in RESULT_TABLES}

    def night(demand):
        tables["demand"][0]["quantity"] = demand
        with (write_shop(project, tables, on_shortage="lost") / "rollplan.toml").open("a") as toml:
            toml.write('[publish]\nurl_env = "BI_URL"\n')
        return rollplan.run(project)

    with running_postgres() as postgres:
        monkeypatch.setenv("BI_URL", postgres.address())
        result = night(13)
    first, tasks = history(client, project, assets=len(inputs) + 2 * len(results))
    assets, shown = materialised(client, first), artifacts(client, first)
    assert assets.keys() == inputs | results | {f"postgres/{name}" for name in RESULT_TABLES}
    demand = assets["inputs/demand"]
    assert demand["payload"] == {"rows": 1, "run_id": 1, "source": "demand.csv"}
    assert demand["resource"]["prefect.asset.description"] == INPUT_TABLES["demand"].meaning
    for name, table in RESULT_TABLES.items():
        for event, sources in (assets[f"results/{name}"], inputs), (assets[f"postgres/{name}"], {f"results/{name}"}):
            assert (made_from(event), event["payload"]["rows"]) == (sources, len(getattr(result, name)))
            assert event["resource"]["prefect.asset.description"] == table.meaning
    assert [(row["product"], row["quantity"]) for row in shown["rollplan-shortages"]] == [("＿＜b＞＊tea＊", 3)]
    assert r"50% \[north\] \#1/out/report.html" in shown["rollplan-report"]

    with pytest.raises(RunError, match="but not in the database") as failure:
        night(9)
    second, _ = history(client, project, len(tasks), len(inputs) + len(results))
    keys = {name: event["resource"]["prefect.resource.id"] for name, event in materialised(client, second).items()}
    assert keys == {name: assets[name]["resource"]["prefect.resource.id"] for name in inputs | results}
    assert second.state.message == str(failure.value) and parents(client, second)["report"] == {"publish to database"}
    assert [line for line in log_of(client, second) if "to database" in line[1] or line[0] == ERROR] == [
        (WARNING, f"publish to database failed: {str(failure.value).rstrip('.')}. Trying again in 0.01 s."),
        (WARNING, "publish to database failed again, for the same reason. Trying again in 0.01 s."),
        (ERROR, "publish to database failed again, for the same reason."),
    ]
    latest = {each.key: each.data for each in client.read_latest_artifacts()}
    assert latest["rollplan-shortages"] == "Nothing is late or lost."
    assert r"| Depot → Shop | \_\<b\>\*tea\* | 10 | 9 |" in latest["rollplan-changes"]
    told = str([assets, shown, latest, log_of(client, first), log_of(client, second)])
    assert PASSWORD not in told and quote(PASSWORD, safe="") not in told


def test_the_forecast_is_a_task_run_and_a_fault_in_the_story_costs_no_plan(client, tmp_path, monkeypatch):
    for module, name in (pages, "checks"), (lineage, "input_tables"), (lines, "solve"):
        monkeypatch.setattr(module, name, lambda *_: 1 / 0)
    assert rollplan.run(write_project(tmp_path, selling(), **AUTO, periods=1)).kpis["demand"].to_list() == [14]
    steps = [*CHECKS[:2], "forecast", "record forecast", *CHECKS[2:]]
    flow_run, tasks = history(client, tmp_path, len(steps))
    assert flow_run.state.is_completed() and [task.name for task in tasks[: len(steps)]] == steps
    log = log_of(client, flow_run)
    assert [text for _, text in log if "Zero" in text] == [
        f"The {what} could not be stored. ZeroDivisionError: division by zero"
        for what in ("step's assets", "step's line", "checks artifact")
    ]
    assert (INFO, "solve 9: done") in log and (INFO, "forecast: 42 units in 6 rows") in log


def test_a_blocked_check_is_a_failed_run_with_its_reason(client, tmp_path, monkeypatch):
    tables = shop()
    tables["demand"][0]["site"] = "<b>[x](y)"
    with (write_shop(tmp_path, tables) / "rollplan.toml").open("a") as toml:
        toml.write('[publish]\nurl_env = "BI_URL"\n')
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("BI_URL", f"postgresql://planner:sesame@127.0.0.1:{deaf.getsockname()[1]}/bi")
        state = nightly_plan(str(tmp_path), return_state=True)
    assert state.is_failed() and "demand.csv row 2" in state.message

    flow_run, tasks = history(client, tmp_path, 2, len(tables))
    assert [(task.name, task.state_name, task.run_count) for task in tasks] == [
        ("ingest", "Completed", 1),
        ("check tables", "Failed", 1),
    ]
    first = artifacts(client, flow_run)["rollplan-checks"][0]
    assert first["result"] == "error" and "＜b＞［x］(y)" in first["detail"]
    _, reason, (level, unshown) = log_of(client, flow_run)
    assert reason == (ERROR, f"check tables failed: {state.message}")
    assert level == WARNING and "`runs` of the database" in unshown and "sesame" not in unshown
    assert materialised(client, flow_run).keys() == {f"inputs/{name}" for name in tables}


def test_a_failure_outside_a_step_or_that_nobody_foresaw_is_in_the_log_once(client, tmp_path, monkeypatch):
    state = nightly_plan(str(tmp_path / "gone"), return_state=True)
    assert log_of(client, history(client, tmp_path / "gone")[0]) == [(ERROR, state.message)]

    monkeypatch.setattr(ingest, "read_project", lambda *_: 1 / 0)
    assert nightly_plan(str(tmp_path), return_state=True).is_failed()
    (_, step_line), (_, reason) = log_of(client, history(client, tmp_path)[0])
    assert step_line == "ingest failed." and "Traceback" in reason and "division by zero" in reason


def test_bad_input_reaches_the_caller_as_itself_and_is_not_retried(client, tmp_path):
    with pytest.raises(rollplan.InputError, match="gap"):
        rollplan.run(write_shop(tmp_path), gap=-1)
    flow_run, (task,) = history(client, tmp_path, 1)
    assert flow_run.state.is_failed() and (task.state_name, task.run_count) == ("Failed", 1)
    assert OutputFolder(tmp_path).runs()["status", "flow_run_id"].rows() == [("failed", str(flow_run.id))]


def test_a_server_that_does_not_answer_is_named_without_its_password(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}/api"
        with temporary_settings({PREFECT_API_URL: f"http://planner:sesame@{address}"}):
            with pytest.raises(RunError, match=f"at http://{address} does not answer.* Use --direct"):
                rollplan.run(write_shop(tmp_path))
            assert rollplan.run(tmp_path, direct=True).kpis["total_cost"].sum() == 60


def test_certificates_that_prefect_cannot_read_are_named(tmp_path, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        secure = {PREFECT_API_URL: f"https://127.0.0.1:{deaf.getsockname()[1]}/api"}
        missing = temporary_settings(secure | {PREFECT_API_SSL_CERT_FILE: str(tmp_path / "gone.pem")})
        with missing, pytest.raises(RunError, match="cannot read the certificates in SSL_CERT_FILE"):
            rollplan.run(write_shop(tmp_path))
        corrected = temporary_settings(secure | {PREFECT_API_SSL_CERT_FILE: certifi.where()})
        with corrected, pytest.raises(RunError, match="does not answer"):
            rollplan.run(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    with temporary_settings({PREFECT_API_URL: None}), pytest.raises(RunError, match="cannot read the certificates"):
        rollplan.run(tmp_path)
