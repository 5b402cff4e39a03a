"""The rules of stock, shortage and storage."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit.replay import Replay
from rollplan.checks.audit.verdict import Verdict, slack
from rollplan.checks.rates import CELL
from rollplan.checks.wording import goods, number
from rollplan.data.tables.figures import apart

_STOCK = pl.col("stock")


def verdicts(replay: Replay) -> Iterator[Verdict]:
    yield from _balances(replay)
    published, on_shortage = replay.results["inventory"], replay.settings.on_shortage
    yield Verdict(
        "no negatives",
        "inventory",
        "no figure is negative",
        published.filter(pl.any_horizontal(pl.col("stock", "backlog", "lost", "served") < 0)),
        lambda row: f"{goods(row)} has a negative stock, backlog, lost or served",
    )
    barred = [column for column in ("backlog", "lost") if column != on_shortage]
    yield Verdict(
        "shortage booked",
        "inventory",
        "shortage is booked as on_shortage says",
        published.filter(pl.any_horizontal(pl.col(barred) > replay.slack(pl.col("served")))),
        lambda row: (
            f"{goods(row)} has a backlog of {number(row['backlog'])} and {number(row['lost'])} lost, "
            f'with on_shortage = "{on_shortage}"'
        ),
    )
    over = pl.col("used") > pl.col("capacity") + slack(pl.col("used"), pl.col("unit"))
    yield Verdict(
        "storage",
        "inventory",
        "every site is within its capacity, or rents the rest",
        replay.storage.filter(over, pl.col("overflow_cost").is_null()),
        lambda row: '"{}" uses {} space units, and has {}'.format(row["site"], *apart(row["used"], row["capacity"])),
    )
    if replay.settings.closing_stock == "zero":
        last = replay.ledger.filter(period=replay.inputs.calendar.size - 1)
        yield Verdict(
            "closing stock",
            "inventory",
            "every site is empty at the calendar's end",
            last.filter(_STOCK.gt(replay.slack(pl.sum_horizontal("served", "left", "consumed")))),
            lambda row: f'{goods(row)} closes with {number(row["stock"])}, with closing_stock = "zero"',
        )
    if replay.settings.policy == "two-stage":
        yield _next_demand(replay)


def _balances(replay: Replay) -> Iterator[Verdict]:
    ledger = replay.ledger
    coming = pl.sum_horizontal("opening", "given", "arrived", "made")
    follows = coming - pl.sum_horizontal("left", "consumed", "served")
    yield Verdict(
        "stock balance",
        "inventory",
        "stock is what came in, less what left, was consumed or was served",
        ledger.filter((_STOCK - follows).abs() > replay.slack(coming)).with_columns(follows=follows),
        lambda row: "{} has a stock of {}, but the plan leaves {}".format(
            goods(row), *apart(row["stock"], row["follows"])
        ),
    )
    due, booked = pl.sum_horizontal("owed", "demand"), pl.sum_horizontal("served", "backlog", "lost")
    yield Verdict(
        "demand balance",
        "inventory",
        "all demand and backlog is served, carried or lost",
        ledger.filter((due - booked).abs() > replay.slack(due)).with_columns(due=due, booked=booked),
        lambda row: "{} is owed {}, but served, backlog and lost add up to {}".format(
            goods(row), *apart(row["due"], row["booked"])
        ),
    )


def _next_demand(replay: Replay) -> Verdict:
    """Bound (6): a site that cannot pass goods on keeps no more than the next period's demand."""
    key = ["period", *CELL]
    wanted = replay.during(replay.tables["demand"].with_columns(pl.col("period") - 1))
    held = replay.ledger.filter(_STOCK > 0, pl.col("period") < replay.inputs.calendar.size - 1)
    held = held.join(wanted.group_by(key).agg(wanted=pl.col("quantity").sum()), on=key, how="left")
    net = pl.col("opening") + pl.col("given") - pl.col("owed") - pl.col("demand")
    fraction = net - net.floor() if replay.settings.whole_units else pl.lit(0.0)
    limited = held.with_columns(limit=pl.max_horizontal(net, pl.col("wanted").fill_null(0), fraction))
    above = limited.filter(_STOCK.gt(pl.col("limit") + replay.slack(pl.sum_horizontal("opening", "given", "arrived"))))
    return Verdict(
        "bound (6)",
        "inventory",
        "no destination is sent more than it needs by the next period",
        _dead_ends(replay, above),
        lambda row: "{} closes with {}, over its limit of {}".format(goods(row), *apart(row["stock"], row["limit"])),
    )


def _dead_ends(replay: Replay, cells: pl.DataFrame) -> pl.DataFrame:
    """The cells from which no lane is open, for that product and period."""
    priced = replay.tables["lanes"].drop_nulls("unit_cost")
    ways_out = priced.select(site="origin", product="product", period="period").unique()
    for named in (["site"], CELL, ["site", "period"], [*CELL, "period"]):
        general = [pl.col(column).is_null() for column in ways_out.columns if column not in named]
        cells = cells.join(ways_out.filter(True, *general), on=named, how="anti")
    return cells
