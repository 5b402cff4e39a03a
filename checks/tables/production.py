"""Processes, and their yields and discounts."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rates import PROCESS
from rollplan.checks.rules import Rule, between, holds
from rollplan.checks.tables.project import Project, first_rows, matched
from rollplan.checks.tables.spelling import suggestion
from rollplan.checks.wording import Row, listed, number, process
from rollplan.data.tables.project import ROW

_ONE_PRODUCT = (
    "Give each product its own process, with a resource for any capacity that they share. "
    "If one run gives them all, list them in yields instead."
)
_ONE_RESOURCE = (
    "If either will do, give each its own process. If it needs both, keep one here and list the other in "
    "process_resources."
)


def rules(project: Project) -> Iterator[Rule]:
    processes = (
        project["production"]
        .group_by(PROCESS)
        .agg(pl.col(ROW).min(), pl.col("product", "resource").drop_nulls().unique().sort())
    )
    yield _single(processes, "product", _ONE_PRODUCT)
    yield _single(processes, "resource", _ONE_RESOURCE)
    if not project.whole("production"):
        return
    if project.whole("yields"):
        yield _output(project, processes)
    if project.whole("components", "process_resources") and not project["components"].is_empty():
        yield _own_bill(project)
    if project.dated:
        yield _discounts(project)


def _single(processes: pl.DataFrame, column: str, remedy: str) -> Rule:
    def say(row: Row) -> str:
        names = [f'"{name}"' for name in row[column]]
        return f"the rows for {process(row)} name {listed(names)}. {remedy}"

    count = pl.col(column).list.len()
    return Rule(
        "keys",
        "production",
        column,
        "no process has two",
        processes.filter(count > 0),
        between(f"{column}s of one process", count, most=1),
        say,
    )


def _output(project: Project, processes: pl.DataFrame) -> Rule:
    def say(row: Row) -> str:
        if row["product"]:
            return (
                f'{process(row)} has the product "{row["product"][0]}" and also yields. List all that it gives in '
                f"{project.label('yields')}, that product too, and clear this cell."
            )
        hint = suggestion(row["process"], project["yields"]["process"].unique())
        return f"{process(row)} makes nothing. Name its product, or list what it gives in yields.{hint}"

    return Rule(
        "output",
        "production",
        "product",
        "every process has a product or yields",
        matched(processes, project["yields"], ["process"]),
        holds("has either a product or yields", (pl.col("product").list.len() > 0) != pl.col("match").is_not_null()),
        say,
    )


def _own_bill(project: Project) -> Rule:
    """A second line for a product needs the bill again. A process with no resource is taken for a purchase."""
    ways = first_rows(project["production"].drop_nulls("product"), [*PROCESS, "product"])
    billed = ways.join(project["components"], on="process", how="semi")
    others = billed.group_by("site", "product").agg(other=pl.col("process").cast(pl.String).min())
    working = ways.join(project.draws, on=PROCESS, how="semi").join(others, on=["site", "product"])
    return Rule(
        "references",
        "production",
        "process",
        "each way of making a product has components, if one has",
        working,
        holds("process has components", pl.col("process").is_in(billed["process"].implode())),
        lambda row: (
            f'{process(row)} makes "{row["product"]}" out of nothing, while "{row["other"]}" has components. Give it '
            f"its own rows in {project.label('components')}. If it needs none, give it one with a quantity of 0."
        ),
        "warning",
    )


def _discounts(project: Project) -> Rule:
    tiers = project["production_discounts"].filter(pl.col("discount") > 0).unique([*PROCESS, "above"])
    cells = project.over_time(tiers.group_by(PROCESS).agg(pl.col(ROW).max(), pl.col("discount").sum()), "production")
    running = cells.filter(project.rates.stated(cells, "production", ROW).is_not_null())
    priced = project.rates.attach(running, "production", "unit_cost").filter(pl.col("unit_cost") >= 0)
    margin = pl.col("unit_cost") * (1 + 1e-12) - pl.col("discount")
    return Rule(
        "discounts",
        "production_discounts",
        "discount",
        "no process's tiers add up to more than its unit_cost",
        priced.sort(margin, "period").unique(PROCESS, keep="first"),
        between("unit_cost less discounts", margin, least=0),
        lambda row: (
            f"the tiers of {process(row)} take {number(row['discount'])} off a unit_cost of "
            f"{number(row['unit_cost'])} in {project.period(row['period'])}. Making more would earn money. "
            "Give each tier only what it adds to the tiers below, as an amount and not a percentage."
        ),
    )
