"""The rules of priorities: the table adds up to `inventory`, and a site serves the most urgent of what it owes."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit.replay import Replay
from rollplan.checks.audit.verdict import Verdict
from rollplan.checks.rates import CELL
from rollplan.checks.wording import Row, goods, number
from rollplan.data.tables.figures import apart
from rollplan.data.tables.project import Inputs

_LAST = 2**62
"""Stands for a blank priority."""
_PRIORITY = pl.col("priority").fill_null(_LAST)
_CLOSE = ["period", *CELL]
_KEY = [*_CLOSE, "priority"]
_SHORT = pl.col("backlog") + pl.col("lost")


def apply(inputs: Inputs, published: pl.LazyFrame) -> bool:
    """Whether the table has rows, or must have."""
    if len(published.head(1).collect()):
        return True
    wanted = pl.col("quantity") > 0, pl.col("period") >= inputs.calendar.period(inputs.start)
    named = inputs.tables["demand"].lazy().filter(*wanted).select(pl.col("priority").n_unique())
    return inputs.settings.service == "first" and bool(named.collect().item() > 1)


def verdicts(replay: Replay) -> Iterator[Verdict]:
    rows = _ledger(replay)
    yield Verdict(
        "priority demand",
        "priorities",
        "each priority has the demand that the input gives it",
        rows.filter((pl.col("demand") - pl.col("wanted")).abs() > replay.slack(pl.col("wanted"))),
        lambda row: "{} has a demand of {}, but the input has {}".format(
            _claim(row), *apart(row["demand"], row["wanted"])
        ),
    )
    whole = replay.results["inventory"].filter(_SHORT != 0).select(*_CLOSE, "backlog", "lost")
    parts = rows.group_by(_CLOSE).agg(pl.sum("backlog", "lost").name.prefix("ranked_"))
    both = whole.join(parts, on=_CLOSE, how="full", coalesce=True).fill_null(0)
    off = [(pl.col(name) - pl.col(f"ranked_{name}")).abs() > replay.slack(_SHORT) for name in ("backlog", "lost")]
    yield Verdict(
        "priority totals",
        "priorities",
        "backlog and lost add up to those of inventory",
        both.filter(pl.any_horizontal(off)),
        lambda row: (
            f"{goods(row)} has a backlog of {number(row['ranked_backlog'])} and {number(row['ranked_lost'])} lost, "
            f"but inventory has {number(row['backlog'])} and {number(row['lost'])}"
        ),
    )
    due = pl.col("owed") + pl.col("wanted")
    rows = rows.with_columns(due=due, short=_SHORT, served=due - _SHORT, rounding=replay.slack(due.sum().over(_CLOSE)))
    rounding = pl.col("rounding")
    yield Verdict(
        "priority balance",
        "priorities",
        "no priority is short of more than its own demand and backlog",
        rows.filter(pl.min_horizontal("served", "backlog", "lost") < -rounding),
        lambda row: (
            f"{_claim(row)} is owed {number(row['due'])}, but has a backlog of {number(row['backlog'])} "
            f"and {number(row['lost'])} lost"
        ),
    )
    if replay.settings.service == "first":
        waiting = pl.when(pl.col("short") > rounding).then("priority").min().over(_CLOSE)
        yield Verdict(
            "most urgent first",
            "priorities",
            "no site serves a priority while a more urgent one is short",
            rows.with_columns(waiting=waiting).filter(
                pl.col("served") > rounding, pl.col("priority") > pl.col("waiting")
            ),
            lambda row: f"{_claim(row)} is served {number(row['served'])}, while priority {row['waiting']} is short",
        )


def _claim(row: Row) -> str:
    return f"{goods(row)} with " + ("no priority" if row["priority"] == _LAST else f"priority {row['priority']}")


def _ledger(replay: Replay) -> pl.DataFrame:
    """For each period, site, product and priority: the published figures, and what was `wanted` and `owed`."""
    published = replay.results["priorities"]
    earlier = replay.published("priorities", range(replay.periods.start - 1, replay.periods.start))
    closes = pl.concat([earlier, published]).select(pl.col("period") + 1, *CELL, "priority", owed="backlog")
    entries = [
        published,
        replay.during(replay.tables["demand"]).select(*_KEY, wanted="quantity"),
        replay.during(closes),
        replay.during(_opening(replay).with_columns(period=pl.lit(replay.inputs.start, pl.Int32))),
    ]
    return pl.concat((rows.with_columns(_PRIORITY) for rows in entries), how="diagonal").group_by(_KEY).sum()


def _opening(replay: Replay) -> pl.DataFrame:
    """site, product, priority and `owed`. What has no known priority takes the least urgent of its demand."""
    stock = replay.tables["stock"].group_by(CELL).agg(pl.col("backlog").max()).filter(pl.col("backlog") > 0)
    known = replay.tables.get("owed", replay.tables["demand"].clear()).select(*CELL, "priority", owed="quantity")
    # A scenario may have lowered the backlog. The most urgent of it stays.
    known = known.join(stock, on=CELL).sort(_PRIORITY)
    room = pl.col("backlog") - pl.col("owed").cum_sum().shift(fill_value=0).over(CELL)
    known = known.select(*CELL, "priority", owed=pl.min_horizontal("owed", room).clip(0))
    least_urgent = replay.tables["demand"].join(stock, on=CELL, how="semi").group_by(CELL).agg(_PRIORITY.max())
    rest = stock.join(known.group_by(CELL).agg(pl.sum("owed")), on=CELL, how="left")
    rest = rest.join(least_urgent, on=CELL, how="left")
    unknown = (pl.col("backlog") - pl.col("owed").fill_null(0)).clip(0)
    return pl.concat([known, rest.select(*CELL, "priority", owed=unknown)], how="vertical_relaxed")
