"""Warns when tonight's demand or supply is far from the last published run's, as after a half-finished export."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import polars as pl

from rollplan.checks.rules import Rule, between, evaluate
from rollplan.checks.wording import number
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs

TOTAL_FACTOR = 1.5
PART_FACTOR = 3.0
"""One product or period moves more from night to night than the total does."""
NOTABLE_SHARE = 0.01
"""Of the table's total. Smaller parts come and go."""


def check_drift(inputs: Inputs, previous: Mapping[str, pl.DataFrame]) -> list[Finding]:
    """`previous` has the last published `demand` and `supply`, each summed to period, product and quantity."""
    tables = [table for table in ("demand", "supply") if table in previous and not previous[table].is_empty()]
    comparable = [table for table in tables if previous[table]["period"].dtype.is_temporal() == _dated(inputs)]
    if not inputs.calendar.size:
        return []
    return evaluate((rule for table in comparable for rule in _rules(inputs, table, previous[table])), inputs)


def _dated(inputs: Inputs) -> bool:
    return inputs.calendar.dtype.is_temporal()


def _rules(inputs: Inputs, table: str, previous: pl.DataFrame) -> Iterator[Rule]:
    calendar = inputs.calendar
    before, now = (
        rows.group_by(calendar.positions(pl.col("period")).alias("period"), pl.col("product").cast(pl.String)).agg(
            pl.col("quantity").cast(pl.Float64).sum()
        )
        for rows in (previous, inputs.tables[table])
    )
    # Past periods leave the files and new ones join them. Periods that are lost at the far end do count.
    first, last = before.select(first=pl.col("period").min(), last=pl.col("period").max()).row(0)
    shared = pl.col("period").is_between(max(first, inputs.start), last)
    if last < inputs.start or first >= calendar.size:
        if table == "demand":  # supply may well come in some periods only
            means = {"before": _mean(before), "now": _mean(now.filter(pl.col("period") >= inputs.start))}
            yield _rule(table, pl.DataFrame([means | {"what": "the mean per period"}]), "the total", TOTAL_FACTOR)
        return
    both = pl.concat(
        [before.filter(shared).rename({"quantity": "before"}), now.filter(shared).rename({"quantity": "now"})],
        how="diagonal",
    )
    sums = pl.col("before", "now").sum()
    span = f"from period {calendar.period(max(first, inputs.start))} to {calendar.period(last)}"
    total = both.select(sums, what=pl.lit(f"the total {span}"))
    yield _rule(table, total, "the total", TOTAL_FACTOR)
    if total.select(_factor()).item() > TOTAL_FACTOR:
        return
    size = pl.max_horizontal("before", "now")
    products = both.group_by("product").agg(sums).filter(size >= NOTABLE_SHARE * size.sum())
    what = pl.format('the total of "{}" {}', "product", pl.lit(span))
    yield _rule(table, products.with_columns(what=what).sort("product"), "each product", PART_FACTOR)
    if table == "demand":  # a delivery that moves to another period is no news
        periods = both.group_by("period").agg(sums).filter(size >= NOTABLE_SHARE * size.sum())
        what = pl.format("the total of period {}", calendar.periods(pl.col("period")))
        yield _rule(table, periods.with_columns(what=what).sort("period"), "each period", PART_FACTOR)


def _mean(rows: pl.DataFrame) -> float:
    return float(rows["quantity"].sum()) / max(1, rows["period"].n_unique())


def _factor() -> pl.Expr:
    return (pl.max_horizontal("before", "now") / pl.min_horizontal("before", "now")).fill_nan(1)


def _rule(table: str, rows: pl.DataFrame, subject: str, factor: float) -> Rule:
    return Rule(
        "drift",
        table,
        "quantity",
        f"{subject} is within a factor of {number(factor)} of the last published run's",
        rows,
        between(_factor(), most=factor),
        lambda row: (
            f"{row['what']} is {number(row['now'])}, and was {number(row['before'])} in the last published run. "
            "Check that the export is complete and in the same units."
        ),
        "warning",
    )
