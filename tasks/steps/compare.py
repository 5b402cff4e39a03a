"""Keeping a comparison."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from rollplan.data.publish.comparison import comparison_tables, stored
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.figures import counted
from rollplan.data.tables.project import Inputs
from rollplan.data.tables.stars import COMPARISON_STAR
from rollplan.data.what_if.comparison import Comparison
from rollplan.tasks.run import Run
from rollplan.tasks.step import step
from rollplan.tasks.steps.database import offer_to_database
from rollplan.tasks.story import say


@step("publish")
def store_comparison(run: Run, comparison: Comparison, base: Inputs, calendars: Mapping[str, Calendar]) -> Comparison:
    """Gives it with a warning more if the database did not take it."""
    tables = comparison_tables(comparison, base, calendars)
    with stored(run.folder.path, COMPARISON_STAR, base.calendar, tables, {}) as parquet:
        warnings = offer_to_database(run, COMPARISON_STAR, parquet)
    say(lambda: f"{counted(len(comparison.cases), 'case')}, in {run.folder.path}")
    return replace(comparison, warnings=(*comparison.warnings, *warnings))
