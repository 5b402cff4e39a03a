"""Prices the plan afresh, and compares each figure of `kpis`."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.audit import itemised
from rollplan.checks.audit.replay import KINDS, Replay
from rollplan.checks.audit.verdict import Verdict, differs
from rollplan.checks.rates import CELL, LANE, PROCESS
from rollplan.data.tables.figures import apart

_QUANTITY = pl.col("quantity")


def verdicts(replay: Replay) -> Iterator[Verdict]:
    stated = replay.results["kpis"]
    charges = {
        "transport_cost": _transport(replay),
        "holding_cost": _per_unit(replay, pl.col("stock"), "holding_cost"),
        "shortage_cost": _per_unit(replay, pl.col("backlog") + pl.col("lost"), "shortage_cost"),
        "supply_cost": _supply(replay),
        "production_cost": _production(replay),
        "overflow_cost": _rent(replay),
        "safety_cost": _safety(replay),
    }
    for kind in KINDS:
        yield _compare(stated, kind, charges[kind])
    yield _compare(stated, "total_cost", pl.concat(charges.values()))
    unmet = pl.min_horizontal("demand", pl.col("backlog") + pl.col("lost"))
    # An urgent order passes the backlog of a later priority. `priorities` has an audit of its own.
    claims = ranked if len(ranked := replay.results["priorities"]) else replay.ledger
    periods = claims.select("period", "demand", unmet=unmet).group_by("period").sum()
    rate = pl.when(pl.col("demand") > 0).then(1 - pl.col("unmet") / pl.col("demand")).otherwise(1.0)
    rates = stated.join(periods, on="period", how="left").with_columns(true=rate)
    yield _verdict("fill_rate", rates.filter((pl.col("fill_rate") - pl.col("true")).abs() > 1e-10))
    if replay.is_itemised:
        yield from itemised.verdicts(replay, charges)


def _compare(stated: pl.DataFrame, column: str, charges: pl.DataFrame) -> Verdict:
    both = stated.join(charges.group_by("period").sum(), on="period", how="left").fill_null(0)
    return _verdict(column, both.filter(differs(pl.col(column), pl.col("true"), pl.col("size"))))


def _verdict(column: str, broken: pl.DataFrame) -> Verdict:
    return Verdict(
        column,
        "kpis",
        f"{column} follows from the plan",
        broken,
        lambda row: "{} is {}, but the plan gives {}".format(column, *apart(row[column], row["true"])),
    )


def _charge(rows: pl.DataFrame, cost: pl.Expr, size: pl.Expr | None = None) -> pl.DataFrame:
    """period, true, size: the cost, and the size of the terms whose rounding it carries."""
    terms = rows.select("period", true=cost, size=cost.abs() if size is None else size)
    return terms.group_by("period").sum()


def _discounts(volumes: pl.DataFrame, tiers: pl.DataFrame, owner: list[str], volume: str) -> pl.DataFrame:
    reached = volumes.join(tiers.unique([*owner, "above"]), on=owner).filter(pl.col(volume) > pl.col("above"))
    return _charge(
        reached, (pl.col("above") - pl.col(volume)) * pl.col("discount"), pl.col(volume) * pl.col("discount")
    )


def _transport(replay: Replay) -> pl.DataFrame:
    # A millionth of a container is rounding, unless it is the whole load.
    containers = (pl.col("load") / pl.col("container_size") - 1e-6).ceil().clip(1).fill_null(0)
    return pl.concat(
        [
            _charge(replay.shipments, _QUANTITY * pl.col("unit_cost")),
            _charge(replay.loads, pl.col("fixed_cost") + containers * pl.col("container_cost")),
            _discounts(replay.loads, replay.tables["lane_discounts"], LANE, "load"),
        ]
    )


def _per_unit(replay: Replay, units: pl.Expr, rate: str) -> pl.DataFrame:
    rows = replay.rates.attach(replay.results["inventory"].filter(units != 0), "costs", rate)
    return _charge(rows, units * pl.col(rate))


def _supply(replay: Replay) -> pl.DataFrame:
    rows = replay.during(replay.tables["supply"]).filter(_QUANTITY > 0)
    return _charge(rows, _QUANTITY * pl.col("unit_cost").fill_null(0) + pl.col("order_cost").fill_null(0))


def _production(replay: Replay) -> pl.DataFrame:
    runs, used, overtime = replay.runs.filter(_QUANTITY > 0), pl.col("used"), pl.col("overtime_cost")
    return pl.concat(
        [
            _charge(runs, _QUANTITY * pl.col("unit_cost") + pl.col("setup_cost")),
            _discounts(runs, replay.tables["production_discounts"], PROCESS, "quantity"),
            _charge(replay.resources, (used - pl.col("capacity")).clip(0) * overtime, used * overtime),
        ]
    )


def _rent(replay: Replay) -> pl.DataFrame:
    used, rent = pl.col("used"), pl.col("overflow_cost")
    return _charge(replay.storage, (used - pl.col("capacity")).clip(0) * rent, used * rent)


def _safety(replay: Replay) -> pl.DataFrame:
    guarded = replay.each_period(replay.tables["safety_stock"].select(CELL).unique())
    targets = replay.rates.attach(guarded, "safety_stock", "quantity", "penalty")
    rows = targets.join(replay.results["inventory"], on=["period", *CELL], how="left")
    below = (_QUANTITY - pl.col("stock").fill_null(0)).clip(0)
    return _charge(rows, below * pl.col("penalty"), _QUANTITY * pl.col("penalty"))
