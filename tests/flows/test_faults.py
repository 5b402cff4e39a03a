"""Bad nights, on real processes. They are forked from one that has done the slow imports."""

import json
import multiprocessing
import os
import pkgutil
import resource
import shutil
import signal
import subprocess
import sys
import time

import duckdb
import psutil
import pytest

import rollplan
from benchmarks.kills import is_alive, whole_plans
from rollplan.cli import main
from rollplan.data.publish import swap
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.faults import RunError
from rollplan.data.warehouse import database
from tests.remedies.following import night
from tests.shops import fingerprint, plan_in, query, shown_runs, write_shop

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    ["great_expectations", "rollplan.api", "rollplan.cli", "rollplan.data.views.report.page", __name__]
)


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    return rollplan.run(write_shop(tmp_path_factory.mktemp("first")), direct=True).out.parent


@pytest.fixture
def project(first_night, tmp_path):
    return shutil.copytree(first_night, tmp_path / "project")


def statuses(project):
    return OutputFolder(project).runs()["status"].to_list()


def command_with_mishap(project, where, mishap):
    """`rollplan run`, with a mishap just before its first call of a function."""
    owner, _, name = f"rollplan.{where}".rpartition(".")
    owner = pkgutil.resolve_name(owner)
    function = getattr(owner, name)

    def after_mishap(*args, **kwargs):
        setattr(owner, name, function)
        mishap(project)
        return function(*args, **kwargs)

    setattr(owner, name, after_mishap)
    os.dup2(os.open(project.parent / "stderr", os.O_WRONLY | os.O_CREAT), 2)
    sys.argv = ["rollplan", "run", str(project), "--direct"]
    main()


def start(project, where, mishap):
    process = PROCESSES.Process(target=command_with_mishap, args=(project, where, mishap))
    process.start()
    return process


def die(project):
    os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk(project):
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))


def hang(project):
    (project.parent / "hanging").touch()
    time.sleep(120)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("where", "held", "status"),
    [
        ("data.warehouse.stored_run.input_hash", (1, 1), "interrupted"),
        ("tasks.watchdog.solver.Solver.advance", (1, 1), "interrupted"),
        ("data.publish.staging.column_definitions", (1, 1), "interrupted"),
        ("data.publish.swap.rename", (1, 1), "interrupted"),
        ("data.publish.swap.replace_folder", (2, 1), "published"),
        ("tasks.run.RecordedRun.end", (2, 2), "published"),
    ],
)
def test_a_killed_run_leaves_a_whole_plan_and_needs_no_clean_up(project, where, held, status):
    process = start(project, where, die)
    process.join()
    assert process.exitcode == -signal.SIGKILL
    assert whole_plans(project / "out") == held
    assert statuses(project) == ["published", status]

    # Even a run that fails brings parquet/ level with plans.duckdb.
    with pytest.raises(rollplan.InputError):
        rollplan.run(project, direct=True, policy="none")
    assert json.loads((project / "out/parquet/_manifest.json").read_text())["run_id"] == held[0]
    result = rollplan.run(project, direct=True, start=2, opening="previous")
    assert result.runs["status"].to_list() == ["published", status, "failed", "published"]
    assert result.runs["opened_from"][-1] == held[0]
    assert set(result.kpi_history["run_id"]) == {1, held[0], 4}
    assert {path.name for path in result.out.glob(".*")} <= {".lock"}


@pytest.mark.parametrize(
    "where",
    [
        "data.warehouse.stored_run.StoredRun.store_inputs",
        "data.publish.staging.Staging.load",
        "data.publish.staging.Staging.write",
    ],
)
def test_a_full_disk_leaves_the_last_plan(project, where):
    before = plan_in(project / "out")
    process = start(project, where, fill_the_disk)
    process.join()
    message = (project.parent / "stderr").read_text()
    assert process.exitcode == 1
    assert "out of disk space" in message and "Traceback" not in message
    assert plan_in(project / "out") == before
    # There may or may not have been room to record the failure.
    assert statuses(project)[1] in ("failed", "interrupted")
    assert rollplan.run(project, direct=True).kpi_history["run_id"].unique().sort().to_list() == [1, 3]


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_a_second_run_is_refused_and_a_signal_ends_the_first_with_no_process_left(project, sent):
    process = start(project, "tasks.watchdog.solver.Solver.advance", hang)
    try:
        wait_until((project.parent / "hanging").exists)
        children = psutil.Process(process.pid).children(recursive=True)
        with pytest.raises(RunError, match="Another run is writing"):
            rollplan.run(project, direct=True)
        assert statuses(project) == ["published", "running"]
        os.kill(process.pid, sent)
        process.join(60)
    finally:
        process.kill()
    assert process.exitcode == 1
    assert children and not any(map(is_alive, children))
    assert (project.parent / "stderr").read_text() == "Error: Interrupted.\n"
    assert query(project / "out/warehouse.duckdb", "SELECT status FROM runs WHERE run_id = 2") == [("interrupted",)]
    assert shown_runs(project / "out") == [(1, "published"), (2, "interrupted")]


@pytest.mark.parametrize(
    "where", ["data.publish.swap.replace_folder", "data.publish.runs.write_database", "data.publish.swap.rename"]
)
def test_a_kill_while_a_failure_is_shown_leaves_the_last_plan_whole(project, where):
    before = plan_in(project / "out")
    write_shop(project, policy="none")
    process = start(project, where, die)
    process.join()
    assert process.exitcode == -signal.SIGKILL
    assert whole_plans(project / "out") == (1, 1) and plan_in(project / "out") == before
    rollplan.run(write_shop(project), direct=True)
    assert shown_runs(project / "out") == [(1, "published"), (2, "failed"), (3, "published")]


def hold_open(path, read_only, statement="SELECT 1"):
    """Another process, which answers with the run that it sees once its input closes."""
    script = (
        f"import duckdb, os, sys; c = duckdb.connect({str(path)!r}, read_only={read_only}); c.execute({statement!r});"
        "print(flush=True); sys.stdin.read();"
        "print(c.execute('SELECT max(run_id) FROM runs').fetchall()[0][0], flush=True); os._exit(0)"
    )
    holder = subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    holder.stdout.readline()
    return holder


@pytest.mark.parametrize(("read_only", "statement"), [(True, "SELECT 1"), (False, "DELETE FROM shipments")])
def test_a_tool_that_holds_the_plan_open_never_blocks_a_run(project, read_only, statement):
    before = plan_in(project / "out")
    with hold_open(project / "out/plans.duckdb", read_only, statement) as holder:
        with pytest.raises(rollplan.InputError):
            rollplan.run(project, direct=True, policy="none")
        assert shown_runs(project / "out") == [(1, "published"), (2, "failed")] and plan_in(project / "out") == before
        rollplan.run(project, direct=True)
        assert holder.communicate()[0] == "1\n"
    assert whole_plans(project / "out") == (3, 3)


def test_a_tool_that_holds_the_warehouse_is_named_as_the_cause(project, monkeypatch):
    monkeypatch.setattr(database, "PATIENCE", 0.1)
    with hold_open(project / "out/warehouse.duckdb", True), pytest.raises(RunError, match="Another program holds"):
        rollplan.run(project, direct=True)


def test_where_an_open_file_cannot_be_replaced_the_new_one_is_kept_beside_it(project, monkeypatch):
    replace = os.replace

    def as_on_windows(old, new):
        if os.fspath(new).endswith("plans.duckdb"):
            raise PermissionError
        replace(old, new)

    with monkeypatch.context() as patch:
        patch.setattr(swap, "PATIENCE", 0.1)
        patch.setattr(swap, "_exchange", lambda one, other: False)
        patch.setattr(os, "replace", as_on_windows)
        result = rollplan.run(project, direct=True)
    assert "plans.new.duckdb" in result.warnings[-1]
    assert query(result.out / "plans.new.duckdb", "SELECT DISTINCT run_id FROM shipments") == [(2,)]
    assert json.loads((result.out / "parquet/_manifest.json").read_text())["run_id"] == 2
    rollplan.run(project, direct=True)
    assert not (result.out / "plans.new.duckdb").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [("UPDATE rollplan_format SET version = 2", "newer rollplan"), ("DROP TABLE rollplan_format", "not made by")],
)
def test_a_warehouse_of_another_format_is_refused_untouched(project, change, message):
    warehouse = project / "out/warehouse.duckdb"
    with duckdb.connect(str(warehouse)) as connection:
        connection.execute(change)
    before = warehouse.read_bytes(), fingerprint(project / "out")
    with pytest.raises(RunError, match=message):
        rollplan.run(project, direct=True)
    assert (warehouse.read_bytes(), fingerprint(project / "out")) == before


def test_run_numbers_go_on_after_the_warehouse_is_deleted(project):
    (project / "out/warehouse.duckdb").unlink()
    assert rollplan.run(project, direct=True).run_id == 2


def test_a_parquet_folder_of_the_users_own_is_never_replaced(project, tmp_path):
    own = tmp_path / "exports/parquet/kpis.parquet"
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    with pytest.raises(RunError, match="did not write"):
        rollplan.run(project, out=tmp_path / "exports", direct=True)
    assert own.read_text() == "mine"
    with OutputFolder(project, tmp_path / "other").claimed():
        assert night(project, tmp_path / "other").cost == 60
    own.rename(tmp_path / "mine.parquet")
    assert rollplan.run(project, out=tmp_path / "exports", direct=True).kpis["total_cost"].sum() == 60


def limit_the_address_space(project):
    """As `ulimit -v 8000000` does. The renderer reserves more than that, though it uses little."""
    resource.setrlimit(resource.RLIMIT_AS, (8_000_000 * 1024,) * 2)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux keeps to the limit.")
def test_a_renderer_that_aborts_costs_the_charts_and_nothing_else(project):
    process = start(project, "data.views.report.page.draw_report", limit_the_address_space)
    process.join()
    assert process.exitcode == 0 and statuses(project) == ["published", "published"]
    assert "has no charts" in (project.parent / "stderr").read_text()
    page = (project / "out/report.html").read_text(encoding="utf-8")
    assert "serves all demand" in page and "could not be drawn" in page and "<svg" not in page
