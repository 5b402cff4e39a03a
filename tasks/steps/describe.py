"""Describing the network: the dimensions that every published table joins to."""

from __future__ import annotations

from rollplan.data.arrays.dimensions import dimension_rows
from rollplan.data.tables.project import Inputs
from rollplan.tasks.run import RecordedRun
from rollplan.tasks.step import step
from rollplan.tasks.story import lines, say


@step("record")
def describe_network(run: RecordedRun, inputs: Inputs) -> None:
    history = run.folder.history
    with history.database.writing():
        run.save()
        named = history.plan_history(run.stored.run_id, inputs).names()
        named += [history.kpi_periods(inputs.calendar), run.stored.arrivals()]
    dimensions = dimension_rows(inputs, *named)
    run.add(dimensions)
    say(lambda: lines.frames(dimensions))
