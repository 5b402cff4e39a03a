"""The cases of a backtest, side by side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import polars as pl

from rollplan.data.tables.backtest import BACKTEST, BACKTEST_BUFFERS, BACKTEST_KPIS, PAID
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.figures import counted
from rollplan.data.tables.frames import conform
from rollplan.data.tables.project import schema
from rollplan.data.warehouse.history import now
from rollplan.data.what_if.backtest.span import Span
from rollplan.data.what_if.backtest.world import World
from rollplan.data.what_if.comparison import Outcome, status_of

Kind = Literal["base", "certain", "cover", "scenario", "foresight"]
_FILL_RATE = pl.when(pl.col("demand") > 0).then(1 - pl.col("missed") / pl.col("demand")).otherwise(1.0)


@dataclass(frozen=True)
class Way:
    """A way of planning: one case."""

    name: str
    kind: Kind
    cover: float | None = None


@dataclass(frozen=True)
class Backtest:
    """The tables are Polars frames, as they are stored."""

    cases: pl.DataFrame
    kpis: pl.DataFrame
    buffers: pl.DataFrame
    warnings: tuple[str, ...]
    out: Path
    """The output folder."""


def outcome_of(world: World, solves: pl.DataFrame, notes: Sequence[str]) -> Outcome:
    kpis, (status, late) = world.kpis, status_of(solves)
    figures: Mapping[str, Any] = kpis.select(
        pl.col("total_cost", *PAID, "demand", "missed").sum(),
        pl.col("on_the_road", "backlog").last(),
        pl.max("over_capacity"),
        average_stock=pl.mean("stock"),
        closing_stock=pl.last("stock"),
        seconds=solves["seconds"].sum(),
        gap=pl.lit(solves["gap"].max()),
    ).row(0, named=True)
    return Outcome(status, (*late, *notes), figures, kpis, buffers=world.buffers, solves=solves)


def side_by_side(cases: Sequence[tuple[Way, Outcome]], span: Span, warnings: Sequence[str], out: Path) -> Backtest:
    nights = span.nights
    shared = {
        "first_period": str(nights.period(span.warm_up)),
        "last_period": str(nights.period(nights.size - 1)),
        "warm_up": span.warm_up,
        "tested": now(),
    }
    rows = [
        {**vars(way), "status": outcome.status, **outcome.figures, **shared, "note": "\n".join(outcome.notes) or None}
        for way, outcome in cases
    ]
    table = pl.DataFrame(rows, schema=schema(BACKTEST, nights)).with_columns(
        difference=pl.col("total_cost") - pl.col("total_cost").first(),
        fill_rate=pl.when(pl.col("demand").is_not_null()).then(_FILL_RATE),
    )

    def stacked(declared: Table, parts: Mapping[str, pl.DataFrame | None]) -> pl.DataFrame:
        types = schema(declared, nights)
        frames = (
            conform(part.with_columns(name=pl.lit(name), fill_rate=_FILL_RATE), types)
            for name, part in parts.items()
            if part is not None
        )
        return pl.concat([pl.DataFrame(schema=types), *frames])

    kpis = stacked(BACKTEST_KPIS, {way.name: outcome.kpis for way, outcome in cases})
    buffers = stacked(BACKTEST_BUFFERS, {way.name: outcome.buffers for way, outcome in cases})
    return Backtest(table, kpis, buffers, (*warnings, *_overfull(kpis)), out)


def _overfull(kpis: pl.DataFrame) -> Iterator[str]:
    if len(over := kpis.filter(pl.col("over_capacity") > 0)):
        most = counted(over["over_capacity"].to_numpy().max(), "space unit")
        yield (
            f"In {counted(over['name'].n_unique(), 'case')}, sites held more than their capacity, by up to {most} in "
            "all. That is counted at no cost. To price it, give the sites an overflow_cost."
        )
