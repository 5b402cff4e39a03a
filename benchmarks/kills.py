"""Kills runs at random moments, and verifies the output folder after each: python -m benchmarks.kills [KILLS]

Most of a run is imports and checks, and the danger lies in the last second. So half of the kills come at any moment
and half between the start of staging and the end.
"""

from __future__ import annotations

import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import duckdb
import polars as pl
import psutil

from rollplan.data.examples import write_example
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.results import PLAN_TABLES, RESULT_TABLES

COMMAND = [sys.executable, "-c", "from rollplan.cli import main; main()"]


def whole_plans(out: Path) -> tuple[int, int]:
    """The runs that `plans.duckdb` and `parquet/` hold. Fails unless each is one whole plan, and `runs` agrees."""
    manifest = json.loads((out / "parquet" / "_manifest.json").read_text())
    files = {name: out / "parquet" / f"{name}.parquet" for name in RESULT_TABLES}
    parquet = {name: pl.read_parquet(file) for name, file in files.items()}
    assert {name: len(rows) for name, rows in parquet.items()} == manifest["rows"]
    assert {pl.read_parquet_metadata(file)["run_id"] for file in files.values()} == {str(manifest["run_id"])}
    with duckdb.connect(str(out / "plans.duckdb"), read_only=True) as connection:
        database = {name: connection.table(name).pl() for name in RESULT_TABLES}
    in_database, in_parquet = _run_of(database), _run_of(parquet)
    assert in_parquet == manifest["run_id"] <= in_database
    # Every run has the same input, so the same plan.
    for name in "shipments", "inventory", "kpis":
        assert database[name].drop("run_id").equals(parquet[name].drop("run_id")), name
    runs = OutputFolder(out, out).runs()
    assert set(runs["status"]) <= {"published", "interrupted", "failed"}
    assert runs.filter(status="published")["run_id"].max() == in_database
    return in_database, in_parquet


def _run_of(tables: dict[str, pl.DataFrame]) -> int:
    names = {*PLAN_TABLES, "checks"} - {"plan_history"}
    (run_id,) = {run_id for name in names for run_id in tables[name]["run_id"].unique()}
    last = tables["runs"].filter(status="published").row(-1, named=True)
    assert last["run_id"] == run_id == tables["plan_history"]["run_id"].max()
    assert len(tables["shipments"]) and last["total_cost"] == tables["kpis"]["total_cost"].sum()
    return int(run_id)


def start(project: Path) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [*COMMAND, "run", str(project), "--direct", "--keep-runs", "3"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def wait_for_staging(process: subprocess.Popen[bytes], out: Path) -> None:
    """A folder that an earlier kill left must go first."""
    for there in False, True:
        while _is_staged(out) != there and process.poll() is None:
            time.sleep(0.002)


def _is_staged(out: Path) -> bool:
    """A new plan, and not the links to the last one with which a run shows the kill before it."""
    try:
        return (out / ".staging/parquet/shipments.parquet").stat().st_nlink == 1
    except FileNotFoundError:
        return False


def kill(process: subprocess.Popen[bytes]) -> int:
    """Gives the number of processes that outlive it."""
    if process.poll() is not None:
        assert process.returncode == 0, "a run failed by itself"
        return 0
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    deadline = time.monotonic() + 10
    while (alive := list(filter(is_alive, children))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for child in alive:
        child.kill()
    return len(alive)


def is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def timed_run(project: Path) -> tuple[float, float]:
    """The seconds of a whole run, and of its part from staging on."""
    started, process = time.monotonic(), start(project)
    wait_for_staging(process, project / "out")
    staged = time.monotonic()
    assert process.wait() == 0, "a run failed by itself"
    return time.monotonic() - started, time.monotonic() - staged


def main(kills: int) -> None:
    chance, outcomes, survivors = random.Random(1), Counter[str](), 0
    with tempfile.TemporaryDirectory() as scratch:
        project, out = Path(scratch), Path(scratch) / "out"
        write_example("furniture", project)
        timed_run(project)
        whole, ending = timed_run(project)
        last, _ = whole_plans(out)
        while outcomes.total() < kills:
            process = start(project)
            if outcomes.total() % 2:
                wait_for_staging(process, out)
            time.sleep(chance.uniform(0, ending if outcomes.total() % 2 else whole))
            survivors += kill(process)
            in_database, in_parquet = whole_plans(out)
            if process.returncode and in_database == last:
                outcomes["The last plan stayed, whole"] += 1
            elif process.returncode:
                outcomes[
                    f"The new plan was out, whole, in {'both' if in_parquet == in_database else 'plans.duckdb'}"
                ] += 1
            last = in_database
        timed_run(project)
        assert min(whole_plans(out)) > last
    print(f"| After {kills} kills, each followed by a run with no clean-up | Times |\n| --- | --- |")
    for outcome, times in outcomes.most_common():
        print(f"| {outcome} | {times} |")
    print(f"| A process outlived the run | {survivors} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
