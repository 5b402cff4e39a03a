"""What is done for one case. A job can be pickled, and loads neither Prefect nor Great Expectations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import polars as pl

from rollplan.checks.audit import audit
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.reasons.lateness import Lateness
from rollplan.data.arrays.replenishment import plan_replenishment
from rollplan.data.arrays.results import late_units, step_rows
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.comparison import Outcome, outcome_of
from rollplan.data.what_if.sensitivity import Solved
from rollplan.models.plan import NoPlanError, State
from rollplan.models.problem import Problem
from rollplan.tasks.watchdog import Solver, SolverError, Watch

T = TypeVar("T")
_AUDITED = ("shipments", "inventory", "production", "priorities", "buffers", "error_shapes", "kpis", "solves")


@dataclass(frozen=True)
class Job(Generic[T]):
    name: str
    work: Callable[[Solver], T]


class FanOut(Protocol):
    def __call__(self, jobs: Iterable[Job[T]], /) -> Generator[tuple[str, T], None, None]:
        """Each job's name and result, as they end. It draws jobs only as it has room for them."""


def in_turn(jobs: Iterable[Job[T]], watch: Watch = lambda standing: None) -> Generator[tuple[str, T], None, None]:
    with Solver() as solver:
        solver.watch = watch
        for job in jobs:
            yield job.name, job.work(solver)


def plan_case(inputs: Inputs, solver: Solver) -> Outcome:
    """Plans every period of inputs that have passed their checks, and audits the plan."""
    parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
    network = None
    try:
        if len(inputs.tables["families"]):
            parts["replenishment"].append(plan_replenishment(inputs))
        if inputs.calendar.size:
            problem, state = build_problem(inputs)
            solver.load(problem)
            while state.period < problem.committed.stop:
                step = solver.advance(state)
                rows, state = step_rows(problem, inputs.calendar, step), step.closing
                for table in rows.keys() & _AUDITED:
                    parts[table].append(rows[table])
            network = problem, state
    except NoPlanError as error:
        return Outcome("no_plan", (str(error),))
    except SolverError as error:
        return Outcome("failed", (str(error),))
    results = {table: pl.concat(rows, how="vertical_relaxed") for table, rows in parts.items()}
    return failed_audit(inputs, results) or outcome_of(results, network)


def failed_audit(inputs: Inputs, results: Mapping[str, pl.DataFrame]) -> Outcome | None:
    audited = {table: rows for table, rows in results.items() if table in (*_AUDITED, "replenishment")}
    if faults := [finding.detail for finding in audit(inputs, audited) if finding.blocks]:
        return Outcome("failed", ("The plan failed its audit, by a fault in rollplan or in the solver:", *faults))
    return None


def solve_first(problem: Problem, opening: State, solver: Solver) -> Solved | NoPlanError | SolverError:
    solver.load(problem)
    try:
        step = solver.advance(opening)
    except (NoPlanError, SolverError) as error:
        return error
    short = Lateness(late_units(problem, step), float(step.plan.backlog.sum()), float(step.plan.lost.sum()))
    return Solved(step.objective, step.bound, step.status == "time_limit", short)
