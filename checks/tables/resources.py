"""Resources, and the processes that draw on them."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rates import PROCESS
from rollplan.checks.rules import Rule, among, filled, holds
from rollplan.checks.tables.project import Project, first_rows, matched
from rollplan.checks.tables.spelling import suggestion
from rollplan.checks.wording import number, process
from rollplan.data.tables.project import ROW

TABLES = ("production", "process_resources")
"""Those that say what a process draws on."""


def rules(project: Project) -> Iterator[Rule]:
    if not project.whole(*TABLES) or (project["production"].is_empty() and project["resources"].is_empty()):
        return
    yield from (_has_resource(project, column) for column in ("usage", "setup_usage"))
    label, draws = project.label("production"), project.draws
    yield Rule(
        "unused",
        "resources",
        "resource",
        "a process draws on each",
        project["resources"],
        among("resource", draws["resource"].unique()),
        lambda row: f'no process draws on "{row["resource"]}", so it limits nothing. Name it in {label}.',
        "warning",
        lambda: first_rows(project["resources"], ["resource"]).join(draws, on="resource", how="anti"),
    )
    yield Rule(
        "keys",
        "process_resources",
        "resource",
        "none is also its process's resource in production",
        matched(draws.filter(table="process_resources"), draws.filter(table="production"), [*PROCESS, "resource"]),
        holds("resource is named in one table", pl.col("match").is_null()),
        lambda row: (
            f'{process(row)} also draws on "{row["resource"]}" in {label}, so the two usages are added. '
            "Name it in one table only, with all that it takes."
        ),
        "warning",
    )
    if project.dated and project.whole("resources"):
        yield from (_has_capacity(project, table) for table in TABLES)


def _has_resource(project: Project, column: str) -> Rule:
    processes = (
        project["production"]
        .group_by(PROCESS)
        .agg(pl.col(ROW).min(), pl.col(column).max(), pl.col("resource").drop_nulls().first())
    )
    return Rule(
        "unused",
        "production",
        column,
        "it comes with a resource",
        processes.filter(pl.col(column) > 0),
        filled("resource", f"resource of a process with {column}"),
        lambda row: f"{number(row[column])} has no effect, as {process(row)} has no resource on its rows. Name one.",
        "warning",
    )


def _has_capacity(project: Project, table: str) -> Rule:
    used = first_rows(project.draws.filter(table=table), ["resource"])
    cells = project.rates.attach(project.over_time(used, "resources"), "resources", "capacity")
    known = project["resources"]["resource"].unique().to_list()
    return Rule(
        "references",
        table,
        "resource",
        "each has a capacity in every period that is solved",
        cells.sort("capacity", "period").unique("resource", keep="first"),
        filled("capacity", "capacity of the resource"),
        lambda row: (
            f'"{row["resource"]}" has no capacity in {project.period(row["period"])}. Give one in '
            f"{project.label('resources')}: a row with a blank period covers every period."
            + ("" if row["resource"] in known else suggestion(row["resource"], known))
        ),
    )
