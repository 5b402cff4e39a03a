"""The real process runner and a real Dask cluster, reporting to a real Prefect server. All on the loopback address."""

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import psutil
import pytest
from distributed import Client, LocalCluster
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from benchmarks.kills import is_alive
from rollplan.flows.server import prefect_server
from rollplan.flows.what_if import orchestrated
from rollplan.tasks import standing
from rollplan.tasks.cases import task_runners
from tests.story import log_of, parents
from tests.what_if import command, compared, more_demand, past_shop, table, with_scenarios

SCENARIOS = {"{half}": more_demand(0.5), "double": more_demand(2)}


@pytest.fixture(scope="module")
def client():
    with prefect_server(), get_client(sync_client=True) as client:
        yield client


@pytest.fixture(scope="module")
def cluster(client, tmp_path_factory):
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as cluster:
        yield cluster


def eventually(look):
    deadline = time.monotonic() + 180
    while not (seen := look()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return seen


def solves(client, project):
    """The state of each case's task run."""
    flow_runs = [run.id for run in client.read_flow_runs() if run.parameters["project"] == str(project)]
    tasks = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": flow_runs})) if flow_runs else []
    return {task.name: task.state_name for task in tasks if task.name.startswith("solve")}


def story_of(client, project, last):
    """The name, graph and log of the flow run that ended well, once the server has the task `last`."""
    (run,) = (r for r in client.read_flow_runs() if r.parameters["project"] == str(project) and r.state.is_completed())
    graph = eventually(lambda: last in (graph := parents(client, run)) and graph)

    def ends():
        """A step's last line. A long solve has others before it."""
        return [text for level, text in log_of(client, run) if level == logging.INFO and ", after " not in text]

    eventually(lambda: len(ends()) >= len(graph))
    log = [text for level, text in log_of(client, run) if level == logging.INFO]
    assert sorted(text.partition(": ")[0] for text in ends()) == sorted(graph)
    assert not any(": done" in text for text in log)
    return run.name, graph, log


def solvers():
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if "rollplan.tasks.watchdog.child" in process.cmdline():
                found.append(process)
    return found


@contextmanager
def hanging_solves(client, project):
    """Freezes each solver as it starts. Gives a function that says whether a task run is waiting for one."""
    frozen, done = set(), threading.Event()

    def freeze():
        while not done.wait(0.1):
            for solver in set(solvers()) - frozen:
                with suppress(psutil.NoSuchProcess):
                    solver.suspend()
                    frozen.add(solver)

    threading.Thread(target=freeze, daemon=True).start()
    try:
        yield lambda: frozen and "Running" in solves(client, project).values()
        eventually(lambda: not any(map(is_alive, frozen)))
    finally:
        done.set()
        for solver in frozen:
            with suppress(psutil.NoSuchProcess):
                solver.kill()
    eventually(lambda: "Running" not in solves(client, project).values())
    assert "Crashed" in solves(client, project).values()
    assert not (project / "out").exists()


def test_the_cases_of_a_backtest_are_task_runs_too(client, tmp_path):
    project = with_scenarios(tmp_path, {"double": more_demand(2)}, past_shop((9, 14, 6)), window=3, on_shortage="lost")
    cases = {case["name"]: case["total_cost"] for case in table("backtest", project, "--cover", 0.5)}
    # Periods 2 and 3 count. With no buffer, each ships 10 at 2, the first loses 4 at 20, and the second keeps 4 at 1.
    assert (cases["base"], cases["certain"], cases["double"]) == (124, 124, 248)
    ran = {f"solve {name}": "Completed" for name in cases if name != "certain"}
    assert len(ran) == 4 and eventually(lambda: solves(client, project) == ran)
    name, graph, log = story_of(client, project, "store backtest")
    assert name.startswith(f"{project.name} backtest 20") and graph["store backtest"] == ran.keys()
    assert (graph["solve base"], graph["solve double"]) == ({"forecast nights"}, {"forecast nights (double)"})
    assert any(text.startswith("solve double: cost 248.00, fill rate ") for text in log)


def test_with_no_scheduler_cases_are_named_task_runs_in_local_processes(client, tmp_path, capfd, monkeypatch):
    monkeypatch.setattr(task_runners, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = command("sensitivity", with_scenarios(tmp_path, {}), "--dask", address)
    assert done.exit_code == 1 and f"The Dask scheduler at {address} does not answer" in done.stderr
    assert "Leave out --dask" in done.stderr
    rows = table("sensitivity", tmp_path, "--step", "10%")
    assert [(row["input"], row["difference"]) for row in rows if row["change"] > 0][:5] == [
        ("shipping cost", pytest.approx(6)),
        ("holding at origins", 0),
        ("holding at destinations", 0),
        ("supply", 3 + 2 + 1),
        ("demand", 3 * 5),
    ]
    eventually(lambda: list(solves(client, tmp_path).values()) == ["Completed"] * 13)
    assert {"solve base", "solve supply -10%"} < solves(client, tmp_path).keys()
    name, graph, log = story_of(client, tmp_path, "solve base")
    assert name.startswith(f"{tmp_path.name} sensitivity 20") and graph["solve supply -10%"] == {"check preconditions"}
    assert "solve base: objective 60.00, bound 60.00" in log
    assert (solvers(), capfd.readouterr().err) == ([], "")


def test_ctrl_c_leaves_no_local_process_and_no_traceback(client, tmp_path):
    project = with_scenarios(tmp_path, SCENARIOS)
    arguments = [sys.executable, "-c", "from rollplan.cli import main; main()", "compare", project]
    environment = os.environ | {
        "PREFECT_API_URL": get_current_settings().api.url,
        "PREFECT_TASKS_RUNNER_PROCESS_POOL_MAX_WORKERS": "1",
    }
    with (
        hanging_solves(client, project) as hangs,
        subprocess.Popen(arguments, env=environment, stderr=subprocess.PIPE, text=True, start_new_session=True) as run,
    ):
        try:
            eventually(hangs)
            started = psutil.Process(run.pid).children(recursive=True)
            os.killpg(run.pid, signal.SIGINT)
            assert (run.communicate(timeout=120)[1], run.returncode) == ("Error: Interrupted.\n", 1)
        finally:
            run.kill()
        eventually(lambda: not any(map(is_alive, started)))


def test_scenarios_on_a_cluster_cost_what_they_do_on_paper(client, cluster, tmp_path, monkeypatch):
    project, address = with_scenarios(tmp_path, SCENARIOS), cluster.scheduler_address
    for options, words in (["tcp://"], "scheduler's address"), ([address, "--direct"], "either --direct or"):
        refused = command("compare", project, "--dask", *options)
        assert refused.exit_code == 2 and words in refused.stderr
    # The cluster then passes for one on other machines.
    monkeypatch.setattr(orchestrated, "_THIS_MACHINE", ())
    with temporary_settings({PREFECT_API_URL: None}):
        assert "Set PREFECT_API_URL" in command("compare", project, "--dask", address).stderr
    with Client(cluster, set_as_default=False) as workers:
        workers.run(setattr, standing, "LOG_SECONDS", 1e-9)
        cases = compared(project, "--dask", address)
        workers.run(setattr, standing, "LOG_SECONDS", standing.LOG_SECONDS)
    # Half the demand halves the freight and leaves 5, 10 and 15 in stock. Double leaves 10, 20 and 30 owed, at 5.
    assert {name: row["total_cost"] for name, row in cases.items()} == {"base": 60, "{half}": 60, "double": 360}
    assert cases["{half}"]["closing_stock"] == 15
    done = dict.fromkeys(["solve base", "solve {half}", "solve double"], "Completed")
    eventually(lambda: solves(client, tmp_path) == done)
    name, graph, log = story_of(client, project, "store comparison")
    assert name.startswith(f"{project.name} compare 20") and graph["store comparison"] == done.keys()
    assert graph["solve {half}"] == {"check preconditions ({half})"} and graph["check tables (double)"] == {
        "check drift"
    }
    assert "solve {half}: cost 60.00, fill rate 100.00%, gap 0.00%" in log
    assert any(line.startswith("solve {half}, after ") for line in log)
    assert solvers() == []


def test_ctrl_c_stops_the_solves_on_a_cluster(client, cluster, tmp_path):
    project = with_scenarios(tmp_path, SCENARIOS)
    with hanging_solves(client, project) as hangs:
        interrupt = threading.Thread(target=lambda: eventually(hangs) and signal.raise_signal(signal.SIGINT))
        interrupt.start()
        done = command("compare", project, "--dask", cluster.scheduler_address)
        interrupt.join()
    assert done.exit_code == 1 and done.stderr.endswith("Error: Interrupted.\n")


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_another_thread_takes_waits_until_the_job_is_submitted(sent):
    def take():
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [sent])
        signal.raise_signal(sent)

    before, submitted, other = signal.signal(sent, signal.default_int_handler), [], threading.Thread(target=take)
    try:
        with pytest.raises(KeyboardInterrupt), task_runners._submitting():
            other.start()
            other.join()
            time.sleep(0.1)
            submitted.append("job")
        assert submitted and signal.getsignal(sent) is signal.default_int_handler
    finally:
        signal.signal(sent, before)


def test_cases_whose_worker_is_killed_are_planned_with_direct(client, tmp_path):
    project, before, done = with_scenarios(tmp_path, SCENARIOS), set(psutil.Process().children()), threading.Event()

    def kill_workers():
        while not done.wait(0.05):
            for process in set(psutil.Process().children()) - before:
                with suppress(psutil.Error):
                    if "--multiprocessing-fork" in process.cmdline():
                        process.kill()

    killer = threading.Thread(target=kill_workers)
    killer.start()
    try:
        killed = command("compare", project)
    finally:
        done.set()
        killer.join()
    assert killed.exit_code == 1 and "Use --direct" in killed.stderr
    assert [row["total_cost"] for row in compared(project, "--direct").values()] == [60, 60, 360]
