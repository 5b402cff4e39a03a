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


def lateness(inventory: pl.DataFrame, kpis: pl.DataFrame) -> Lateness:
    totals = lateness_by_goods(inventory, kpis).drop(_GOODS).sum().row(0, named=True)
    first = kpis.sort("period").row(0, named=True)
    waiting = float(inventory.filter(period=first["period"])["backlog"].sum())
    old = waiting - (1 - first["fill_rate"]) * first["demand"]
    return Lateness(**totals, old=old if old > 1e-9 * (waiting + first["demand"]) else 0.0)


def lateness_by_goods(inventory: pl.DataFrame, kpis: pl.DataFrame) -> pl.DataFrame:
    """`late`, `waited`, `lost` and `owed`, for each site and product with a shortage. Old backlog is served first."""
    backlog, step = pl.col("backlog"), pl.col("step")
    steps = kpis.select("period").sort("period").with_row_index("step")
    short = inventory.filter(backlog + pl.col("lost") > 0).join(steps, on="period")
    earlier = short.select(*_GOODS, step + 1, before=backlog)
    still_waiting = (pl.col("before").fill_null(0) - pl.col("served")).clip(0)
    return (
        short.join(earlier, on=[*_GOODS, "step"], how="left", maintain_order="left")
        .group_by(_GOODS, maintain_order=True)
        .agg(
            late=(backlog - still_waiting).sum(),
            waited=backlog.sum(),
            lost=pl.sum("lost"),
            owed=backlog.filter(step == len(steps) - 1).sum(),
        )
    )
