"""The outcomes of policies or scenarios, side by side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from rollplan.data.arrays.reasons.lateness import Lateness, lateness
from rollplan.data.arrays.results import is_rolled
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.comparison import COMPARISON, COMPARISON_KPIS, KINDS
from rollplan.data.tables.expected import expected_fill_rate
from rollplan.data.tables.figures import counted
from rollplan.data.tables.frames import conform
from rollplan.data.tables.project import schema
from rollplan.data.warehouse.history import now
from rollplan.models.arrays import distinct, places, summed
from rollplan.models.plan import State
from rollplan.models.problem import Problem

PLANNED = ("optimal", "time_limit")
_DUST = 1e-6
"""Units."""


@dataclass(frozen=True)
class Outcome:
    status: str
    notes: tuple[str, ...] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)
    """By column of `comparison`."""
    kpis: pl.DataFrame | None = None
    closing: pl.DataFrame | None = None
    """site, product, stock, on_the_road"""
    runs_take_time: bool = False
    """`on_the_road` may hold the output of runs under way."""
    buffers: pl.DataFrame | None = None
    """Of a backtest: the rows of `backtest_buffers`."""
    solves: pl.DataFrame | None = None
    short: Lateness = field(default_factory=Lateness)
    explained_against: str | None = None
    """The case with which its notes already compare it."""

    @property
    def is_rolled(self) -> bool:
        return self.solves is not None and is_rolled(self.solves)


@dataclass(frozen=True)
class Comparison:
    cases: pl.DataFrame
    kpis: pl.DataFrame
    calendar: Calendar
    warnings: tuple[str, ...]
    caveat: str | None = None
    """Names the cases whose status and gap do not hold for their whole plan."""
    yardstick: str | None = None
    """The case that was added to tell what the window costs."""


def outcome_of(results: Mapping[str, pl.DataFrame], network: tuple[Problem, State] | None) -> Outcome:
    """Sums up a plan's result tables. `network` holds the state that the plan closes with."""
    figures: dict[str, Any] = {}
    if "replenishment" in results:
        figures["replenishment_cost"] = results["replenishment"].unique("family")["family_cost"].sort().sum()
    if network is None:
        return Outcome("optimal", figures=figures)
    problem, closing = network
    kpis, solves = results["kpis"], results["solves"]
    demand, missed = kpis.select(pl.sum("demand"), missed=((1 - pl.col("fill_rate")) * pl.col("demand")).sum()).row(0)
    short = lateness(results["inventory"], kpis, results.get("priorities"))
    road = closing.on_the_road
    cells = distinct(closing.cell[closing.stock > 0], road.cell)
    coming = summed(road.quantity, places(cells, road.cell), len(cells))
    figures |= {kind: kpis[kind].sum() for kind in ("total_cost", *KINDS)} | {
        "fill_rate": 1 - missed / demand if demand else 1.0,
        "expected_fill_rate": expected_fill_rate(kpis),
        "backlog": float(closing.backlog.sum()),
        "lost": short.lost,
        "late": short.late,
        "periods_late": short.delay,
        "closing_stock": float(closing.stock.sum()),
        "on_the_road": float(coming.sum()),
        "seconds": solves["seconds"].sum(),
        "gap": solves["gap"].max(),
        "first_period": str(kpis["period"][0]),
        "last_period": str(kpis["period"][-1]),
    }
    site, product = np.divmod(cells, len(problem.products))
    held = {
        "site": pl.Series(problem.sites, dtype=pl.String).gather(site),
        "product": pl.Series(problem.products, dtype=pl.String).gather(product),
        "stock": closing.of(cells)[0],
        "on_the_road": coming,
    }
    takes_time = "production.lead_time" in problem.uses
    return Outcome(*status_of(solves), figures, kpis, pl.DataFrame(held), takes_time, solves=solves, short=short)


def status_of(solves: pl.DataFrame) -> tuple[str, tuple[str, ...]]:
    """A case's status, and the notes that go with it."""
    if cut_short := int((solves["status"] == "time_limit").sum()):
        return "time_limit", (f"{cut_short} of {len(solves)} solves reached `time_limit`, so a better plan may exist.",)
    return "optimal", ()


def side_by_side(cases: Sequence[tuple[str, str, Outcome]], calendar: Calendar, warnings: Sequence[str]) -> Comparison:
    """Each case is a name, a policy and an outcome. The first is what the others are measured against."""
    first_name, _, first = cases[0]
    rows, compared = [], now()
    for name, policy, outcome in cases:
        row = {"name": name, "policy": policy, "status": outcome.status, **outcome.figures, "compared": compared}
        notes = list(outcome.notes)
        if outcome.kpis is not None and first.kpis is not None:
            row["difference"] = row["total_cost"] - first.figures["total_cost"]
            if outcome.explained_against != first_name and (unlike := list(_unlike(outcome, first))):
                notes.append(f"Not like for like with {first_name}: it {'; it '.join(unlike)}.")
        rows.append(row | {"note": "\n".join(notes) or None})
    types = schema(COMPARISON_KPIS, calendar)
    # A scenario that swaps `demand` may count its periods in another way.
    periods = [
        conform(kpis if kpis["period"].dtype == calendar.dtype else kpis.drop("period"), types).with_columns(
            name=pl.lit(name)
        )
        for name, _, outcome in cases
        if (kpis := outcome.kpis) is not None
    ]
    table = pl.DataFrame(rows, schema=schema(COMPARISON, calendar))
    rolled = ", ".join(name for name, _, outcome in cases if outcome.is_rolled)
    caveat = f"Status and gap are of each solve, not of the whole plan, for: {rolled}." if rolled else None
    return Comparison(table, pl.concat([pl.DataFrame(schema=types), *periods]), calendar, tuple(warnings), caveat)


def _unlike(one: Outcome, other: Outcome) -> Iterator[str]:
    ours, theirs = one.figures, other.figures
    if any(ours[end] != theirs[end] for end in ("first_period", "last_period")):
        yield f"plans {ours['first_period']} to {ours['last_period']}"
        return
    if closing := closes_otherwise(one, other):
        yield closing
    if unserved := _more(ours["backlog"] + ours["lost"] - theirs["backlog"] - theirs["lost"]):
        yield f"leaves {unserved} unserved"


def closes_otherwise(one: Outcome, other: Outcome) -> str | None:
    ours, theirs = one.figures, other.figures
    making = " or in production" * (one.runs_take_time or other.runs_take_time)
    places = {"closing_stock": "in stock", "on_the_road": f"on the road{making}"}
    differences = [f"{more} {place}" for name, place in places.items() if (more := _more(ours[name] - theirs[name]))]
    if differences:
        return f"closes with {' and '.join(differences)}"
    if (moved := _elsewhere(one, other)) > _DUST:
        return f"closes with as much stock, but {counted(moved, 'unit')} of it at other sites or of other products"
    return None


def _elsewhere(one: Outcome, other: Outcome) -> float:
    assert one.closing is not None and other.closing is not None
    goods = pl.col("stock", "on_the_road")
    net = pl.concat([one.closing, other.closing.with_columns(-goods)]).group_by("site", "product").agg(goods.sum())
    return float(sum(net.select(goods.abs().sum()).row(0))) / 2


def _more(difference: float) -> str:
    return (
        f"{counted(abs(difference), 'unit')} {'more' if difference > 0 else 'less'}" if abs(difference) > _DUST else ""
    )
