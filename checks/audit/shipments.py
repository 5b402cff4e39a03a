"""The rules of transport."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit import activities
from rollplan.checks.audit.replay import Replay
from rollplan.checks.audit.verdict import Verdict, slack
from rollplan.checks.rates import LANE
from rollplan.checks.wording import Row, lane, number
from rollplan.data.tables.figures import apart


def _load(row: Row) -> str:
    return f'{number(row["quantity"])} of "{row["product"]}" from {lane(row)}'


_SHIPMENT = activities.Activity(
    noun="shipment",
    rules=("shipped units", "arrival", "firm shipments", "arrives in time"),
    table="shipments",
    key=["period", *LANE, "product"],
    terms="lanes",
    firm="firm_shipments",
    ends="arrives",
    verb="arrives",
    say=_load,
)


def verdicts(replay: Replay) -> Iterator[Verdict]:
    rows = replay.shipments
    yield Verdict(
        "lane exists",
        "shipments",
        "every one has a lane with a unit_cost",
        rows.filter(pl.col("unit_cost").is_null()),
        lambda row: f"{_load(row)} has no lane with a unit_cost",
    )
    yield from activities.verdicts(replay, _SHIPMENT, rows, _topped_up(replay))
    yield from _loads(replay.loads)


def _loads(loads: pl.DataFrame) -> Iterator[Verdict]:
    load = pl.col("load")
    rounding = slack(load, pl.col("unit"))
    yield Verdict(
        "lane capacity",
        "shipments",
        "every load is within its lane's capacity",
        loads.filter(load > pl.col("capacity") + rounding),
        lambda row: "{} carries {}, over its capacity of {}".format(lane(row), *apart(row["load"], row["capacity"])),
    )
    yield Verdict(
        "minimum load",
        "shipments",
        "every lane in use carries its min_load",
        loads.filter(load < pl.col("min_load") - rounding),
        lambda row: "{} carries {}, under its min_load of {}".format(lane(row), *apart(row["load"], row["min_load"])),
    )


def _topped_up(replay: Replay) -> pl.DataFrame:
    """A firm load that arrives after its window may be raised to the lane's minimum, and no further."""
    due = replay.rates.attach(activities.firm_lots(replay, _SHIPMENT), "products", "space")
    due, least, space = replay.shared(due, "min_load"), pl.col("least"), pl.col("space")
    lacking = (pl.col("min_load") - (least * space).sum().over("period", *LANE)).clip(0)
    return due.with_columns(least=activities.raised(replay, due, least + lacking / space))
