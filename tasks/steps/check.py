"""The checks before any solve, and the user's own on the results."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import polars as pl

from rollplan.checks import drift, preconditions, size, tables
from rollplan.data.arrays.results import check_rows
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.frames import conform
from rollplan.data.tables.project import Inputs, schema
from rollplan.data.tables.results import CHECKS, PLAN_TABLES
from rollplan.models.plan import State
from rollplan.models.problem import Problem
from rollplan.tasks.run import RecordedRun, Run
from rollplan.tasks.step import step
from rollplan.tasks.steps.publish import totals
from rollplan.tasks.story import lines, say


@step("checks")
def check_tables(run: Run, inputs: Inputs) -> None:
    _found(run, tables.check_tables(inputs))


@step("checks")
def check_own(run: Run, inputs: Inputs) -> None:
    """Finds the faults in the user's own checks, and runs those on the inputs."""
    _found(run, run.own.before_solve() if run.own else ())


@step("checks")
def check_drift(run: Run, inputs: Inputs) -> None:
    last = run.folder.history.last_published()
    if last is None:
        say(lambda: "no earlier plan to compare with")
        return
    with run.folder.history.database.reading():
        calendar = last.calendar()
        previous = {table: last.totals(table) for table in ("demand", "supply", "history")}
        bill = last.input("components")
    found = drift.check_drift(inputs, previous, calendar)
    found += drift.check_history_drift(inputs, previous["history"], calendar)
    found += drift.check_bill_drift(inputs, bill)
    run.found(found)
    say(lambda: f"against run {last.run_id}, {lines.checks(found)}")


@step("checks")
def check_preconditions(run: Run, inputs: Inputs, problem: Problem, opening: State) -> None:
    sized = size.check_size(problem, opening, size.machine_memory())
    _found(run, [*preconditions.check_preconditions(inputs, problem, opening), *sized])


@step("checks")
def check_results(run: RecordedRun, inputs: Inputs) -> None:
    """Runs the user's own checks on the files that are to be published."""
    _found(run, run.own.after_audit(partial(_result, run, inputs)) if run.own else ())


def _found(run: Run, findings: Iterable[Finding]) -> None:
    found = list(findings)
    run.found(found)
    say(lambda: lines.checks(found))


def _result(run: RecordedRun, inputs: Inputs, table: str) -> Path | pl.DataFrame:
    """The three tables that only publishing completes are given as they stand, with this run in them."""
    if table in PLAN_TABLES:
        return run.folder.staging.file(table)
    history, run_id, calendar = run.folder.history, run.stored.run_id, inputs.calendar
    if table == "checks":
        return conform(check_rows(run.findings, calendar).with_columns(run_id=run_id), schema(CHECKS, calendar))
    with history.database.reading():
        runs, kpis, solves = history.runs(), run.stored.result("kpis"), run.stored.result("solves")
        past = history.kpi_history(calendar)
    if table == "runs":
        tonight = conform(pl.DataFrame({"run_id": run_id, **totals(kpis, solves)}), runs.schema)
        return runs.update(tonight, on="run_id")
    kpis = kpis.join(runs.select("run_id", "started"), on="run_id", maintain_order="left")
    return pl.concat([past, conform(kpis.with_columns(period_label="period"), past.schema)])
