"""Settings that need data, or that have no effect."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rates import CELL
from rollplan.checks.rules import Rule, between, filled, holds
from rollplan.checks.tables.project import Project
from rollplan.checks.wording import Row, goods, listed
from rollplan.data.tables.inputs import HEDGING
from rollplan.data.tables.project import ROW
from rollplan.data.tables.settings import Settings

_NEEDS = (
    ("window", "policy", ["lookahead"]),
    ("inventory_weight", "policy", ["myopic"]),
    ("engine", "policy", ["two-stage", "myopic", "lookahead"]),
    ("solver", "engine", ["pyomo"]),
)
"""A setting, the setting that it depends on, and the values of that one which give it an effect."""


def rules(project: Project) -> Iterator[Rule]:
    yield _effect(project.settings)
    if not project.settings.hedge:
        yield from (_needs_hedge(project, table, column) for table, column in HEDGING.items())
    if project.settings.engine == "pyomo":
        yield _solver_usable(project.settings.solver)
    if project.settings.service == "economic":
        yield from _weighed_by_cost(project)
    if project.settings.service == "economic" and project.dated and project.whole("costs"):
        solved, hedged = project.solved, project.settings.hedge
        yield demand_priced(project, hedged)
        yield _shortage_priced(project, "history", project.over_time(project.to_forecast, "costs"), hedged)
        owed = project["stock"].filter(pl.col("backlog") > 0).with_columns(period=pl.lit(solved.start, pl.Int32))
        yield _shortage_priced(project, "stock", owed, hedged=False)


def _effect(settings: Settings) -> Rule:
    changed = [
        {
            "name": name,
            "value": str(getattr(settings, name)),
            "other": other,
            "actual": getattr(settings, other),
            "needed": needed,
        }
        for name, other, needed in _NEEDS
        if getattr(settings, name) != Settings.model_fields[name].default
        and not (name == "window" and settings.forecast == "auto")
    ]

    def say(row: Row) -> str:
        needed = listed([f'"{value}"' for value in row["needed"]], joint="or")
        return (
            f'{row["name"]} = {row["value"]} has no effect with {row["other"]} = "{row["actual"]}". '
            f"Remove it, or set {row['other']} to {needed}."
        )

    expect = holds("setting has an effect", pl.col("needed").list.contains(pl.col("actual")))
    return Rule("unused", "settings", None, "each one has an effect", pl.DataFrame(changed), expect, say, "warning")


def _needs_hedge(project: Project, table: str, column: str) -> Rule:
    remedy = f"Set hedge = true, or list the column in ignore under [columns.{table}]."
    given = project[table].drop_nulls(column).head(1)
    expect = holds(f"{column} is blank without hedge", pl.col(column).is_null())
    return Rule(
        "unused",
        table,
        column,
        "it has an effect",
        given,
        expect,
        lambda row: f"it has no effect, as hedge is off. {remedy}",
        "warning",
    )


def _weighed_by_cost(project: Project) -> Iterator[Rule]:
    """Priorities and fair shares both follow the least shortage, which `economic` does not look for."""
    yield Rule(
        "service",
        "settings",
        "fair_share",
        'it comes with service = "first"',
        pl.DataFrame({"set": [project.settings.fair_share]}).filter("set"),
        holds("fair_share is off", ~pl.col("set")),
        lambda row: (
            'service = "economic" lets cost decide who goes short. Set service = "first", or remove fair_share.'
        ),
    )
    wanted = project["demand"].filter(pl.col("quantity") > 0)
    yield Rule(
        "unused",
        "demand",
        "priority",
        "it has an effect",
        wanted.select(ranks=pl.col("priority").n_unique()).head(wanted["priority"].count()),
        between("different priorities", pl.col("ranks"), most=1),
        lambda row: (
            'it has no effect with service = "economic", which weighs shortage_cost alone. '
            'Set service = "first", or list the column in ignore under [columns.demand].'
        ),
        "warning",
    )


def _solver_usable(name: str) -> Rule:
    from rollplan.models.readable.solvers import solver_fault

    rows = pl.DataFrame({"fault": [solver_fault(name)]}, {"fault": pl.String})
    expect = holds("solver is usable", pl.col("fault").is_null())
    return Rule("solver", "settings", "solver", "Pyomo can use it", rows, expect, lambda row: str(row["fault"]))


def demand_priced(project: Project, hedged: bool) -> Rule:
    solved = project.solved
    wanted = pl.col("period").is_between(solved.start, solved.stop - 1) & (pl.col("quantity") > 0)
    return _shortage_priced(project, "demand", project["demand"].filter(wanted), hedged)


def _shortage_priced(project: Project, table: str, rows: pl.DataFrame, hedged: bool) -> Rule:
    priced = rows.select(*CELL, "period", ROW, cost=project.shortage_price(rows, hedged))
    unpriced = priced.filter(pl.col("cost").is_null()).unique(CELL, keep="first")
    if len(unpriced):
        priced = pl.concat([unpriced, priced.unique(CELL, keep="first").join(unpriced, on=CELL, how="anti")])
    return Rule(
        "priced",
        table,
        None,
        "every shortage has a shortage_cost",
        priced,
        filled("cost", "shortage_cost that applies"),
        lambda row: (
            f'{goods(row)} has no shortage_cost in {project.period(row["period"])}, so service = "economic" would '
            f'leave it unserved for free. Give one in {project.label("costs")}, or set service = "first".'
        ),
    )
