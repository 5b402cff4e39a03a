"""One measurement in a process of its own, so that its peak memory is its own."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import psutil


def measure(method: str, project: Path, **settings: object) -> dict:
    """`method` is "rollplan" or a baseline. Adds `wall`, and `memory`: the most MB that all its processes held."""
    command = [sys.executable, "-m", "benchmarks.trial", method, str(project), json.dumps(settings)]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(0.1)
        if process.returncode:
            raise RuntimeError(f"{method} failed on {project}")
        return json.loads(process.stdout.read()) | {"wall": time.perf_counter() - started, "memory": peak / 1e6}


def _rollplan(project: Path, settings: dict) -> dict:
    started = time.perf_counter()
    import rollplan

    with tempfile.TemporaryDirectory() as out:
        try:
            result = rollplan.run(project, out=Path(out), direct=True, **settings)
        except rollplan.NoPlanError:
            return {
                "seconds": time.perf_counter() - started,
                "objective": float("inf"),
                "gap": float("inf"),
                "finished": False,
            }
    solves = result.solves
    return {
        "seconds": solves["seconds"].sum(),
        "objective": solves["objective"][0],
        "bound": solves["bound"][0],
        "gap": solves["gap"].max(),
        "shortage": solves["shortage"].sum(),
        "shortage_bound": solves["shortage_bound"].sum(),
        "finished": bool((solves["status"] == "optimal").all()),
        "stages": dict(result.seconds),
        "total": time.perf_counter() - started,
    }


def _baseline(method: str, project: Path, settings: dict) -> dict:
    if method == "plain_retail_relaxation":
        from benchmarks.retail_baseline import plain_retail_relaxation

        return asdict(plain_retail_relaxation(project, settings["time_limit"]))
    from benchmarks import baselines
    from rollplan.data.arrays.problem import build_problem
    from rollplan.data.readers import read_project
    from rollplan.models.policies import policy_named

    problem, opening = build_problem(read_project(project, settings))
    window = policy_named(problem.rules.policy).window(problem, opening)
    return asdict(getattr(baselines, method)(window, problem.rules.time_limit))


if __name__ == "__main__":
    method, project, settings = sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3])
    print(json.dumps(_rollplan(project, settings) if method == "rollplan" else _baseline(method, project, settings)))
