"""A diff in words and short tables, for the terminal and the report."""

from __future__ import annotations

import polars as pl

from rollplan.data.tables.figures import amount, counted, name_periods, percent
from rollplan.data.views.diff.activities import CHANGES
from rollplan.data.views.diff.comparison import PRIORITY, Diff, Stretch
from rollplan.data.views.listing import Listing, lane, listing

_BEFORE, _AFTER = pl.col("before"), pl.col("after")
_SHIPMENT_WAS = {"period": "leaving {}", "origin": "from {}", "mode": "by {}", "arrives": "due {}"}
_RUN_WAS = {"period": "starting {}", "ready": "ready {}"}
"""The words for what a move changed. The end comes last, and is named only if the start stayed."""


def describe_scope(diff: Diff) -> list[str]:
    """Which periods are compared, and what is left aside."""
    lines = [describe_stretch(stretch) for stretch in diff.stretches]
    if diff.shared and lines:
        both = name_periods(diff.shared[0], diff.shared[-1], diff.length)
        return [f"Compared over what both runs plan: {both}.", *lines]
    return ["The runs plan no period in common.", *lines] if lines else []


def describe_stretch(stretch: Stretch) -> str:
    periods = " and ".join(name_periods(*ends, stretch.length) for ends in stretch.spans)
    shipments = counted(stretch.shipments, "shipment")
    return f"Only run {stretch.run_id} plans {periods}: {shipments}, cost {amount(stretch.cost)}."


def count_changes(changes: pl.DataFrame) -> str:
    """`2 new, 1 dropped`"""
    counts = dict(changes["change"].value_counts().rows())
    return ", ".join(f"{counts[change]:,} {change}" for change in CHANGES if change in counts)


def listings(diff: Diff, limit: int) -> list[Listing]:
    """Those that have rows. The plan's changes come largest first."""
    causes = [[change.subject, change.detail] for change in diff.inputs]
    found = [
        Listing("Settings and inputs", ["What", "Change"], [False, False], causes, len(causes)),
        _figures(diff),
        _activities("Shipments", diff.shipments, ["period", lane(), "product"], _SHIPMENT_WAS, limit),
        _activities("Production", diff.production, ["period", "site", "process", "ready"], _RUN_WAS, limit),
        _largest("Order quantities", diff.replenishment, limit),
    ]
    return [each for each in found if each]


def _figures(diff: Diff) -> Listing:
    rows = [
        [_rate(subject), percent(before), percent(after), f"{amount(100 * (after - before), '+')} points"]
        if "fill_rate" in subject
        else [subject.replace("_", " ").capitalize(), amount(before), amount(after), amount(after - before, "+")]
        for subject, before, after in diff.figures.rows()
    ]
    headings = ["", f"Run {diff.old}", f"Run {diff.new}", "Difference"]
    return Listing("Cost and service", headings, [False, True, True, True], rows, len(rows))


def _rate(subject: str) -> str:
    return subject.replace(PRIORITY, "fill_rate, priority ").replace("_", " ").capitalize()


def _activities(
    title: str, changes: pl.DataFrame, shown: list[str | pl.Expr], words: dict[str, str], limit: int
) -> Listing:
    def was(column: str) -> pl.Expr:
        changed = (pl.col("change") == "moved") & pl.col(column).ne_missing(pl.col(f"was_{column}"))
        former = pl.col(f"was_{column}").cast(pl.String).fill_null("no mode")
        return pl.when(changed).then(pl.format(words[column], former))

    size = pl.when(change="moved").then(pl.max_horizontal(_BEFORE, _AFTER)).otherwise((_AFTER - _BEFORE).abs())
    largest = changes.sort(size, descending=True, maintain_order=True).head(limit)
    *start, end = map(was, words)
    parts = [*start, pl.when(pl.col("period") == pl.col("was_period")).then(end)]
    formerly = pl.concat_str(parts, separator=", ", ignore_nulls=True).replace("", None)
    rows = largest.select("change", *shown, "before", "after", was=formerly)
    return listing(f"{title}: {count_changes(changes)}", rows, total=len(changes))


def _largest(title: str, changes: pl.DataFrame, limit: int) -> Listing:
    rows = changes.sort((_AFTER - _BEFORE).abs(), descending=True, maintain_order=True)
    return listing(f"{title}: {count_changes(changes)}", rows.select("change", pl.exclude("change")), limit)
