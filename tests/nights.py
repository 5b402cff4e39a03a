"""One night after another, in this process and with no checks of the inputs, which take most of a small run."""

import random
from dataclasses import replace

from benchmarks.steady import results_of
from rollplan.checks.audit import audit
from rollplan.data.tables.project import Published
from tests.projects import inputs_of


def after(results, inputs):
    if results is None:
        return inputs
    periods, starts = results["kpis"]["period"], (results[name] for name in ("shipments", "production"))
    return replace(inputs, last=Published(1, periods.min(), periods.max(), *starts))


def planned(tables, last=None, is_audited=False, **settings):
    """The result tables. `last` are those of the night before."""
    inputs = after(last, inputs_of(tables, **{"policy": "lookahead"} | settings))
    results = results_of(inputs)
    assert [finding.detail for finding in (audit(inputs, results) if is_audited else ()) if not finding.passed] == []
    return results


def wavering(tables, seed, names=("demand", "supply")):
    """With some quantities a little higher or lower."""
    chance = random.Random(f"wavering {seed}")

    def moved(row):
        return row | {"quantity": max(0, row["quantity"] + chance.choice([-2, -1, 0, 0, 0, 1, 2]))}

    return tables | {name: [moved(row) for row in tables.get(name, [])] for name in names}
