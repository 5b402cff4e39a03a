"""The tables below the first screen. Each shows its top rows, so the page's size does not grow with the plan's."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import polars as pl

from rollplan.data.arrays.reasons.lateness import lateness_by_goods
from rollplan.data.tables.calendar import Length
from rollplan.data.tables.figures import name_periods, percent, significant
from rollplan.data.views import accuracy, expected
from rollplan.data.views.causes import causes
from rollplan.data.views.listing import Listing, lane, listing
from rollplan.data.views.now import shipping_now, starting_now
from rollplan.data.views.resources import by_resource
from rollplan.data.views.service import by_priority

Tables = Mapping[str, pl.DataFrame]
SHOWN = 15
_SERIES_SHOWN = 8
_LONG_LIST = 200


def shortages_by_goods(tables: Tables, length: Length | None) -> pl.DataFrame:
    """Those with most units late or lost first, with the columns of `lateness_by_goods`."""
    shortages, period = tables["shortages"], pl.col("period")
    names = {each: name_periods(each, each, length) for each in shortages["period"].unique()}
    first = pl.col("first").replace_strict(names, return_dtype=pl.String)
    several = pl.format("{} periods, first {}", "count", first)
    return (
        shortages.sort("period")
        .group_by("site", "product")
        .agg(first=period.first(), count=pl.len(), why=pl.col("detail").get(pl.col("quantity").arg_max()))
        .join(lateness_by_goods(tables["inventory"], tables["kpis"], tables.get("priorities")), on=["site", "product"])
        .sort(-pl.col("late") - pl.col("lost"), "site", "product")
        .with_columns(periods=pl.when(count=1).then(first).otherwise(several))
    )


def shortages(tables: Tables, by_goods: pl.DataFrame, sites: pl.DataFrame, lost: bool) -> list[Listing]:
    units = [pl.col("lost")] if lost else [pl.col("late"), (pl.col("waited") / pl.col("late")).alias("periods_late")]
    if by_goods.is_empty():
        return []
    shares = dict.fromkeys(("share", "fill_rate"), percent)
    return [
        listing("By cause", causes(tables["shortages"]), SHOWN, shares),
        listing("By priority", by_priority(tables["priorities"]), SHOWN, shares),
        listing("The worst-served sites", sites if len(sites) > 1 else sites.clear(), SHOWN, shares),
        listing("By site and product", by_goods.select("site", "product", *units, "periods", "why"), SHOWN),
    ]


def buffers(rows: pl.DataFrame, below_level: pl.DataFrame) -> list[Listing]:
    """`below_level` has the rows of `below_service_level`."""
    formats = dict.fromkeys(("expected_fill_rate", "service_level"), percent)
    found = [listing("Below their service level", below_level, SHOWN, formats)]
    for title, key in ("By site and product", expected.SERIES), ("By site", ["site"]), ("By product", ["product"]):
        if key is expected.SERIES or all(rows[name].n_unique() > 1 for name in expected.SERIES):
            found.append(listing(title, expected.summed(rows, key), SHOWN, formats))
    return found


def forecast_accuracy(rows: pl.DataFrame) -> list[Listing]:
    formats = dict.fromkeys(("error", "naive_error"), "{:,.1%}".format)
    formats |= dict.fromkeys(("bias", "naive_bias"), "{:+z,.1%}".format)
    horizons, series = accuracy.by_horizon(rows), accuracy.by_series(rows).drop("forecasts")
    return [
        listing("By periods ahead", horizons.drop("demand"), SHOWN, formats),
        listing("The nearest forecasts that missed by most units", series, _SERIES_SHOWN, formats),
    ]


def first_period(tables: Tables) -> list[Listing]:
    shipments = shipping_now(tables["shipments"], tables["kpis"])
    if len(shipments) > _LONG_LIST:
        shipments = shipments.sort("quantity", descending=True, maintain_order=True)
    return [
        listing("Ship", shipments.select(lane(), "product", "quantity", "arrives"), _LONG_LIST),
        listing("Order or start", starting_now(tables["production"], tables["kpis"]), _LONG_LIST),
    ]


def resources(utilisation: pl.DataFrame) -> Listing:
    return listing("", by_resource(utilisation), SHOWN, {"utilisation": "{:.0%}".format})


def bottlenecks(rows: pl.DataFrame, lost: bool) -> Listing:
    """Each limit once, in the period in which more of it is worth most."""
    worth = ["shortage_avoided", "cost_saved"]
    limits = (
        rows.sort(*worth, "period", "name", descending=[True, True, False, False], nulls_last=True)
        .group_by("kind", "name", "product", maintain_order=True)
        .agg(pl.len().alias("periods_at_limit"), pl.col("period", "capacity", *worth).first())
    )
    avoided = "lost_units_avoided" if lost else "unit-periods_of_delay_avoided"
    return listing("", limits.rename({"name": "limit", "period": "worst_period", "shortage_avoided": avoided}), SHOWN)


def replenishment(rows: pl.DataFrame) -> list[Listing]:
    families = rows.group_by("family", maintain_order=True).agg(
        pl.len().alias("products"),
        pl.col("cycle", "trips", "vehicles").first(),
        cost=pl.col("family_cost").first(),
    )
    families = families.sort("cost", descending=True, maintain_order=True)
    orders = families.select("family").join(rows, on="family", maintain_order="left_right")
    orders = orders.select("family", "product", "order_quantity", order_every=pl.col("cycle") * pl.col("multiple"))
    times = dict.fromkeys(("cycle", "order_every"), partial(significant, digits=4))
    return [listing("Families", families, SHOWN, times), listing("Orders", orders, _LONG_LIST, times)]


def checks(rows: pl.DataFrame, passed: bool) -> Listing:
    chosen = rows.filter(passed=passed).select(pl.col("check").str.replace_all("_", " "), "table", "detail")
    return listing("", chosen, 5 * _LONG_LIST if passed else _LONG_LIST)
