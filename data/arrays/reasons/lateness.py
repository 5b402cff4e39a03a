"""The units that a plan does not serve on time, and how late they are.

A backlog is the same units period after period, so its sum counts waiting and not units. Backlogs of 10, 20 and 5 with
nothing served until the third period are 20 units, which wait 35 periods in all.
"""

from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from rollplan.data.tables.figures import amount, counted

_GOODS = ["site", "product"]


@dataclass(frozen=True)
class Lateness:
    late: float = 0.0
    """Units, each counted once."""
    waited: float = 0.0
    """Periods, over all of them."""
    lost: float = 0.0
    owed: float = 0.0
    """Of the late units, those that still wait at the last close."""
    old: float = 0.0
    """Of the late units, those that the plan opened with."""

    @property
    def delay(self) -> float | None:
        """The periods that a late unit waits inside the plan, on average."""
        return self.waited / self.late if self.late else None

    def __str__(self) -> str:
        """`20 units late, by 1.75 periods or more on average`"""
        if self.delay is None:
            return f"{counted(self.lost, 'unit')} lost"
        old = f" ({amount(self.old)} of them old backlog)" if self.old else ""
        wait = counted(self.delay, "period") + " or more" * bool(self.owed or self.old)
        return f"{counted(self.late, 'unit')} late{old}, by {wait} on average"


def lateness(inventory: pl.DataFrame, kpis: pl.DataFrame, priorities: pl.DataFrame | None) -> Lateness:
    totals = lateness_by_goods(inventory, kpis, priorities).drop(_GOODS).sum().row(0, named=True)
    first = kpis.sort("period").row(0, named=True)
    waiting = float(inventory.filter(period=first["period"])["backlog"].sum())
    old = waiting - (1 - first["fill_rate"]) * first["demand"]
    return Lateness(**totals, old=old if old > 1e-9 * (waiting + first["demand"]) else 0.0)


def lateness_by_goods(inventory: pl.DataFrame, kpis: pl.DataFrame, priorities: pl.DataFrame | None) -> pl.DataFrame:
    """`late`, `waited`, `lost` and `owed`, for each site and product with a shortage.

    Old backlog is served first, but an urgent order passes that of a later priority.
    """
    backlog, step = pl.col("backlog"), pl.col("step")
    steps = kpis.select("period").sort("period").with_row_index("step")
    is_short = backlog + pl.col("lost") > 0
    if priorities is None or priorities.is_empty():
        short = inventory.filter(is_short).join(steps, on="period")
        earlier = short.select(*_GOODS, step + 1, before=backlog)
        short = short.join(earlier, on=[*_GOODS, "step"], how="left", maintain_order="left")
        newly_late = backlog - (pl.col("before").fill_null(0) - pl.col("served")).clip(0)
    else:
        short = priorities.filter(is_short).join(steps, on="period", maintain_order="left")
        newly_late = pl.when(step == 0).then(backlog).otherwise(pl.min_horizontal(backlog, "demand"))
    return short.group_by(_GOODS, maintain_order=True).agg(
        late=newly_late.sum(),
        waited=backlog.sum(),
        lost=pl.sum("lost"),
        owed=backlog.filter(step == len(steps) - 1).sum(),
    )
