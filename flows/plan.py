"""The order of the steps. `do` runs one, either directly or as a Prefect task."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from rollplan.data.forecasting.results import has_forecast
from rollplan.data.publish.result import Result
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.project import Inputs
from rollplan.models.plan import NoPlanError, State
from rollplan.models.problem import Problem
from rollplan.tasks.run import RecordedRun, Run, recorded_run
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.check import check_drift, check_own, check_preconditions, check_results, check_tables
from rollplan.tasks.steps.database import destination_of, publish_to_database
from rollplan.tasks.steps.describe import describe_network
from rollplan.tasks.steps.forecast import forecast_if_auto, record_forecast
from rollplan.tasks.steps.ingest import ingest
from rollplan.tasks.steps.publish import audit, publish
from rollplan.tasks.steps.report import report
from rollplan.tasks.steps.solve import (
    build_problem,
    complete_figures,
    explain_shortages,
    give_up_last_plan,
    plan_replenishment,
    solve,
)
from rollplan.tasks.story import pages, show
from rollplan.tasks.watchdog import Solver


def plan(project: Path, out: Path | None, overrides: Mapping[str, object], do: Runner) -> Result:
    with recorded_run(project, out, overrides, do.flow_run_id) as run, Solver() as solver:
        inputs = do(ingest, run)
        try:
            database = destination_of(run)
            do(check_tables, run, inputs)
            if run.own:
                do(check_own, run, inputs)
            inputs, forecast = forecast_if_auto(run, inputs, do)
            if has_forecast(inputs):
                do(record_forecast, run, inputs, forecast)
            network = _network(run, inputs, do)
            if len(inputs.tables["families"]) or len(inputs.tables["family_items"]):
                do(plan_replenishment, run, inputs)
            if network:
                roll(run, inputs, *network, solver, do)
            solver.close()
            do(describe_network, run, inputs)
            do(audit, run, inputs)
            if run.own and run.own.waiting:
                do(check_results, run, inputs)
        finally:
            show("checks", lambda: pages.checks(run, inputs))
        result = do(publish, run, inputs)
        try:
            if database:
                do(publish_to_database, run, database)
        except RunError:
            do(report, run, inputs, result)
            raise
        return do(report, run, inputs, result)


def check(run: Run, inputs: Inputs, do: Runner, own: bool = True) -> tuple[Problem, State] | None:
    """Gives the problem and its opening state, unless the project holds replenishment tables alone."""
    do(check_tables, run, inputs)
    if own and run.own:
        do(check_own, run, inputs)
    return _network(run, forecast_if_auto(run, inputs, do)[0], do)


def _network(run: Run, inputs: Inputs, do: Runner) -> tuple[Problem, State] | None:
    if not inputs.calendar.size:
        return None
    do(check_drift, run, inputs)
    problem, opening = do(build_problem, run, inputs)
    do(check_preconditions, run, inputs, problem, opening)
    return problem, opening


def roll(run: RecordedRun, inputs: Inputs, problem: Problem, opening: State, solver: Solver, do: Runner) -> None:
    solver.watch = do.watch
    solver.load(replace(problem, explains=True))
    periods, state, before = problem.committed, opening, set(run.tables)
    while state.period < periods.stop:
        do.periods = state.period - periods.start, len(periods)
        try:
            state = do(solve.of(problem.periods[state.period]), run, inputs, problem, solver, state)
        except NoPlanError:
            if state is opening or problem.last is None or problem.last.is_given_up:
                raise
            problem, state = do(give_up_last_plan, run, problem, state, run.tables - before), opening
            solver.load(replace(problem, explains=True))
    do.periods = len(periods), len(periods)
    do(complete_figures, run, inputs)
    do(explain_shortages, run, inputs, problem, opening)
