"""The checks before any solve."""

from __future__ import annotations

from rollplan.checks import drift, preconditions, size, tables
from rollplan.data.tables.project import Inputs
from rollplan.models.plan import State
from rollplan.models.problem import Problem
from rollplan.tasks.run import Run
from rollplan.tasks.step import step


@step("checks")
def check_tables(run: Run, inputs: Inputs) -> None:
    run.found(tables.check_tables(inputs))


@step("checks")
def check_drift(run: Run, inputs: Inputs) -> None:
    last = run.folder.history.last_published()
    if last is None:
        return
    with run.folder.history.database.reading():
        calendar = last.calendar()
        previous = {table: last.totals(table) for table in ("demand", "supply", "history")}
        bill = last.input("components")
    found = drift.check_drift(inputs, previous, calendar)
    found += drift.check_history_drift(inputs, previous["history"], calendar)
    run.found([*found, *drift.check_bill_drift(inputs, bill)])


@step("checks")
def check_preconditions(run: Run, inputs: Inputs, problem: Problem, opening: State) -> None:
    sized = size.check_size(problem, opening, size.machine_memory())
    run.found([*preconditions.check_preconditions(inputs, problem, opening), *sized])
