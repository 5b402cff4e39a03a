"""The rules of transport."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit.replay import Replay
from rollplan.checks.audit.verdict import Verdict, slack
from rollplan.checks.rates import LANE
from rollplan.checks.wording import Row, lane, number
from rollplan.data.tables.figures import apart

_KEY = ["period", *LANE, "product"]
_QUANTITY = pl.col("quantity")


def verdicts(replay: Replay) -> Iterator[Verdict]:
    rows, calendar = replay.shipments, replay.inputs.calendar
    yield Verdict(
        "lane exists",
        "shipments",
        "every one has a lane with a unit_cost",
        rows.filter(pl.col("unit_cost").is_null()),
        lambda row: f"{_load(row)} has no lane with a unit_cost",
    )
    yield Verdict(
        "shipped units",
        "shipments",
        "none is negative, or fractional under whole_units",
        rows.filter((_QUANTITY < 0) | ((_QUANTITY.round() != _QUANTITY) & replay.settings.whole_units)),
        lambda row: f"{_load(row)} is {'negative' if row['quantity'] < 0 else 'not whole'}",
    )
    yield Verdict(
        "arrival",
        "shipments",
        "each arrives after its lane's lead_time",
        rows.filter(pl.col("arrives") != pl.col("period") + pl.col("lead_time")),
        lambda row: (
            f"{_load(row)} arrives in {calendar.period(row['arrives'])}, with a lead_time of {number(row['lead_time'])}"
        ),
    )
    yield from _loads(replay.loads)
    yield from _firm(replay)


def _load(row: Row) -> str:
    return f'{number(row["quantity"])} of "{row["product"]}" from {lane(row)}'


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


def _firm(replay: Replay) -> Iterator[Verdict]:
    firm = replay.during(replay.tables["firm_shipments"]).group_by(_KEY).agg(firm=_QUANTITY.sum())
    shipped = replay.shipments.join(firm, on=_KEY, how="semi").group_by(_KEY).agg(_QUANTITY.sum())
    kept = firm.join(shipped, on=_KEY, how="left").with_columns(_QUANTITY.fill_null(0))
    yield Verdict(
        "firm shipments",
        "shipments",
        "every firm shipment is kept",
        kept.filter(_QUANTITY.lt(pl.col("firm") - replay.slack(pl.col("firm")))),
        lambda row: f"{_load(row)} is less than the firm {number(row['firm'])}",
    )

    # A firm load that arrives after the calendar may be topped up to the lane's minimum, and no further.
    def whole(quantity: pl.Expr) -> pl.Expr:
        return (quantity - 1e-9).ceil() if replay.settings.whole_units else quantity

    due = replay.shared(replay.rates.attach(firm.filter(pl.col("firm") > 0), "products", "space"), "min_load")
    least, space = whole(pl.col("firm")), pl.col("space")
    lacking = (pl.col("min_load") - (least * space).sum().over("period", *LANE)).clip(0)
    allowed = due.select(*_KEY, allowed=least + whole(lacking / space))
    late = replay.shipments.filter(pl.col("arrives") >= replay.inputs.calendar.size).join(allowed, on=_KEY, how="left")
    yield Verdict(
        "arrives in time",
        "shipments",
        "only firm ones arrive after the calendar's end",
        late.filter(_QUANTITY.gt(pl.col("allowed").fill_null(0) + replay.slack(_QUANTITY))),
        lambda row: f"{_load(row)} arrives after the calendar's end, and is more than firm shipments call for",
    )
