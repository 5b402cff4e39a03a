"""Rows that speak of a process which `production` does not have."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rates import PROCESS
from rollplan.checks.rules import Rule, has_match
from rollplan.checks.tables.project import Project, first_rows, matched
from rollplan.checks.tables.spelling import same_things, suggestion
from rollplan.checks.wording import Row, listed, process


def rules(project: Project) -> Iterator[Rule]:
    if project.whole("production"):
        for table in ("yields", "components", "process_resources", "production_discounts", "firm_production"):
            if not project[table].is_empty():
                yield _exists(project, table)


def _exists(project: Project, table: str) -> Rule:
    production, label = project["production"], project.label("production")
    rows = (
        project[table] if "site" in project[table] else project[table].with_columns(site=pl.lit(None, pl.Categorical))
    )
    rows, anywhere = first_rows(rows, PROCESS), pl.col("site").is_null()
    rows = pl.concat(
        [matched(rows.filter(anywhere), production, ["process"]), matched(rows.filter(~anywhere), production, PROCESS)]
    )

    def say(row: Row) -> str:
        name, site = row["process"], row["site"]
        found = f"{label} has no process " + (f'"{name}"' if site is None else process(row))
        makers = project.gives.filter(
            pl.col("product") == name, pl.lit(site is None) | (pl.col("site") == (site or ""))
        )
        if table != "yields" and makers.height:
            named = listed([f'"{maker}"' for maker in sorted(set(makers["process"]))], joint="or")
            return f"{found}. That is a product, which comes from the process {named}. Write the process's name here."
        names = production["process"].unique().to_list()
        if name in names:
            hint = suggestion(site, production["site"])
        else:
            hint = "".join(f' Did you mean "{meant}"?' for meant in same_things([name], names).values())
            hint = suggestion(name, names) or hint
        return f"{found}. Add it there, or correct this row.{hint}"

    # A scenario may both close a plant and swap in a table that still speaks of it.
    closed = project.inputs.cut_off and table != "firm_production"
    claim = "every process exists"
    return Rule(
        "references", table, "process", claim, rows, has_match("process exists"), say, "warning" if closed else "error"
    )
