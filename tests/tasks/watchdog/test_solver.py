"""The watchdog, with real processes.

A solver's misbehaviour is staged by a `sitecustomize` module, which the child imports from its parent's path.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from rollplan.models.plan import NoPlanError
from rollplan.models.rolling import roll
from rollplan.tasks.standing import figures_of
from rollplan.tasks.watchdog import Solver, SolverError
from tests.projects import problem_of, rows

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

TABLES = {
    "demand": rows("period site product quantity", (1, "shop", "chair", 4), (2, "shop", "chair", 5)),
    "supply": rows("period site product quantity", (1, "plant", "chair", 9)),
    "lanes": rows("origin destination unit_cost", ("plant", "shop", 2)),
    "costs": rows("site holding_cost", ("plant", 1), ("shop", 3)),
}
COSTS = [4 * 2 + 5 * 1, 5 * 2]

STAGE = """
import os, signal, subprocess, sys, time
from dataclasses import replace
from rollplan.models import rolling
from rollplan.models.policies import policy_named
from rollplan.models.search import Search

honest = rolling.advance
policy = policy_named("myopic")

def advance(problem, opening, keep):
    if opening.period == 0:
        solution = policy.solve(problem, opening, Search())
{acts}
    return honest(problem, opening, keep)

rolling.advance = advance
"""
RUNS_A_PROGRAM = """
program = subprocess.Popen([sys.executable, "-I", "-c", "import time; time.sleep(120)"])
with open(os.environ["PIDS"] + ".new", "w") as pids:
    print(os.getpid(), program.pid, file=pids)
os.rename(pids.name, os.environ["PIDS"])
"""


@pytest.fixture
def stage(tmp_path, monkeypatch):
    """stage(code): children run this code in their solve of the first period."""

    def write(*acts):
        code = STAGE.format(acts=textwrap.indent("\n".join(acts), " " * 8))
        (tmp_path / "sitecustomize.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PIDS", str(tmp_path / "pids"))

    return write


def steps_of(patience=120, **settings):
    problem, opening = problem_of(TABLES, **{"policy": "myopic"} | settings)
    with Solver(grace=0.5, patience=patience) as solver:
        solver.load(problem)
        first = solver.advance(opening)
        return [first, solver.advance(first.closing)]


def costs_of(steps):
    return [sum(costs.sum() for costs in step.costs.values()) for step in steps]


def staged_processes():
    path = Path(os.environ["PIDS"])
    assert eventually(path.exists, seconds=120)
    return [int(pid) for pid in path.read_text().split()]


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def eventually(holds, seconds=15):
    deadline = time.monotonic() + seconds
    while not holds() and time.monotonic() < deadline:
        time.sleep(0.05)
    return holds()


def all_end(pids):
    return eventually(lambda: not any(map(is_running, pids)))


@pytest.mark.parametrize("engine", ["tuned", "pyomo"])
def test_the_child_plans_as_the_parent_would_and_is_gone_afterwards(engine):
    before = psutil.Process().children()
    steps = steps_of(engine=engine)
    assert costs_of(steps) == costs_of(roll(*problem_of(TABLES, policy="myopic"))) == COSTS
    assert [step.status for step in steps] == ["optimal", "optimal"]
    assert set(psutil.Process().children()) <= set(before)


def test_no_plan_reaches_the_parent_with_its_reason_and_another_problem_can_follow():
    impossible = problem_of(TABLES | {"supply": []}, policy="myopic", on_shortage="fail")
    with pytest.raises(NoPlanError) as direct:
        list(roll(*impossible))
    problem, opening = problem_of(TABLES, policy="myopic")
    with Solver() as solver:
        solver.load(impossible[0])
        with pytest.raises(NoPlanError) as watched:
            solver.advance(impossible[1])
        solver.load(problem)
        assert costs_of([solver.advance(opening)]) == COSTS[:1]
    assert str(watched.value) == str(direct.value)


@posix
def test_an_overrun_keeps_the_last_plan_found_and_the_next_window_gets_a_new_child(stage):
    stage(
        RUNS_A_PROGRAM,
        "keep(replace(solution, objective=99, bound=0))",
        "keep(replace(solution, bound=solution.objective / 2))",
        "os.kill(os.getpid(), signal.SIGSTOP)",
    )
    first, second = steps_of(time_limit=1)
    assert (first.status, first.objective, first.gap) == ("time_limit", COSTS[0], 0.5)
    assert second.status == "optimal"
    assert costs_of([first, second]) == COSTS
    assert all_end(staged_processes())


def test_each_better_plan_and_bound_is_heard_and_so_is_a_solve_that_says_nothing(stage, monkeypatch):
    monkeypatch.setattr("rollplan.tasks.watchdog.solver._WATCH_SECONDS", 0.01)
    stage("keep(replace(solution, objective=99, bound=0))", "keep(replace(solution, bound=6.5))", "time.sleep(1)")
    (problem, opening), heard = problem_of(TABLES, policy="myopic"), []
    with Solver() as solver:
        solver.watch = heard.append
        solver.load(problem)
        solver.advance(opening)
    said, halfway = list(map(figures_of, heard)), "best cost 13.00, bound 6.50, gap 50.00%, in the window 1"
    assert list(dict.fromkeys(said))[:3] == ["no plan yet", "best cost 99.00, no bound yet, in the window 1", halfway]
    assert said.count(halfway) > 1


@pytest.mark.parametrize("status", ["optimal", "time_limit"])
def test_a_finished_solve_keeps_its_own_status_if_killed_in_later_work(stage, status):
    stage(f"keep(replace(solution, status={status!r}))", "time.sleep(120)")
    assert steps_of(time_limit=0.1)[0].status == status


def test_an_overrun_with_no_plan_ends_with_more_time_or_a_shorter_window(stage):
    stage("time.sleep(120 if problem.rules.time_limit < 1 else 0)")
    with pytest.raises(NoPlanError, match=r"period 1 .* 0\.1 s.* Raise `time_limit`, or shorten `window`"):
        steps_of(policy="lookahead", time_limit=0.1, patience=0.5)
    assert costs_of(steps_of(policy="lookahead", time_limit=600, window=1)) == COSTS


def test_a_solve_with_no_plan_yet_is_waited_for_and_ended_once_it_has_one(stage):
    stage("time.sleep(1.2)", "keep(replace(solution, bound=0))", "time.sleep(600)")
    first, _ = steps_of(time_limit=0.1, patience=600)
    assert (first.status, first.objective) == ("time_limit", COSTS[0])


def test_a_solve_that_must_serve_all_demand_is_not_waited_for(stage):
    stage("time.sleep(600)")
    with pytest.raises(NoPlanError, match=r"Raise `time_limit`\.$"):
        steps_of(time_limit=0.1, patience=600, on_shortage="fail")


def test_a_salvaged_plan_whose_shortage_is_not_proven_is_not_optimal(stage):
    late = "replace(solution.plan, backlog=solution.plan.backlog + 1)"
    stage(f"keep(replace(solution, plan={late}, status='optimal'))", "time.sleep(120)")
    first, _ = steps_of(time_limit=0.1)
    assert (first.status, first.gap, first.shortage_bound) == ("time_limit", 0, 0)


def test_chatter_does_not_corrupt_the_channel(stage, tmp_path, capfd):
    stage("print('x' * 200_000, flush=True)", "os.write(1, b'from C')", "os.write(2, b'y' * 200_000)")
    with (tmp_path / "sitecustomize.py").open("a") as module:
        module.write("print('at start-up', end='', flush=True)")
    assert costs_of(steps_of()) == COSTS
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("act", "message"),
    [
        pytest.param("os.kill(os.getpid(), signal.SIGKILL)", "was killed, most likely for lack of memory", marks=posix),
        ("bytearray(2**62)", "ran out of memory"),
        ("os.write(2, b'std::bad_alloc'); os._exit(7)", "crashed with exit status 7: std::bad_alloc"),
        ("1 / 0", "failed with ZeroDivisionError"),
    ],
)
def test_a_crash_is_a_clear_error(stage, act, message):
    stage(act)
    with pytest.raises(SolverError, match=f"The solver for period 1 {message}") as raised:
        steps_of()
    assert "window" not in str(raised.value), "Only lookahead has one."


def test_a_solve_that_runs_out_of_memory_fits_with_a_shorter_window(stage):
    stage("bytearray(0 if problem.rules.window == 1 else 2**62)")
    with pytest.raises(SolverError, match="on a machine with more memory, or shorten `window`"):
        steps_of(policy="lookahead")
    assert costs_of(steps_of(policy="lookahead", window=1)) == COSTS


def test_the_child_imports_nothing_from_the_current_folder(tmp_path, monkeypatch):
    for name in ("numpy", "pickle", "rollplan"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the planner has a script of this name')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ".")
    assert costs_of(steps_of()) == COSTS


def test_the_child_loads_no_table_library(stage):
    stage("assert not {'polars', 'duckdb', 'prefect', 'pydantic', 'rollplan.data'} & set(sys.modules)")
    assert costs_of(steps_of()) == COSTS


PARENT = """
import os, sys, time
sys.path.append({root!r})
from rollplan.tasks.watchdog import Solver
from tests.projects import problem_of
problem, opening = problem_of({tables!r}, policy="myopic")
with Solver() as solver:
    {forks}
    solver.load(problem)
    solver.advance(opening)
"""


@posix
@pytest.mark.parametrize(
    ("name", "forks"), [("SIGINT", False), ("SIGTERM", False), ("SIGKILL", False), ("SIGKILL", True)]
)
def test_the_child_and_its_programs_end_with_the_parent(stage, tmp_path, name, forks):
    stage(RUNS_A_PROGRAM, "time.sleep(120)")
    script = tmp_path / "no_main_guard.py"
    forking = "if not os.fork(): time.sleep(120); os._exit(0)" if forks else ""
    script.write_text(PARENT.format(root=str(Path(__file__).parents[3]), tables=TABLES, forks=forking))
    parent = subprocess.Popen([sys.executable, script], stderr=subprocess.DEVNULL, process_group=0)
    try:
        family = staged_processes()
        parent.send_signal(getattr(signal, name))
        assert all_end([parent.pid, *family])
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(parent.pid, signal.SIGKILL)
        parent.wait()


def test_it_works_inside_a_daemonic_worker():
    work = f"""
from rollplan.tasks.watchdog import Solver
from tests.projects import problem_of
problem, opening = problem_of({TABLES!r}, policy="myopic")
with Solver() as solver:
    solver.load(problem)
    assert solver.advance(opening).objective == {COSTS[0]}
"""
    worker = multiprocessing.get_context("spawn").Process(target=exec, args=[work, {}], daemon=True)
    worker.start()
    worker.join()
    assert worker.exitcode == 0
