"""Lanes, and the discounts and firm shipments that refer to them."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rates import LANE
from rollplan.checks.rules import Rule, between, filled, has_match, holds
from rollplan.checks.spans import periods
from rollplan.checks.tables.project import Project, first_rows, matched
from rollplan.checks.tables.spelling import suggestion
from rollplan.checks.wording import Row, lane, listed, number
from rollplan.data.tables.project import ROW

SHARED = ("capacity", "min_load", "fixed_cost", "container_cost", "container_size")


def rules(project: Project) -> Iterator[Rule]:
    rows = project["lanes"]
    lanes = rows.group_by(LANE).agg(pl.col(ROW).min(), pl.col("unit_cost").max())
    yield Rule(
        "two ends",
        "lanes",
        "destination",
        "no lane ends where it starts",
        lanes,
        holds("ends differ", pl.col("origin") != pl.col("destination")),
        lambda row: f'"{row["destination"]}" is also the origin. Delete the row: a site serves its own demand.',
    )
    yield from (_shared(project, column) for column in SHARED)
    if not project.whole("lanes"):
        return
    yield Rule(
        "priced",
        "lanes",
        "unit_cost",
        "every lane has one",
        lanes,
        filled("unit_cost", "unit_cost of the lane"),
        lambda row: f"no row gives one for {lane(row)}, so nothing could ship. Give one: 0 if freight is free.",
    )
    yield from (_lane_exists(project, table, lanes) for table in ("lane_discounts", "firm_shipments"))
    if project.dated:
        yield from _loads(project)
        yield _firm_priced(project, lanes.drop_nulls("unit_cost"))
        if project.whole("products") and not project["lane_discounts"].is_empty():
            yield _discounts(project)


def _shared(project: Project, column: str) -> Rule:
    def say(row: Row) -> str:
        dated = [period for period in row["period"] if period is not None]
        others = f" So it is in {periods(project.inputs.calendar, dated)}." if len(dated) > 1 else ""
        return (
            f'{number(row[column])} is on a row for "{row["product"]}", but all products share it.{others} '
            f"Move it to a row for {lane(row)} with a blank product, as one figure for all of them."
        )

    given = project["lanes"].drop_nulls(column).group_by(*LANE, "product")
    return Rule(
        "shared columns",
        "lanes",
        column,
        "it is only on rows with no product",
        given.agg(pl.col(ROW, column).first(), "period"),
        holds(f"{column} is for all products", pl.col("product").is_null()),
        say,
    )


def _lane_exists(project: Project, table: str, lanes: pl.DataFrame) -> Rule:
    def say(row: Row) -> str:
        alike = lanes.filter(origin=row["origin"], destination=row["destination"])
        if modes := [f'"{mode}"' if mode else "blank" for mode in alike["mode"].sort()]:
            hint = f" Between these sites the mode is {listed(modes, joint='or')}."
        else:
            sites = project.names("site", "lanes")
            hint = "".join(suggestion(row[end], sites) for end in ("origin", "destination") if row[end] not in sites)
        return f"{project.label('lanes')} has no lane {lane(row)}. Add it there, or correct this row.{hint}"

    rows = matched(first_rows(project[table], LANE), lanes, LANE)
    closed = table == "lane_discounts" and project.inputs.cut_off
    claim = "every lane exists"
    return Rule("references", table, None, claim, rows, has_match("lane exists"), say, "warning" if closed else "error")


def _loads(project: Project) -> Iterator[Rule]:
    charged = first_rows(project["lanes"].filter(pl.col("container_cost") > 0, pl.col("product").is_null()), LANE)
    if not charged.is_empty():
        cells = project.rates.attach(_shared_cells(project, charged), "lanes", "container_cost", "container_size")
        yield Rule(
            "containers",
            "lanes",
            "container_size",
            "it is given wherever containers cost something",
            cells.filter(pl.col("container_cost") > 0).sort("container_size", "period").unique(LANE, keep="first"),
            filled("container_size", "container_size of the lane"),
            lambda row: (
                f"{lane(row)} has a container_cost of {number(row['container_cost'])} and no container_size in "
                f"{project.period(row['period'])}. Give the size, or use fixed_cost for a charge per period."
            ),
        )
    bounded = first_rows(project["lanes"].filter(pl.col("min_load") > 0, pl.col("product").is_null()), LANE)
    if not bounded.is_empty():
        cells = project.rates.attach(_shared_cells(project, bounded), "lanes", "min_load", "capacity")
        room = pl.col("capacity") - pl.col("min_load")
        yield Rule(
            "minimum load",
            "lanes",
            "min_load",
            "it fits the lane's capacity",
            cells.filter(pl.col("capacity") > 0).sort(room, "period").unique(LANE, keep="first"),
            between("capacity less min_load", room, least=0),
            lambda row: (
                f"{number(row['min_load'])} is above the capacity of {number(row['capacity'])}, so {lane(row)} "
                f"cannot be used in {project.period(row['period'])}. Correct one of them."
            ),
            "warning",
        )


def _shared_cells(project: Project, lanes: pl.DataFrame) -> pl.DataFrame:
    return project.over_time(lanes, "lanes").with_columns(product=pl.lit(None, pl.Categorical))


def _firm_priced(project: Project, lanes: pl.DataFrame) -> Rule:
    planned = pl.col("period").is_between(project.solved.start, project.solved.stop - 1) & (pl.col("quantity") > 0)
    rows = project["firm_shipments"].filter(planned).join(lanes, on=LANE, how="semi")
    loads = project.rates.attach(rows, "lanes", "unit_cost").group_by(*LANE, "product", "unit_cost")
    return Rule(
        "priced",
        "firm_shipments",
        "product",
        "every planned load has a unit_cost",
        loads.agg(pl.col(ROW).min(), "period"),
        filled("unit_cost", "unit_cost of the load"),
        lambda row: (
            f'"{row["product"]}" has no unit_cost from {lane(row)} in '
            f"{periods(project.inputs.calendar, row['period'])}, so it cannot ship. "
            f"Give one in {project.label('lanes')}, or correct this row."
        ),
    )


def _discounts(project: Project) -> Rule:
    tiers = project["lane_discounts"].filter(pl.col("discount") > 0).unique([*LANE, "above"])
    lanes = tiers.group_by(LANE).agg(pl.col(ROW).max(), pl.col("discount").sum())
    products = project.names("product", "demand", "supply", "stock", "production", "yields", "firm_shipments")
    cells = lanes.join(pl.DataFrame({"product": products}, {"product": pl.Categorical}), how="cross")
    cells = project.rates.attach(project.over_time(cells, "lanes"), "lanes", "unit_cost")
    cells = project.rates.attach(cells.filter(pl.col("unit_cost") >= 0), "products", "space")
    margin = pl.col("unit_cost") * (1 + 1e-12) - pl.col("discount") * pl.col("space")
    return Rule(
        "discounts",
        "lane_discounts",
        "discount",
        "no lane's tiers add up to more than its freight",
        cells.sort(margin, "period", "product").unique(LANE, keep="first"),
        between("freight less discounts", margin, least=0),
        lambda row: (
            f"the tiers of {lane(row)} take {number(row['discount'])} off a space unit, so "
            f'{number(row["discount"] * row["space"])} off a unit of "{row["product"]}", whose unit_cost is '
            f"{number(row['unit_cost'])} in {project.period(row['period'])}. Shipping would earn money. "
            "Give each tier only what it adds to the tiers below, as an amount and not a percentage."
        ),
    )
