"""Prices each family's schedule afresh, by equation (8) of Raad and others."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit.verdict import Verdict, differs
from rollplan.checks.wording import number
from rollplan.data.tables.figures import apart
from rollplan.data.tables.project import ROW, Inputs

_ITEM = ["family", "product"]
_SCHEDULE = ("cycle", "trips", "vehicles", "family_cost")


def verdicts(inputs: Inputs, planned: pl.DataFrame) -> Iterator[Verdict]:
    items = inputs.tables["family_items"].drop(ROW).unique(_ITEM).rename({"order_cost": "item_order_cost"})
    if items.is_empty() and planned.is_empty():
        return
    counts = items.select(*_ITEM, wanted=1).join(planned.group_by(_ITEM).len(), on=_ITEM, how="full", coalesce=True)
    yield Verdict(
        "family items",
        "replenishment",
        "it has one row for each item of each family",
        counts.filter(pl.col("wanted").ne_missing(pl.col("len"))),
        lambda row: f'"{row["product"]}" of "{row["family"]}" has {row["len"] or 0} rows, not {row["wanted"] or 0}',
    )
    rows = planned.join(items, on=_ITEM)
    multiple, quantity = pl.col("multiple"), pl.col("order_quantity")
    yield Verdict(
        "order quantity",
        "replenishment",
        "each order lasts a whole number of its family's cycles",
        rows.filter(
            (multiple < 1)
            | (multiple != multiple.round())
            | (pl.col("cycle") <= 0)
            | ((quantity - multiple * pl.col("cycle") * pl.col("demand_rate")).abs() > 1e-11 * quantity)
            | pl.any_horizontal(pl.col(_SCHEDULE).n_unique().over("family") > 1)
        ),
        lambda row: (
            f'{number(row["order_quantity"])} of "{row["product"]}" is not the demand of {number(row["multiple"])} '
            f'cycles of "{row["family"]}", or the family\'s rows disagree'
        ),
    )
    families = rows.group_by("family").agg(
        pl.col(_SCHEDULE).first(),
        pl.col("demand_rate").sum(),
        load=quantity.sum(),
        item_orders=(pl.col("item_order_cost") / multiple).sum(),
        value_held=(pl.col("unit_cost") * quantity / 2).sum(),
        purchases=(pl.col("unit_cost") * pl.col("demand_rate")).sum(),
    )
    yield from _families(families.join(inputs.tables["families"].unique("family"), on="family"))


def _families(families: pl.DataFrame) -> Iterator[Verdict]:
    trips, vehicles = pl.col("trips"), pl.col("vehicles")
    loads = pl.col("load") / pl.col("vehicle_capacity")
    # A load that fills its last trip exactly may be a hair over.
    enough = trips.is_between((loads * (1 - 1e-11)).ceil(), loads.ceil()).fill_null(trips.is_null() & loads.is_null())
    fleet = (trips / (pl.col("day_hours") / pl.col("trip_hours") + 1e-9).floor()).ceil()
    yield Verdict(
        "trips",
        "replenishment",
        "trips and vehicles are those that a full order takes",
        families.filter(~enough | vehicles.ne_missing(fleet)),
        lambda row: (
            f'"{row["family"]}" has {number(row["trips"])} trips and {number(row["vehicles"])} vehicles, '
            f"which do not fit an order of {number(row['load'])}"
        ),
    )
    per_cycle = pl.sum_horizontal(
        "order_cost", "item_orders", trips * pl.col("trip_cost"), vehicles * pl.col("vehicle_cost")
    )
    true = pl.sum_horizontal(
        per_cycle / pl.col("cycle"),
        pl.col("carrying_rate") * pl.col("value_held"),
        "purchases",
        pl.col("unit_freight") * pl.col("demand_rate"),
    )
    yield Verdict(
        "family_cost",
        "replenishment",
        "family_cost follows from the schedule",
        families.filter(differs(pl.col("family_cost"), true, true)).with_columns(true=true),
        lambda row: '"{}" costs {}, but its schedule gives {}'.format(
            row["family"], *apart(row["family_cost"], row["true"])
        ),
    )
