"""One night after another with no warehouse: a plan's results become the last plan of the next inputs."""

import random
from dataclasses import replace

import polars as pl

from rollplan.checks.audit import audit
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.data.tables.project import Published
from rollplan.models.rolling import roll
from tests.projects import inputs_of


def after(results, inputs, is_repeated=False):
    if results is None:
        return inputs
    periods, starts = results["kpis"]["period"], (results[name] for name in ("shipments", "production"))
    return replace(inputs, last=Published(1, periods.min(), periods.max(), *starts, is_repeated))


def planned(tables, last=None, is_repeated=False, **settings):
    """The result tables of a plan that has passed the audit."""
    inputs = after(last, inputs_of(tables, **{"policy": "lookahead"} | settings), is_repeated)
    problem, opening = build_problem(inputs)
    parts = [step_rows(problem, inputs.calendar, step) for step in roll(problem, opening)]
    results = {name: pl.concat(part[name] for part in parts) for name in parts[0]}
    faults = [finding.detail for finding in audit(inputs, results) if not finding.passed]
    assert not faults, faults
    return results


def wavering(tables, seed, names=("demand", "supply")):
    """With some quantities a little higher or lower."""
    chance = random.Random(f"wavering {seed}")

    def moved(row):
        return row | {"quantity": max(0, row["quantity"] + chance.choice([-2, -1, 0, 0, 0, 1, 2]))}

    return tables | {name: [moved(row) for row in tables.get(name, [])] for name in names}
