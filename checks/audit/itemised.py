"""The detail of a published plan agrees with its decisions and its totals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import polars as pl

from rollplan.checks.audit.replay import Replay
from rollplan.checks.audit.verdict import Verdict, differs
from rollplan.checks.rates import CELL
from rollplan.checks.wording import goods
from rollplan.data.tables.figures import apart

_MOVED = {
    "opening": ["opening"],
    "demand": ["demand"],
    "supply": ["supplied"],
    "made": ["made", "finished"],
    "consumed": ["consumed"],
    "arrived": ["arrived", "landed"],
    "shipped": ["left"],
}
"""For each column of `inventory`, those of the ledger that add up to it."""


def verdicts(replay: Replay, charges: Mapping[str, pl.DataFrame]) -> Iterator[Verdict]:
    """`charges` are the audit's own, for each kind of cost."""
    stated = replay.published("movements", replay.periods)
    yield _movements(replay, stated)
    costs = replay.published("plan_costs", replay.periods)
    runs = replay.published("run_costs", replay.periods).with_columns(kind=pl.lit("production"))
    yield _adds_up("plan_costs", costs, charges)
    yield _adds_up("production", runs, {"production_cost": charges["production_cost"]})
    served = stated.group_by("period").agg(pl.sum("demand"), pl.sum("on_time")).filter(pl.col("demand") > 0)
    rates = served.join(replay.results["kpis"], on="period").with_columns(rate=pl.col("on_time") / pl.col("demand"))
    yield Verdict(
        "on time",
        "inventory",
        "on_time gives the fill rate of kpis",
        rates.filter((pl.col("rate") - pl.col("fill_rate")).abs() > 1e-9),
        lambda row: "on_time gives a fill rate of {}, but kpis has {}".format(*apart(row["rate"], row["fill_rate"])),
    )


def _movements(replay: Replay, stated: pl.DataFrame) -> Verdict:
    key = ["period", *CELL]
    true = replay.ledger.select(*key, **{f"true {name}": pl.sum_horizontal(parts) for name, parts in _MOVED.items()})
    both = (
        true.lazy().join(stated.lazy(), on=key, how="full", coalesce=True).with_columns(pl.col(pl.Float64).fill_null(0))
    )
    wrong = (
        pl.when((pl.col(name) - pl.col(f"true {name}")).abs() > replay.slack(pl.col(f"true {name}"))).then(pl.lit(name))
        for name in _MOVED
    )
    return Verdict(
        "movements",
        "inventory",
        "what opened, came, went and was wanted is as the inputs and the plan have it",
        both.with_columns(wrong=pl.coalesce(wrong)).drop_nulls("wrong").collect(),
        lambda row: "{} has {} for {}, but the plan gives {}".format(
            goods(row), (figures := apart(row[row["wrong"]], row[f"true {row['wrong']}"]))[0], row["wrong"], figures[1]
        ),
    )


def _adds_up(table: str, costs: pl.DataFrame, charges: Mapping[str, pl.DataFrame]) -> Verdict:
    true = pl.concat(rows.with_columns(kind=pl.lit(kind.removesuffix("_cost"))) for kind, rows in charges.items())
    both = pl.concat([true, costs], how="diagonal").group_by("period", "kind").sum()
    return Verdict(
        f"{table} adds up",
        table,
        "its costs add up to those of the plan",
        both.filter(differs(pl.col("cost"), pl.col("true"), pl.col("size"))),
        lambda row: "the {} costs add up to {}, but the plan gives {}".format(
            row["kind"], *apart(row["cost"], row["true"])
        ),
    )
