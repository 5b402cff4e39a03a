"""Two plans side by side, over the periods that both of them plan."""

from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from rollplan.data.tables.calendar import Calendar, Length, Period
from rollplan.data.tables.expected import expected_fill_rate
from rollplan.data.tables.results import KPIS
from rollplan.data.views.diff.activities import activity_changes
from rollplan.data.views.diff.inputs import InputChange, input_changes
from rollplan.data.views.diff.matching import differs, resized
from rollplan.data.views.diff.versions import Version
from rollplan.data.views.service import by_priority
from rollplan.data.warehouse.activities import LOADS, RUNS

COSTS = [column.name for column in KPIS if column.name.endswith("_cost")]
PRIORITY = "fill_rate_priority_"
"""With the priority after it, the subject of its fill rate."""


@dataclass(frozen=True)
class Stretch:
    """The periods that only one of the runs plans. They are summed up, so that they cannot drown the real changes."""

    run_id: int
    spans: list[tuple[Period, Period]]
    """The first and last of those before the shared periods, and of those after them."""
    length: Length | None
    shipments: int
    cost: float


@dataclass(frozen=True)
class Diff:
    old: int
    new: int
    shared: list[Period]
    length: Length | None
    stretches: list[Stretch]
    inputs: list[InputChange]
    figures: pl.DataFrame
    """`subject`, `before` and `after`, for each cost and each fill rate that both runs have, where they differ."""
    shipments: pl.DataFrame
    production: pl.DataFrame
    replenishment: pl.DataFrame

    @property
    def is_empty(self) -> bool:
        tables = self.figures, self.shipments, self.production, self.replenishment
        return not (self.stretches or self.inputs or any(map(len, tables)))


def compare(old: Version, new: Version) -> Diff:
    calendar = new.inputs.calendar
    alike = _alike(old.inputs.calendar, calendar)
    shared = sorted(set(old.results["kpis"]["period"]) & set(new.results["kpis"]["period"])) if alike else []

    def both(table: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        if not shared:
            return new.results[table].clear(), new.results[table].clear()
        inside = pl.col("period").is_between(shared[0], shared[-1])
        return old.results[table].filter(inside), new.results[table].filter(inside)

    orders = old.results["replenishment"], new.results["replenishment"]
    before, after = (_figures(*tables) for tables in zip(both("kpis"), orders, strict=True))
    in_both = [(subject, value, after[subject]) for subject, value in before.items() if subject in after]
    figures = pl.DataFrame(in_both, ["subject", "before", "after"], orient="row")
    return Diff(
        old.run_id,
        new.run_id,
        shared,
        calendar.length,
        [stretch for version in (old, new) if (stretch := _stretch(version, shared))],
        input_changes(old.inputs, new.inputs),
        pl.concat([figures, _by_priority(*both("priorities"))]).filter(differs(pl.col("before"), pl.col("after"))),
        activity_changes(LOADS, *both("shipments"), calendar),
        activity_changes(RUNS, *both("production"), calendar),
        resized(*orders, ["family", "product"], "order_quantity"),
    )


def fill_rate(kpis: pl.DataFrame) -> float:
    demand = float(kpis["demand"].sum())
    return 1 - float(((1 - kpis["fill_rate"]) * kpis["demand"]).sum()) / demand if demand else 1.0


def _alike(one: Calendar, other: Calendar) -> bool:
    """A single date says nothing of how long its period is."""
    return one.dtype == other.dtype and (one.length == other.length or 1 in (one.size, other.size))


def _figures(kpis: pl.DataFrame, replenishment: pl.DataFrame) -> dict[str, float]:
    expected = expected_fill_rate(kpis)
    return {
        **{kind: float(kpis[kind].sum()) for kind in COSTS},
        "replenishment_cost": float(replenishment.unique("family")["family_cost"].sum()),
        "fill_rate": fill_rate(kpis),
        **({} if expected is None else {"expected_fill_rate": expected}),
    }


def _by_priority(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """The fill rates of the priorities that both runs have."""
    subject = pl.format(f"{PRIORITY}{{}}", "priority").alias("subject")
    before, after = (
        by_priority(old).select(subject, before="fill_rate"),
        by_priority(new).select(subject, after="fill_rate"),
    )
    return before.join(after, on="subject", maintain_order="left")


def _stretch(version: Version, shared: list[Period]) -> Stretch | None:
    outside = ~pl.col("period").is_between(shared[0], shared[-1]) if shared else pl.lit(True)
    kpis = version.results["kpis"].filter(outside).sort("period")
    if kpis.is_empty():
        return None
    shipments = version.results["shipments"].select("period").filter(outside).height
    periods = kpis["period"]
    sides = [periods.filter(periods < shared[0]), periods.filter(periods > shared[-1])] if shared else [periods]
    spans = [(side[0], side[-1]) for side in sides if len(side)]
    return Stretch(version.run_id, spans, version.inputs.calendar.length, shipments, float(kpis["total_cost"].sum()))
