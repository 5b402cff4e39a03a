"""A rule is an expectation on some rows, with the words for each row that fails it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import polars as pl

from rollplan.checks.engine import is_recording, met, unexpected
from rollplan.checks.expectation import BETWEEN, DERIVED, IN_SET, NOT_NULL, UNIQUE, Expectation
from rollplan.checks.expectation import Severity as Severity
from rollplan.checks.wording import SHOWN, Row, capped
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import ROW, Inputs

Expect = Callable[[pl.DataFrame], Expectation]
_LABELS = (ROW, "family", "origin", "destination", "site", "process", "resource", "product", "name", "what")


def filled(column: str, name: str | None = None) -> Expect:
    """A `name` is for a column that is worked out, and so is not the table's own."""

    def expect(rows: pl.DataFrame) -> Expectation:
        values = rows[column].alias(name or column)
        return Expectation(NOT_NULL, _without_nan(values).to_frame(), is_derived=name is not None)

    return expect


def between(
    name: str, value: pl.Expr | None, least: float | None = None, most: float | None = None, *, strict: bool = False
) -> Expect:
    """With no `value`, it is the table's own column of that name. Blanks pass. `strict` rules out `least` itself."""

    def expect(rows: pl.DataFrame) -> Expectation:
        values = rows[name] if value is None else rows.select(value.alias(name)).to_series()
        limits = {"min_value": least, "max_value": most, "strict_min": strict}
        return Expectation(BETWEEN, _without_nan(values.cast(pl.Float64)).to_frame(), limits, value is not None)

    return expect


def among(column: str, names: Iterable[str]) -> Expect:
    """Blanks pass."""
    return lambda rows: Expectation(IN_SET, rows[column].to_frame(), {"value_set": sorted(set(names))})


def unique(*columns: str) -> Expect:
    return lambda rows: Expectation(UNIQUE, rows.select(columns))


def holds(name: str, condition: pl.Expr) -> Expect:
    """A condition that is blank holds."""

    def expect(rows: pl.DataFrame) -> Expectation:
        return Expectation(IN_SET, rows.select(condition.fill_null(True).alias(name)), {"value_set": [True]}, True)

    return expect


def has_match(name: str) -> Expect:
    """For the rows that `matched` gives."""
    return holds(name, pl.col("match").is_not_null())


def _without_nan(values: pl.Series) -> pl.Series:
    """pandas would take NaN for a blank."""
    has_nan = values.dtype.is_float() and math.isnan(values.sum())
    return values.fill_nan(math.inf) if has_nan else values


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
    offenders: Callable[[], pl.DataFrame] | None = None
    """Where failing rows share a message, as those of one misspelt name do: what to `say`, with a row for each."""


def evaluate(rules: Iterable[Rule], inputs: Inputs) -> list[Finding]:
    """One finding for a rule that is met, and one for each of the first rows that break a rule."""
    relevant = [rule for rule in rules if not rule.rows.is_empty()]
    verdicts = met(_expectation(rule, _in_order(rule.rows) if is_recording() else rule.rows) for rule in relevant)
    findings = []
    for rule, passed in zip(relevant, verdicts, strict=True):
        label = inputs.label(rule.table)
        details = [f"{_place(label, None, rule.column)}: {rule.claim}"] if passed else _offenders(rule, label)
        findings += [Finding(rule.check, rule.table, detail, rule.severity, passed) for detail in details]
    return findings


def _expectation(rule: Rule, rows: pl.DataFrame) -> Expectation:
    plain = rule.expect(rows)
    # The library has its own words for a column's blanks and bounds. For a set it would list every name.
    is_worded = not plain.is_derived and plain.kind != IN_SET
    claim = f"{rule.column}: {rule.claim}" if rule.column else rule.claim
    return replace(
        plain,
        table=rule.table,
        check=rule.check,
        description=None if is_worded else claim + DERIVED * plain.is_derived,
        severity=rule.severity,
        labels=pl.DataFrame([rows[name] for name in _LABELS if name in rows]) if is_recording() else None,
    )


def _in_order(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort(ROW, maintain_order=True) if ROW in rows.columns else rows


def _offenders(rule: Rule, label: str) -> list[str]:
    if rule.offenders is None:
        rows = _in_order(rule.rows)
        positions, count = unexpected(_expectation(rule, rows), SHOWN)
        first = rows[positions]
    else:
        rows = _in_order(rule.offenders())
        first, count = rows.head(SHOWN), len(rows)
    said = [f"{_place(label, row.get(ROW), rule.column)}: {rule.say(row)}" for row in first.iter_rows(named=True)]
    return capped(said, count)


def _place(label: str, row: int | None, column: str | None) -> str:
    return label + (f" row {row}" if row is not None else "") + (f", {column}" if column else "")
