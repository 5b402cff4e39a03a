"""Keeping a comparison."""

from __future__ import annotations

from rollplan.data.publish import comparison as stored
from rollplan.data.tables.figures import counted
from rollplan.data.what_if.comparison import Comparison
from rollplan.tasks.run import Run
from rollplan.tasks.step import step
from rollplan.tasks.story import say


@step("publish")
def store_comparison(run: Run, comparison: Comparison) -> None:
    stored.store_comparison(run.folder.path, comparison)
    say(lambda: f"{counted(len(comparison.cases), 'case')}, in {run.folder.path}")
