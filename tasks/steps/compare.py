"""Keeping a comparison."""

from __future__ import annotations

from rollplan.data.publish import comparison as stored
from rollplan.data.what_if.comparison import Comparison
from rollplan.tasks.run import Run
from rollplan.tasks.step import step


@step("publish")
def store_comparison(run: Run, comparison: Comparison) -> None:
    stored.store_comparison(run.folder.path, comparison)
