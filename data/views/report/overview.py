"""The first screen: is the plan good, what will be short and why, what must ship now, and what changed."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from rollplan.data.arrays.reasons.lateness import Lateness, lateness
from rollplan.data.tables.calendar import Length
from rollplan.data.tables.expected import expected_fill_rate
from rollplan.data.tables.figures import amount, counted, name_periods, number, percent, rough_percent
from rollplan.data.tables.settings import Settings
from rollplan.data.views.causes import causes, named
from rollplan.data.views.diff import Diff
from rollplan.data.views.diff.comparison import fill_rate
from rollplan.data.views.diff.summary import count_changes
from rollplan.data.views.expected import weakest
from rollplan.data.views.listing import Listing, lane, listing
from rollplan.data.views.now import starting_now
from rollplan.data.views.proof import gap_scope, shortage_in_doubt
from rollplan.data.views.report.details import Tables
from rollplan.data.views.service import by_priority, priorities_served, worst_served

_SHOWN = 3
_ROWS_SHOWN = 7
"""Of the loads and the runs together."""


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str
    tone: Literal["plain", "good", "doubt"] = "plain"


@dataclass(frozen=True)
class Answer:
    question: str
    headline: str
    points: list[tuple[str, str]] = field(default_factory=list)
    """Each is a few words in bold, and the rest."""
    tables: list[Listing] = field(default_factory=list)
    more: str = ""
    """The part of the page that says more."""


def tiles(tables: Tables, settings: Settings, below_level: int) -> list[Tile]:
    """`below_level` counts the series that are not expected to reach their `service_level`."""
    kpis, families, checks = tables["kpis"], tables["replenishment"].unique("family"), tables["checks"]
    found = []
    if len(kpis):
        priorities = priorities_served(by_priority(tables["priorities"]))
        found += [
            Tile("Total cost", amount(float(kpis["total_cost"].sum())), f"over {counted(len(kpis), 'period')}"),
            Tile(
                "Fill rate",
                percent(fill_rate(kpis)),
                f"of {counted(float(kpis['demand'].sum()), 'unit')} served on time"
                + (f". Priority {priorities}" if priorities else ""),
                "doubt" if _missed(kpis) else "good",
            ),
            *_expected(kpis, below_level),
            _proof(tables["solves"], settings),
        ]
    if len(families):
        found.append(Tile("Replenishment cost", amount(float(families["family_cost"].sum())), "per unit of time"))
    warnings = len(checks.filter(passed=False))
    passed = f"{checks['row_count'].null_count() - warnings:,} passed, the audit included"
    return [*found, Tile("Checks", counted(warnings, "warning") if warnings else "All passed", passed, _tone(warnings))]


def verdict(tables: Tables, below_level: int) -> str:
    doubts = []
    if missed := _missed(tables["kpis"]):
        doubts.append(f"{counted(missed, 'unit')} will be short")
    elif len(tables["shortages"]):
        doubts.append("old backlog waits")
    if below_level:
        doubts.append(f"{counted(below_level, 'service level')} will not be reached")
    if cut := len(tables["solves"].filter(status="time_limit")):
        doubts.append(f"{counted(cut, 'solve')} ran out of time")
    if shortage_in_doubt(tables["solves"]):
        doubts.append("a plan with less shortage may exist")
    if warnings := len(tables["checks"].filter(~pl.col("passed"), pl.col("check") != "time_limit")):
        doubts.append(f"there {'is' if warnings == 1 else 'are'} {counted(warnings, 'warning')}")
    if doubts:
        return f"The plan passed its audit, but {' and '.join(filter(None, [', '.join(doubts[:-1]), doubts[-1]]))}."
    served = f"serves all {'forecast ' * bool(len(tables['buffers']))}demand on time and "
    return f"The plan {served if len(tables['kpis']) else ''}passed every check."


def what_is_short(tables: Tables, shortages: pl.DataFrame, sites: pl.DataFrame) -> Answer:
    """`shortages` has a row per site and product, and `sites` one per site. The worst come first."""
    question = "What will be short, and why"
    at_risk = [("Most at risk, by expected fill rate:", f"{low}.")] if (low := weakest(tables["buffers"])) else []
    if shortages.is_empty() and len(tables["buffers"]):
        return Answer(question, "Nothing, if the forecast comes true.", at_risk, more="buffers")
    if shortages.is_empty():
        return Answer(question, "Nothing. All demand is served on time.")
    short = lateness(tables["inventory"], tables["kpis"], tables.get("priorities"))
    headline = f"{short}." + (f" The plan ends with {amount(short.owed)} still owed." if short.owed else "")
    points = [("Worst served:", f"{worst}.")] if (worst := worst_served(sites)) else []
    for row in shortages.head(_SHOWN).iter_rows(named=True):
        own = Lateness(row["late"], row["waited"], row["lost"], row["owed"])
        points.append((f"{row['product']} at {row['site']}: {own}.", f"In {row['periods']}. {row['why']}"))
    if len(shortages) > _SHOWN:
        main = causes(tables["shortages"]).row(0, named=True)
        cause = f"The main cause ({rough_percent(main['share'])}) is {named(main)}."
        points.append((f"And {len(shortages) - _SHOWN:,} more.", cause))
    return Answer(question, headline, points + at_risk, more="shortages")


def what_ships_now(tables: Tables, length: Length | None) -> Answer:
    question, now = "What must ship now", tables["kpis"]["period"].min()
    shipments, when = tables["shipments"].filter(period=now), _during(now, length)
    runs = starting_now(tables["production"], tables["kpis"]).select("process", "site", "quantity", "ready")
    if runs["site"].n_unique() == 1:
        runs = runs.drop("site")
    starting = f" {len(runs):,} {'order or run starts' if len(runs) == 1 else 'orders and runs start'}." * bool(
        len(runs)
    )
    if shipments.is_empty():
        later = tables["shipments"]["period"].min()
        following = "" if later is None else f" The first shipment leaves {_during(later, length)}."
        started = [listing("Order or start now", runs, _ROWS_SHOWN)]
        return Answer(question, f"Nothing {when}.{following}{starting}", tables=started, more="now" * bool(starting))
    key = ["origin", "destination", "mode"]
    loads = (
        shipments.group_by(key)
        .agg(units=pl.col("quantity").sum())
        .join(tables["loads"].filter(period=now), on=key, how="left", nulls_equal=True)
        .sort(-pl.col("units"), *key)
        .select(lane(), "units", "containers")
    )
    headline = f"{counted(float(loads['units'].sum()), 'unit')} on {counted(len(loads), 'lane')} {when}.{starting}"
    shipped = listing("", loads, max(_SHOWN, _ROWS_SHOWN - len(runs)))
    started = [listing("Order or start now", runs, _ROWS_SHOWN - len(shipped.rows))]
    return Answer(question, headline, tables=[shipped, *started], more="now")


def what_changed(diff: Diff | None) -> Answer:
    question = "What changed"
    if diff is None:
        return Answer(question, "There is no earlier plan to compare with.")
    if diff.is_empty:
        return Answer(question, f"Nothing since run {diff.old}.")
    figures = {subject: (before, after) for subject, before, after in diff.figures.rows()}
    points = []
    for subject in "total_cost", "replenishment_cost":
        if subject in figures:
            before, after = figures[subject]
            share = f" ({amount(100 * (after - before) / before, '+')}%)" if before > 0 else ""
            points.append((f"{subject.replace('_', ' ').capitalize()}:", amount(after - before, "+") + share))
    for subject, label in ("fill_rate", "Fill rate:"), ("expected_fill_rate", "Expected fill rate:"):
        if len(rates := dict.fromkeys(map(percent, figures.get(subject, ())))) > 1:
            points.append((label, " → ".join(rates)))
    parts = {"Shipments:": diff.shipments, "Production:": diff.production, "Orders:": diff.replenishment}
    points += [(label, count_changes(changes)) for label, changes in parts.items() if len(changes)]
    if not diff.stretches:
        headline = f"Since run {diff.old}:" if points else f"The plan is the same as in run {diff.old}."
    elif diff.shared:
        both = name_periods(diff.shared[0], diff.shared[-1], diff.length)
        headline = f"Since run {diff.old}, over {both}:" if points else f"For {both}, the plan is as in run {diff.old}."
    else:
        headline = f"Run {diff.old} planned other periods."
    causes = sorted(diff.inputs, key=lambda cause: cause.change == "rolled")
    points += [(f"{cause.subject}:", cause.detail) for cause in causes[:_SHOWN]]
    if rest := dict.fromkeys(cause.subject for cause in causes[_SHOWN:]):
        points.append(("More in:", ", ".join(rest)))
    return Answer(question, headline, points, more="changes")


def _during(period: object, length: Length | None) -> str:
    return f"{'on' if length == 'day' else 'in'} {name_periods(period, period, length)}"


def _missed(kpis: pl.DataFrame) -> float:
    return round(float(((1 - kpis["fill_rate"]) * kpis["demand"]).sum()), 6)


def _tone(faults: float) -> Literal["good", "doubt"]:
    return "doubt" if faults else "good"


def _expected(kpis: pl.DataFrame, below_level: int) -> list[Tile]:
    if (rate := expected_fill_rate(kpis)) is None:
        return []
    missed = (1 - rate) * float(kpis["demand"].sum())
    note = f"about {counted(round(missed, 0 if missed >= 10 else 6), 'unit')} short, given the forecast's error"
    if below_level:
        note += f". {counted(below_level, 'service level')} not reached"
    return [Tile("Expected fill rate", percent(rate), note, "doubt" if below_level else "plain")]


def _proof(solves: pl.DataFrame, settings: Settings) -> Tile:
    gap, cut = max(solves["gap"].fill_null(math.inf)), len(solves.filter(status="time_limit"))
    scope = gap_scope(solves)
    if cut:
        note = f"{scope}. " if scope else ""
        note += f"{cut} of {counted(len(solves), 'solve')} stopped at {number(settings.time_limit)} s"
        note += f". {doubt}" if (doubt := shortage_in_doubt(solves)) else ""
    else:
        note = "from the best possible" + (f" {scope}" if scope else "")
    return Tile("Proven gap", percent(gap) if math.isfinite(gap) else "None proven", note, _tone(cut))
