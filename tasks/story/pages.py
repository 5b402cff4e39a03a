"""What the artifacts hold."""

from __future__ import annotations

import platform
from dataclasses import replace

import polars as pl

from rollplan.data.arrays.results import check_rows
from rollplan.data.publish.result import Result
from rollplan.data.tables.project import Inputs
from rollplan.data.views.diff import Diff
from rollplan.data.views.diff.summary import describe_scope, listings
from rollplan.tasks.run import RecordedRun
from rollplan.tasks.story.telling import Page, Rows

_SHORTAGES = 100
_CHANGES = 10


def checks(run: RecordedRun, inputs: Inputs) -> Rows:
    rows = check_rows(run.findings, inputs.calendar).sort("passed", maintain_order=True)
    return Rows(f"Checks {_of(run)}", rows)


def kpis(run: RecordedRun, result: Result) -> Rows:
    # A copy, so that the caller's result keeps its tables compressed.
    return Rows(f"Cost and service {_of(run)}", replace(result).kpis)


def shortages(run: RecordedRun, result: Result) -> Rows | Page:
    """A plan with none says so, or else the latest artifact would be that of an old plan."""
    rows = replace(result).shortages
    if rows.is_empty():
        return Page(f"No shortages {_of(run)}", ["Nothing is late or lost."])
    largest = rows.lazy().sort(pl.col("quantity"), descending=True, maintain_order=True).head(_SHORTAGES).collect()
    return Rows(f"Shortages {_of(run)}, largest first", largest, len(rows))


def changes(run: RecordedRun, diff: Diff | None) -> Page:
    title = f"What changed {_of(run)}"
    if diff is None:
        return Page(title, ["There is no earlier plan to compare with."])
    if diff.is_empty:
        return Page(title, [f"Nothing changed since run {diff.old}."])
    opening = f'These are the largest changes since run {diff.old}. "rollplan diff --format csv" gives them all.'
    return Page(title, [opening, *describe_scope(diff), *listings(diff, _CHANGES)])


def report(run: RecordedRun, is_written: bool) -> Page:
    """A path and no link, since a browser does not follow one from a web page to a file."""
    there = f"On the machine {platform.node()}, the report is {run.folder.report}"
    missing = "The report could not be written. The run's log has a warning that says why."
    tables = f"The result tables are in {run.folder.path}"
    return Page(f"The report {_of(run)}", [there if is_written else missing, tables])


def _of(run: RecordedRun) -> str:
    return f"in run {run.stored.run_id} of {run.project.resolve().name}"
