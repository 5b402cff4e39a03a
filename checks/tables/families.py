"""The two tables of joint replenishment."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rules import Rule, among, between, filled, holds
from rollplan.checks.tables.project import Project, first_rows
from rollplan.checks.tables.spelling import suggestion
from rollplan.checks.wording import Row, listed, number
from rollplan.data.tables.project import ROW

_FLEET = ("trip_cost", "vehicle_cost", "trip_hours", "day_hours")


def rules(project: Project) -> Iterator[Rule]:
    if not project.whole("families"):
        return
    families = project["families"].group_by("family").agg(pl.col(ROW).min(), pl.exclude(ROW).max())
    items = project["family_items"]
    yield Rule(
        "references",
        "family_items",
        "family",
        "every family exists",
        items,
        among("family", families["family"]),
        lambda row: (
            f'{project.label("families")} has no family "{row["family"]}". Add it there, or correct this row.'
            + suggestion(row["family"], families["family"])
        ),
        offenders=lambda: first_rows(items, ["family"]).join(families, on="family", how="anti"),
    )
    yield _one_row(project["families"])
    yield from _vehicles(families)
    if not project.whole("family_items"):
        return
    yield Rule(
        "references",
        "families",
        "family",
        "every family has items",
        project["families"],
        among("family", items["family"].unique()),
        lambda row: f'"{row["family"]}" has no items. List them in {project.label("family_items")}, or delete the row.',
        offenders=lambda: families.join(items, on="family", how="anti"),
    )
    yield _ordering_costs(families, items)


def _one_row(rows: pl.DataFrame) -> Rule:
    """Values that differ are a matter of keys. This is for a blank on one row and a value on another."""
    blanks = pl.struct(pl.exclude("family", ROW).is_null())
    return Rule(
        "keys",
        "families",
        "family",
        "no family is spread over several rows",
        rows.group_by("family").agg(pl.col(ROW).max(), first=pl.col(ROW).min(), shapes=blanks.n_unique()),
        between("patterns of blanks in one family", pl.col("shapes"), most=1),
        lambda row: f'"{row["family"]}" is also on row {row["first"]}, with other cells filled. Merge the rows.',
    )


def _ordering_costs(families: pl.DataFrame, items: pl.DataFrame) -> Rule:
    """With nothing to pay per cycle, every shorter cycle is as good or better, and no search could end."""
    sizes = items.group_by("family").agg(items=pl.col("product").n_unique(), item_cost=pl.col("order_cost").max())
    per_cycle = pl.any_horizontal(pl.col("order_cost", "trip_cost", "vehicle_cost").fill_null(0) != 0)
    return Rule(
        "priced",
        "families",
        "order_cost",
        "every cycle costs something",
        families.join(sizes, on="family"),
        holds("cycle has a cost", per_cycle | ((pl.col("items") == 1) & (pl.col("item_cost") != 0))),
        lambda row: f'0 makes a cycle of "{row["family"]}" free, so no cycle is the best. Give the cost of an order.',
    )


def _vehicles(families: pl.DataFrame) -> Iterator[Rule]:
    def no_capacity(row: Row) -> str:
        given = listed([column for column in _FLEET if row[column]])
        return f'"{row["family"]}" has {given}, but no vehicle_capacity to count trips by. Give one.'

    yield Rule(
        "vehicles",
        "families",
        "vehicle_capacity",
        "it is given wherever there are vehicles",
        families.filter(pl.any_horizontal(pl.col(_FLEET) > 0)),
        filled("vehicle_capacity", "vehicle_capacity of a family with vehicles"),
        no_capacity,
    )
    trip, day = pl.col("trip_hours"), pl.col("day_hours")
    yield Rule(
        "vehicles",
        "families",
        "trip_hours",
        "a trip fits in day_hours",
        families.filter(trip.is_not_null() | day.is_not_null() | (pl.col("vehicle_cost") > 0)),
        holds("trip fits in the day", (trip <= day).fill_null(False)),
        lambda row: (
            f'"{row["family"]}" has trip_hours {number(row["trip_hours"])} and day_hours {number(row["day_hours"])}. '
            "Vehicles are counted from the two: give both, with a trip no longer than the day."
        ),
    )
