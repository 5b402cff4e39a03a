"""From `families` and `family_items` to the `replenishment` table."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from rollplan.data.tables.project import ROW, Inputs
from rollplan.models.plan import NoPlanError
from rollplan.models.replenishment.family import Family
from rollplan.models.replenishment.optimum import cheapest_schedule

_SCHEMA = pl.Schema(
    {
        "family": pl.String(),
        "product": pl.String(),
        "multiple": pl.Int64(),
        "order_quantity": pl.Float64(),
        "cycle": pl.Float64(),
        "trips": pl.Int64(),
        "vehicles": pl.Int64(),
        "family_cost": pl.Float64(),
    }
)


def plan_replenishment(inputs: Inputs) -> pl.DataFrame:
    """One row per item of tables that have passed their checks.

    `trips` is null without a vehicle's capacity, and `vehicles` without its hours.
    """
    planned = [_plan_family(row, items, inputs.settings.time_limit) for row, items in _families(inputs)]
    return pl.concat([pl.DataFrame(schema=_SCHEMA), *planned])


def _families(inputs: Inputs) -> Iterator[tuple[Mapping[str, Any], pl.DataFrame]]:
    """In order of name. Rows with one key agree, though one may fill another's blanks."""
    families = inputs.tables["families"].group_by("family").agg(pl.exclude(ROW).max())
    listed = inputs.tables["family_items"].unique(["family", "product"]).sort("product")
    items = listed.partition_by("family", as_dict=True)
    for row in families.sort("family").iter_rows(named=True):
        if (row["family"],) in items:
            yield row, items[row["family"],]


def _trips_per_vehicle(row: Mapping[str, Any]) -> int | None:
    if row["trip_hours"] is None or row["day_hours"] is None:
        return None
    return math.floor(float(row["day_hours"] / row["trip_hours"]) + 1e-9)


def _plan_family(row: Mapping[str, Any], items: pl.DataFrame, time_limit: float) -> pl.DataFrame:
    family = Family(
        order_cost=row["order_cost"],
        carrying_rate=row["carrying_rate"],
        item_order_cost=items["order_cost"].to_numpy(),
        demand_rate=items["demand_rate"].to_numpy(),
        unit_cost=items["unit_cost"].to_numpy(),
        unit_freight=row["unit_freight"] or 0,
        vehicle_capacity=row["vehicle_capacity"] or math.inf,
        trip_cost=row["trip_cost"] or 0,
        vehicle_cost=row["vehicle_cost"] or 0,
        trips_per_vehicle=_trips_per_vehicle(row) or 1,
    )
    try:
        schedule = cheapest_schedule(family, time.monotonic() + time_limit)
    except NoPlanError as error:
        raise NoPlanError(f'Family "{row["family"]}": {error}.') from None
    quantities = schedule.multiples * family.demand_rate * schedule.cycle
    trips = family.trips(float(quantities.sum())) if row["vehicle_capacity"] else None
    return items.select(
        "family",
        "product",
        multiple=pl.Series(schedule.multiples),
        order_quantity=pl.Series(quantities),
        cycle=pl.lit(schedule.cycle),
        trips=pl.lit(trips),
        vehicles=pl.lit(family.vehicles(trips) if trips and _trips_per_vehicle(row) else None),
        family_cost=pl.lit(schedule.cost + family.goods_cost),
    ).cast(_SCHEMA)
