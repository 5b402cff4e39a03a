"""Reading a project, and keeping what was read."""

from __future__ import annotations

import errno
from dataclasses import replace

from rollplan.checks.account import account
from rollplan.checks.own import own_checks
from rollplan.checks.past import with_usable_past
from rollplan.data.arrays.overdue import with_overdue
from rollplan.data.readers import read_project
from rollplan.data.tables.faults import PassingError
from rollplan.data.tables.project import Inputs
from rollplan.data.warehouse.carry_over import Opening, open_with
from rollplan.data.warehouse.last_plan import with_last_plan
from rollplan.data.warehouse.nights import with_kept_nights
from rollplan.data.what_if.backtest.span import after_history
from rollplan.tasks.run import RecordedRun, Run
from rollplan.tasks.step import step
from rollplan.tasks.story import lineage, lines, say, wrote


def is_passing(error: BaseException) -> bool:
    """A connection or a network drive that is away for a moment."""
    away = isinstance(error, OSError) and error.errno in (errno.ESTALE, errno.EIO, errno.EAGAIN)
    return away or isinstance(error, PassingError | ConnectionError | TimeoutError)


@step("ingest", retry_if=is_passing)
def read(run: Run) -> Inputs:
    inputs = _opening(run).inputs
    say(lambda: lines.reading(inputs))
    return with_last_plan(inputs, run.folder.history) if inputs.settings.frozen or inputs.settings.steady else inputs


@step("ingest", retry_if=is_passing)
def ingest(run: RecordedRun) -> Inputs:
    opening = _opening(run)
    inputs, history = opening.inputs, run.folder.history
    with history.database.writing():
        # Here as well as at the end, which a run that is killed every night never reaches.
        history.prune(inputs.settings.keep_runs)
        run.stored.store_inputs(inputs, opening.past)
        if inputs.stop > inputs.start:
            first, last = (str(inputs.calendar.period(position)) for position in (inputs.start, inputs.stop - 1))
            history.note(run.stored.run_id, first_period=first, last_period=last, opened_from=opening.from_run)
    run.calendar, run.keep_runs = inputs.calendar, inputs.settings.keep_runs
    say(lambda: lines.reading(inputs) + (f", opening from run {opening.from_run}" if opening.from_run else ""))
    wrote(lambda: lineage.input_tables(run, inputs))
    return with_last_plan(inputs, history, run.stored.run_id)


def _opening(run: Run) -> Opening:
    files = read_project(run.project, run.overrides, run.swapped, run.looks_back)
    run.own = own_checks(run.project, run.overrides, files)
    files = after_history(files) if run.looks_back else files
    opening = open_with(files, run.folder.history)
    opened = with_usable_past(opening.inputs)
    inputs = with_kept_nights(with_overdue(opened), run.folder.history.database)
    return replace(opening, inputs=replace(inputs, findings=(*inputs.findings, *account(files, opened))))
