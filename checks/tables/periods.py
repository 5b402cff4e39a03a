"""Rows that the calendar leaves out."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rules import Rule, between
from rollplan.checks.tables.project import Project
from rollplan.data.tables.inputs import FIRM, INPUT_TABLES
from rollplan.data.tables.project import ROW


def rules(project: Project) -> Iterator[Rule]:
    if not project.dated:
        return
    calendar = project.inputs.calendar
    span = f"the calendar, which runs from {calendar.period(0)} to {calendar.period(calendar.size - 1)}"
    for name in FIRM:
        yield _not_after(project, name, span)
    # A price list often runs past the calendar. One that misses it altogether has the wrong year or numbering.
    inside = pl.col("period").is_between(0, calendar.size - 1)
    for name, table in INPUT_TABLES.items():
        if "period" in table.names and table["period"].blank_means_all and project[name]["period"].count():
            dated = project[name].select("period", ROW).drop_nulls()
            yield Rule(
                "calendar",
                name,
                "period",
                "some are in the calendar",
                dated.select(pl.col("period", ROW).first(), inside=inside.sum()),
                between("rows inside the calendar", pl.col("inside"), least=1),
                lambda row: (
                    f"{project.period(row['period'])} and every other period here is outside {span}. Check them."
                ),
                "warning",
            )


def _not_after(project: Project, table: str, span: str) -> Rule:
    what, begins = ("load", "leaves") if table == "firm_shipments" else ("run", "starts")
    return Rule(
        "calendar",
        table,
        "period",
        f"no {what} {begins} after the calendar",
        project[table].filter(pl.col("quantity") > 0),
        between("periods after the first", pl.col("period"), most=project.inputs.calendar.size - 1),
        lambda row: (
            f"{project.period(row['period'])} is after {span}. The {what} is not planned until demand gets there."
        ),
        "warning",
    )
