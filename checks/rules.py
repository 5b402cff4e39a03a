"""A rule is an expectation on some rows, with the words for each row that fails it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from rollplan.checks.engine import Expectation, met, unexpected
from rollplan.checks.wording import SHOWN, Row, capped
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import ROW, Inputs

Expect = Callable[[pl.DataFrame], Expectation]
Severity = Literal["error", "warning"]


def filled(column: str) -> Expect:
    def expect(rows: pl.DataFrame) -> Expectation:
        values = rows.select(pl.when(pl.col(column).is_not_null()).then(pl.lit(1, pl.Int8))).to_series()
        return Expectation("ExpectColumnValuesToNotBeNull", values)

    return expect


def between(value: pl.Expr, least: float | None = None, most: float | None = None, *, strict: bool = False) -> Expect:
    """Blanks pass. `strict` rules out `least` itself."""

    def expect(rows: pl.DataFrame) -> Expectation:
        # pandas would take NaN for a blank.
        values = rows.select(value.cast(pl.Float64).fill_nan(float("inf"))).to_series()
        limits = {"min_value": least, "max_value": most, "strict_min": strict}
        return Expectation("ExpectColumnValuesToBeBetween", values, limits)

    return expect


def holds(condition: pl.Expr) -> Expect:
    """A condition that is blank holds."""

    def expect(rows: pl.DataFrame) -> Expectation:
        values = rows.select(condition.fill_null(True)).to_series()
        return Expectation("ExpectColumnValuesToBeInSet", values, {"value_set": [True]})

    return expect


@dataclass(frozen=True)
class Rule:
    check: str
    table: str
    column: str | None
    claim: str
    """What is true when the rule is met."""
    rows: pl.DataFrame
    expect: Expect
    say: Callable[[Row], str]
    """What is wrong with a row, and the remedy."""
    severity: Severity = "error"


def evaluate(rules: Iterable[Rule], inputs: Inputs) -> list[Finding]:
    """One finding for a rule that is met, and one for each of the first rows that break a rule.

    Whether a column meets a rule shows in its least value, its greatest and a blank, so the suite runs on those.
    Only a rule that fails there is run on every row, to find the offenders.
    """
    relevant = [rule for rule in rules if not rule.rows.is_empty()]
    verdicts = met([_extremes(rule.expect(rule.rows)) for rule in relevant])
    findings = []
    for rule, passed in zip(relevant, verdicts, strict=True):
        label = inputs.label(rule.table)
        details = [f"{_place(label, None, rule.column)}: {rule.claim}"] if passed else _offenders(rule, label)
        findings += [Finding(rule.check, rule.table, detail, rule.severity, passed) for detail in details]
    return findings


def _extremes(expectation: Expectation) -> Expectation:
    values = expectation.values
    last = None if values.has_nulls() else values[0]
    return replace(expectation, values=pl.Series([values.min(), values.max(), last], dtype=values.dtype))


def _offenders(rule: Rule, label: str) -> list[str]:
    rows = rule.rows.sort(ROW, maintain_order=True) if ROW in rule.rows.columns else rule.rows
    positions, count = unexpected(rule.expect(rows), SHOWN)
    first = rows[positions].iter_rows(named=True)
    return capped([f"{_place(label, row.get(ROW), rule.column)}: {rule.say(row)}" for row in first], count)


def _place(label: str, row: int | None, column: str | None) -> str:
    return label + (f" row {row}" if row is not None else "") + (f", {column}" if column else "")
