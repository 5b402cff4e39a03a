"""From the arrays of a plan to the rows of the result tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date

import numpy as np
import polars as pl

from rollplan.data.arrays.buffers import expected_of, shape_rows
from rollplan.data.arrays.names import cell_names, dated, lane_names, named
from rollplan.data.arrays.reasons.limits import limit_rows, load_rows
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import schema
from rollplan.data.tables.results import CHECKS
from rollplan.models.arrays import Floats, Ints
from rollplan.models.balance import readiness
from rollplan.models.claims import Claims
from rollplan.models.plan import Plan
from rollplan.models.policies import policy_named
from rollplan.models.problem import Problem
from rollplan.models.step import Step


def step_rows(problem: Problem, calendar: Calendar, step: Step) -> dict[str, pl.DataFrame]:
    """The committed part of one solve, by result table."""
    return rows_but_inventory(problem, calendar, step) | {"inventory": dated(_inventory(problem, step.plan), calendar)}


def rows_but_inventory(problem: Problem, calendar: Calendar, step: Step) -> dict[str, pl.DataFrame]:
    tables = {
        "shipments": _shipments(problem, step.plan),
        "production": _production(problem, step.plan),
        "kpis": _kpis(problem, step),
        "solves": _solve(problem, step),
        "loads": load_rows(problem, step.plan),
        **limit_rows(problem, step),
    }
    if problem.errors:
        expected = expected_of(problem, problem.errors, step.plan)
        rows, wanted = expected.buffers, tables["kpis"]["demand"].to_numpy()
        tables["buffers"] = rows.with_columns(
            site=named(problem.sites, rows["site"].to_numpy()),
            product=named(problem.products, rows["product"].to_numpy()),
        )
        filled = 1 - expected.missed / np.where(wanted > 0, wanted, 1)
        tables["kpis"] = tables["kpis"].with_columns(expected_fill_rate=filled)
        if step.plan.periods.start == problem.committed.start:
            tables["error_shapes"] = shape_rows(problem.errors)
    if problem.priorities and step.claims:
        tables["priorities"] = _priorities(problem, step.claims, step.plan)
    return {name: dated(rows, calendar) for name, rows in tables.items()}


def check_rows(findings: Sequence[Finding], calendar: Calendar, first_line: int = 1) -> pl.DataFrame:
    dated = isinstance(calendar.first, date)
    # A check may name a period of the wrong kind: that is what it found.
    rows = [
        asdict(finding)
        | {"period": finding.period if isinstance(finding.period, date) == dated else None, "line": line}
        for line, finding in enumerate(findings, first_line)
    ]
    return pl.DataFrame(rows, schema=schema(CHECKS, calendar)).drop("run_id")


def _shipments(problem: Problem, plan: Plan) -> pl.DataFrame:
    shipments = plan.shipments
    order = np.lexsort((shipments.product, shipments.lane, shipments.period))
    return pl.DataFrame(
        {
            "period": shipments.period[order],
            **lane_names(problem)[shipments.lane[order]].to_dict(),
            "product": named(problem.products, shipments.product[order]),
            "quantity": shipments.quantity[order],
            "arrives": shipments.arrives[order],
        }
    )


def _inventory(problem: Problem, plan: Plan) -> pl.DataFrame:
    amounts = {"stock": plan.stock, "backlog": plan.backlog, "lost": plan.lost, "served": plan.served}
    step, buffer = np.nonzero(np.logical_or.reduce([array != 0 for array in amounts.values()]))
    return pl.DataFrame(
        {
            "period": step + plan.periods.start,
            **cell_names(problem, plan.cell[buffer]),
            **{name: array[step, buffer] for name, array in amounts.items()},
        }
    )


def _priorities(problem: Problem, claims: Claims, plan: Plan) -> pl.DataFrame:
    shortage = claims.shortage(plan)
    step, claim = np.nonzero(claims.demand + shortage)
    return pl.DataFrame(
        {
            "period": step + plan.periods.start,
            **cell_names(problem, claims.cell[claim]),
            "priority": pl.Series(problem.priorities, dtype=pl.Int64).gather(claims.rank[claim]),
            "demand": claims.demand[step, claim],
            "backlog": shortage[step, claim] * claims.carries_backlog,
            "lost": shortage[step, claim] * (not claims.carries_backlog),
        }
    )


def _production(problem: Problem, plan: Plan) -> pl.DataFrame:
    step, process = np.nonzero(plan.made)
    return pl.DataFrame(
        {
            "period": step + plan.periods.start,
            "site": named(problem.sites, problem.processes.site[process]),
            "process": named(problem.processes.name, process),
            "quantity": plan.made[step, process],
            "ready": readiness(problem, plan.periods)[step, process],
        }
    )


def wanted_and_missed(problem: Problem, step: Step) -> tuple[Ints, Floats, Floats]:
    """The cell of each claim, and by [period, claim] its demand and the part that was not served in its period.

    Within a priority the oldest is served first, so what it is short of at the close is its latest demand.
    """
    plan = step.plan
    if problem.priorities and step.claims:
        cells, demand, short = step.claims.cell, step.claims.demand, step.claims.shortage(plan)
    else:
        cells, demand, short = plan.cell, problem.demand.of(plan.periods, plan.cell), plan.backlog + plan.lost
    return cells, demand, np.minimum(demand, short)


def late_units(problem: Problem, step: Step) -> float:
    """The units in the plan's backlog, each counted once however long it waits."""
    if problem.rules.on_shortage == "lost":
        return 0.0
    return float(step.plan.backlog[0].sum() + wanted_and_missed(problem, step)[2][1:].sum())


def _kpis(problem: Problem, step: Step) -> pl.DataFrame:
    plan = step.plan
    wanted, missed = (each.sum(axis=1) for each in wanted_and_missed(problem, step)[1:])
    return pl.DataFrame(
        {
            "period": np.array(plan.periods),
            "total_cost": np.sum(list(step.costs.values()), axis=0),
            **{f"{kind}_cost": costs for kind, costs in step.costs.items()},
            "fill_rate": 1 - missed / np.where(wanted > 0, wanted, 1),
            "demand": wanted,
        }
    )


def _solve(problem: Problem, step: Step) -> pl.DataFrame:
    names = "objective", "bound", "gap", "seconds", "shortage", "shortage_bound"
    figures = {name: getattr(step, name) for name in names} | _steadiness(problem, step)
    proof = {name: pl.Series([figure], dtype=pl.Float64) for name, figure in figures.items()}
    first = step.plan.periods.start
    unseen = periods_unseen(problem, first)
    return pl.DataFrame({"period": [first], "status": [step.status], **proof, "periods_unseen": [unseen]})


def periods_unseen(problem: Problem, first: int) -> int:
    """Those of the calendar that come after the window which opens with `first`."""
    return max(0, len(problem.periods) - first - policy_named(problem.rules.policy).span(problem))


def is_rolled(solves: pl.DataFrame) -> bool:
    """Whether the gaps are of windows, and none is of the whole plan. An older release stored no `periods_unseen`."""
    return len(solves) > 1 or ("periods_unseen" in solves and bool(solves["periods_unseen"].sum()))


def _steadiness(problem: Problem, step: Step) -> dict[str, float | None]:
    last, periods = problem.last, step.plan.periods
    if last is None or not last.during(periods):
        return {"changed": None, "unfrozen": None, "steady_cost": step.spent}
    gone, frozen = last.gone[periods.start : periods.stop], problem.committed.start + problem.rules.frozen
    return {
        "changed": float((last.changed(step.plan) + gone).sum()),
        "unfrozen": step.unfrozen + float(gone[np.array(periods) < frozen].sum()),
        "steady_cost": step.spent,
    }
