"""Finds inputs far from the last published run's, as after a half-finished export."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from rollplan.checks.rules import Rule, Severity, between, evaluate
from rollplan.checks.spans import periods
from rollplan.checks.wording import Row, number
from rollplan.data.readers.cells.names import name_key
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs

TOTAL_FACTOR = 1.5
PART_FACTOR = 3.0
"""One product or period moves more from night to night than the total does."""
NOTABLE_SHARE = 0.01
"""Of the table's total. Smaller parts come and go."""


def check_drift(inputs: Inputs, previous: Mapping[str, pl.DataFrame], earlier: Calendar | None = None) -> list[Finding]:
    """`previous` has the last published `demand` and `supply`, each summed to period, product and quantity.

    `earlier` is that run's calendar, if it may have another length of period than tonight's.
    """
    dated = inputs.calendar.dtype.is_temporal()
    tables = [table for table in ("demand", "supply") if table in previous and not previous[table].is_empty()]
    comparable = [table for table in tables if previous[table]["period"].dtype.is_temporal() == dated]
    if not (inputs.calendar.size and comparable):
        return []
    alike = earlier is None or earlier.length == inputs.calendar.length
    if earlier and not alike:
        if inputs.settings.period_length:
            return []
        # Nobody chose the new length, and the few dates of a cut export may have suggested it.
        first, start, last = (
            earlier.position(inputs.calendar.period(position)) for position in (0, inputs.start, inputs.calendar.size)
        )
        inputs = replace(
            inputs, calendar=replace(earlier, first=earlier.period(first), size=last - first + 1), start=start - first
        )
    rules = (rule for table in comparable for rule in _rules(inputs, table, previous[table], by_period=alike))
    return evaluate(rules, inputs)


def check_history_drift(inputs: Inputs, previous: pl.DataFrame, earlier: Calendar) -> list[Finding]:
    """`previous` is the last published `history`, summed as for `check_drift`. The past should hardly change."""
    calendar, period = inputs.calendar, pl.col("period")
    if previous.is_empty() or "history" not in inputs.sources or earlier.length != calendar.length:
        return []
    if calendar.period(calendar.position(earlier.first)) != earlier.first or inputs.tables["history"].is_empty():
        return []
    before, now = _totals(calendar, previous, inputs.tables["history"])
    # An export of the last two years loses its oldest period each time.
    first = max(rows.select(period.min()).item() for rows in (before, now))
    last = min(before.select(period.max()).item(), inputs.start - 1)
    if last < first:
        return []
    both = pl.concat([before.rename({"quantity": "before"}), now.rename({"quantity": "now"})], how="diagonal")
    both = both.filter(period.is_between(first, last)).group_by("period", "product").sum()
    # The last period may have been under way.
    both = both.with_columns(now=pl.when(period == last).then(pl.min_horizontal("before", "now")).otherwise("now"))
    sums, size = pl.col("before", "now").sum(), pl.max_horizontal("before", "now")
    span = f"from period {calendar.period(first)} to {calendar.period(last)}"
    total = both.select(sums, what=pl.lit(f"the total {span}"))
    rules = [_rule(inputs, "history", total, "the total", TOTAL_FACTOR)]
    if total.select(_factor()).item() <= TOTAL_FACTOR:
        products = both.group_by("product").agg(sums).filter(size >= NOTABLE_SHARE * size.sum()).sort("product")
        products = products.with_columns(what=pl.format('the total of "{}" {}', "product", pl.lit(span)))
        by_period = both.group_by("period").agg(sums).filter(PART_FACTOR * size >= size.mean())
        rules += [
            _rule(inputs, "history", products, "each product", PART_FACTOR),
            _rule(inputs, "history", _first_to_drift(calendar, by_period), "each period", PART_FACTOR),
        ]
    return evaluate(rules, inputs)


def check_bill_drift(inputs: Inputs, previous: pl.DataFrame) -> list[Finding]:
    """`previous` is the last published `components`. A process whose lines are lost would make goods from nothing."""

    def lines(rows: pl.DataFrame, name: str) -> pl.DataFrame:
        keys = {process: name_key(process) for process in rows["process"].drop_nulls().unique()}
        key = pl.col("process").replace_strict(keys, default=None, return_dtype=pl.String)
        return rows.group_by(key=key).agg(pl.col("process").first(), pl.len().alias(name))

    rows = lines(inputs.tables["production"], "rows").join(lines(previous, "before"), on="key")
    rows = rows.join(lines(inputs.tables["components"], "now").drop("process"), on="key", how="left")
    what = pl.format('the number of components of "{}"', "process")
    rows = rows.with_columns(pl.col("now").fill_null(0), what=what).sort("process")
    rule = _rule(inputs, "components", rows, "each process's number of lines", PART_FACTOR)
    return evaluate([replace(rule, column=None)], inputs)


def only_warning(inputs: Inputs) -> Inputs:
    """For a what-if. It replaces no plan, and is a way to look at a change before accepting it."""
    return replace(inputs, settings=inputs.settings.model_copy(update={"on_drift": "warn"}))


def _rules(inputs: Inputs, table: str, previous: pl.DataFrame, by_period: bool) -> Iterator[Rule]:
    calendar, period = inputs.calendar, pl.col("period")
    before, now = _totals(calendar, previous, inputs.tables[table])
    # Past periods leave the files and new ones join them. Periods that are lost at the far end do count.
    first, last = before.select(first=period.min(), last=period.max()).row(0)
    # From night to night, the week or month of the start is used up, and the one at the horizon fills.
    partial = calendar.length in ("week", "month") and inputs.settings.start is not None
    since = max(first, inputs.start + (partial and table == "supply"))
    if last < since or first >= calendar.size:
        if table == "demand":  # supply may well come in some periods only
            means = {"before": _mean(before), "now": _mean(now.filter(period >= inputs.start))}
            rows = pl.DataFrame([means | {"what": "the mean per period"}])
            yield _rule(inputs, table, rows, "the total", TOTAL_FACTOR)
        return
    shared = period.is_between(since, last)
    parts = {"before": before.filter(shared), "now": now.filter(shared), "later": now.filter(period > last)}
    both = pl.concat((rows.rename({"quantity": name}) for name, rows in parts.items()), how="diagonal")
    if partial:
        both = _without_edges(both, inputs.start, since, last)
    was, is_now = pl.col("before").sum(), pl.col("now").sum()
    if table == "supply":  # a receipt that slips past the last one is not missing
        is_now = pl.max_horizontal(is_now, pl.min_horizontal(was, is_now + pl.col("later").sum()))
    sums = {"before": was, "now": is_now}
    span = f"from period {calendar.period(since)} to {calendar.period(last)}"
    total = both.select(**sums, what=pl.lit(f"the total {span}"))
    yield _rule(inputs, table, total, "the total", TOTAL_FACTOR)
    if total.select(_factor()).item() > TOTAL_FACTOR:
        return
    size = pl.max_horizontal("before", "now")
    products = both.group_by("product").agg(**sums).filter(size >= NOTABLE_SHARE * size.sum())
    if table == "supply":  # a product's first open order is no news
        products = products.filter(pl.col("before") > 0)
    what = pl.format('the total of "{}" {}', "product", pl.lit(span))
    yield _rule(inputs, table, products.with_columns(what=what).sort("product"), "each product", PART_FACTOR)
    if table == "demand" and by_period:  # a delivery that moves to another period is no news
        rows = both.group_by("period").agg(**sums).filter(size >= NOTABLE_SHARE * size.sum())
        yield _rule(inputs, table, _first_to_drift(calendar, rows), "each period", PART_FACTOR)


def _without_edges(both: pl.DataFrame, start: int, since: int, last: int) -> pl.DataFrame:
    """Takes out a fall in the start's period, and a rise in the last.

    Where the runs share one period alone, a fall counts, and so does a rise that a month's days cannot explain.
    """
    period, before, now = pl.col("period"), pl.col("before"), pl.col("now")
    least = pl.min_horizontal(before, now)
    explained = now.sum() <= 31 * before.sum() if since == last else pl.lit(True)
    return (
        both.group_by("period", "product")
        .sum()
        .with_columns(
            before=pl.when(period == start, period < last).then(least).otherwise(before),
            now=pl.when(period == last, explained).then(least).otherwise(now),
        )
    )


def _totals(calendar: Calendar, previous: pl.DataFrame, tonight: pl.DataFrame) -> list[pl.DataFrame]:
    """Each by calendar position and product, in tonight's spelling."""
    before, now = (
        rows.group_by(calendar.positions(pl.col("period")).alias("period"), pl.col("product").cast(pl.String)).agg(
            pl.col("quantity").cast(pl.Float64).sum()
        )
        for rows in (previous, tonight)
    )
    spelt = {name_key(name): name for name in now["product"].drop_nulls().unique()}
    names = {name: spelt.get(name_key(name), name) for name in before["product"].drop_nulls().unique()}
    return [before.with_columns(pl.col("product").replace(names)), now]


def _first_to_drift(calendar: Calendar, rows: pl.DataFrame) -> pl.DataFrame:
    """One period speaks for all that drift, and `others` names them."""
    drifting = rows.filter(_factor() > PART_FACTOR).sort("period")
    if len(drifting) > 1:
        rows = drifting.head(1).with_columns(
            others=pl.lit(f" There is drift in {periods(calendar, drifting['period'])}.")
        )
    return rows.with_columns(what=pl.format("the total of period {}", calendar.periods(pl.col("period"))))


def _mean(rows: pl.DataFrame) -> float:
    return float(rows["quantity"].sum()) / max(1, rows["period"].n_unique())


def _factor() -> pl.Expr:
    return (pl.max_horizontal("before", "now") / pl.min_horizontal("before", "now")).fill_nan(1)


def _rule(inputs: Inputs, table: str, rows: pl.DataFrame, subject: str, factor: float) -> Rule:
    blocks = inputs.settings.on_drift == "fail"
    accept = " If the change is true, run once with --on-drift warn: later runs are compared with that one."

    def say(row: Row) -> str:
        return (
            f"{row['what']} is {number(row['now'])}, and was {number(row['before'])} in the last published run."
            f"{row.get('others', '')} Check that the export is complete and in the same units.{accept * blocks}"
        )

    claim = f"{subject} is within a factor of {number(factor)} of the last published run's"
    severity: Severity = "error" if blocks else "warning"
    expect = between(f"drift of {subject}", _factor(), most=factor)
    return Rule("drift", table, "quantity", claim, rows, expect, say, severity)
