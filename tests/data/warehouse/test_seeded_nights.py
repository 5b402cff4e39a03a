"""Several nights cost what one run costs, on random factories."""

import random

import polars as pl
import pytest

from rollplan.checks.audit import audit
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.data.warehouse import History
from rollplan.data.warehouse.activities import ACTIVITIES
from rollplan.data.warehouse.carry_over import open_with
from rollplan.models.rolling import roll
from tests.factories import factory
from tests.projects import inputs_of

SEEDS = (48, 51)
"""Each has four periods, and starts runs that take time. The last loses what it cannot serve."""


def ranked_factory(seed):
    """Whatever else it draws, it has lead times, lots, runs under way and priorities."""
    tables, settings = factory(seed, window=None, closing_stock="free", service="first")
    draw = random.Random(seed)
    tables["demand"] += [
        row | {"quantity": draw.randint(0, 5), "priority": draw.randint(1, 2)} for row in tables["demand"]
    ]
    tables["firm_production"], tables["firm_shipments"] = [], []
    for row in tables["production"]:
        row |= {"lead_time": draw.choice([0, 1, 1, 2]), "multiple": row["multiple"] or draw.choice([None, 3])}
        if row["lead_time"] and "period" not in row:
            run = {"period": 0, "site": row["site"], "process": row["process"], "quantity": draw.randint(1, 8)}
            tables["firm_production"].append(run)
    return tables, settings | {"on_shortage": "lost" if seed % 4 == 3 else "backlog"}


def solved(inputs):
    problem, state = build_problem(inputs)
    steps = [step_rows(problem, inputs.calendar, step) for step in roll(problem, state)]
    results = {name: pl.concat([rows[name] for rows in steps], how="vertical_relaxed") for name in steps[0]}
    assert [finding.detail for finding in audit(inputs, results) if finding.blocks] == []
    return results


def night(history, tables, **settings):
    """Without the files and the checks, which take most of a small run's time."""
    opening = open_with(inputs_of(tables, periods=1, **settings), history)
    results = solved(opening.inputs)
    with history.database.writing():
        run = history.begin({})
        run.store_inputs(opening.inputs, opening.past)
        for name, rows in results.items():
            run.append(name, rows, opening.inputs.calendar)
        history.end(run.run_id, "published", opened_from=opening.from_run)
    return results


def carried_out(tables, results, period, is_listed):
    """The next night's tables. They list all that has started in the period, or none of it."""
    stock = results["inventory"].select("site", "product", "backlog", quantity="stock")
    tables = tables | {"stock": stock.to_dicts()}
    for activity in ACTIVITIES:
        others = [row for row in tables[activity.firm] if row["period"] != period]
        begun = results[activity.result].select(*activity.key, "quantity").to_dicts()
        tables[activity.firm] = others + begun * is_listed
    return tables


def score(results):
    """The cost, and what is short of each priority."""
    short = (
        pl.concat(each["priorities"] for each in results)
        .group_by("priority")
        .agg(short=(pl.col("backlog") + pl.col("lost")).sum())
    )
    return {"cost": sum(each["kpis"]["total_cost"].sum() for each in results), **dict(short.rows())}


@pytest.mark.parametrize("seed", SEEDS)
def test_several_nights_cost_what_one_run_costs(seed, tmp_path):
    tables, settings = ranked_factory(seed)
    whole, nights = solved(inputs_of(tables, **settings)), []
    history = History(tmp_path / "warehouse.duckdb")
    history.upgrade()
    for period in whole["kpis"]["period"]:
        opening = "counted" if (seed + period) % 3 == 0 else "previous"
        nights.append(night(history, tables, **settings, start=period, opening=opening))
        tables = carried_out(tables, nights[-1], period, is_listed=(seed + period) % 2)
    assert score(nights) == pytest.approx(score([whole]), abs=1e-4)
