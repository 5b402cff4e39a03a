"""One night after another, in this process and with no checks of the inputs, which take most of a small run."""

import random
from dataclasses import replace

import polars as pl

from rollplan.checks.audit import audit
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.project import Published
from rollplan.models.rolling import roll
from rollplan.tasks.run import RecordedRun
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.ingest import ingest
from tests.projects import inputs_of


def after(results, inputs):
    if results is None:
        return inputs
    periods, starts = results["kpis"]["period"], (results[name] for name in ("shipments", "production"))
    return replace(inputs, last=Published(1, periods.min(), periods.max(), *starts))


def planned(tables, last=None, is_audited=False, **settings):
    """The result tables. `last` are those of the night before."""
    inputs = after(last, inputs_of(tables, **{"policy": "lookahead"} | settings))
    results = _results(inputs)
    assert [finding.detail for finding in (audit(inputs, results) if is_audited else ()) if not finding.passed] == []
    return results


def stored(project, out=None, **settings):
    """Likewise from a folder, whose warehouse gives the last plan and keeps this one as published."""
    folder = OutputFolder(project, out)
    folder.path.mkdir(exist_ok=True)
    with folder.history.database.writing():
        folder.history.upgrade()
        run, status = RecordedRun(project, folder, settings, stored=folder.history.begin({})), "failed"
        try:
            results = _results(Runner(retries=False)(ingest, run))
            run.add({name: results[name] for name in ("shipments", "production", "inventory")})
            status = "published"
            return results
        finally:
            run.end(status)


def _results(inputs):
    problem, opening = build_problem(inputs)
    parts = [step_rows(problem, inputs.calendar, step) for step in roll(problem, opening)]
    return {name: pl.concat(part[name] for part in parts if name in part) for name in parts[0]}


def wavering(tables, seed, names=("demand", "supply")):
    """With some quantities a little higher or lower."""
    chance = random.Random(f"wavering {seed}")

    def moved(row):
        return row | {"quantity": max(0, row["quantity"] + chance.choice([-2, -1, 0, 0, 0, 1, 2]))}

    return tables | {name: [moved(row) for row in tables.get(name, [])] for name in names}
