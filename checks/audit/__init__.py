"""Replays a plan from the input tables, with code that shares nothing with the models."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import polars as pl

from rollplan.checks.audit import (
    buffers,
    frozen,
    inventory,
    kpis,
    layout,
    priorities,
    production,
    replenishment,
    shipments,
    solves,
)
from rollplan.checks.audit.replay import replays
from rollplan.checks.audit.verdict import Verdict
from rollplan.checks.wording import SHOWN, capped
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs


def audit(inputs: Inputs, results: Mapping[str, pl.DataFrame | pl.LazyFrame]) -> list[Finding]:
    """One finding for each rule that the results keep, and one for each of the first rows that break a rule."""
    counts: Counter[str] = Counter()
    rules: dict[str, Verdict] = {}
    examples: dict[str, list[tuple[int | None, str]]] = {}
    for verdict in _verdicts(inputs, layout.tables(inputs, results)):
        rules[verdict.rule] = verdict
        counts[verdict.rule] += len(verdict.broken)
        shown = examples.setdefault(verdict.rule, [])
        dated = "period" in verdict.broken.columns
        first = (verdict.broken.sort("period") if dated else verdict.broken).head(SHOWN - len(shown))
        shown += [(row.get("period"), verdict.say(row)) for row in first.iter_rows(named=True)]
    return [
        finding for rule in rules.values() for finding in _report(inputs, rule, examples[rule.rule], counts[rule.rule])
    ]


def _verdicts(inputs: Inputs, results: Mapping[str, pl.LazyFrame]) -> Iterator[Verdict]:
    form = list(layout.verdicts(inputs, results))
    yield from form
    if any(len(verdict.broken) for verdict in form):
        return
    ranked = [priorities] if priorities.apply(inputs, results["priorities"]) else []
    shapes = buffers.Shapes(results["error_shapes"].collect()) if inputs.settings.hedge else None
    yield shapes.verdict() if shapes else buffers.unhedged(results)
    for replay in replays(inputs, results):
        for subject in (shipments, production, inventory, *ranked, kpis):
            yield from subject.verdicts(replay)
        if shapes:
            yield from buffers.verdicts(replay, shapes)
        yield layout.unique(replay)
    if inputs.start < inputs.stop:
        yield from solves.verdicts(inputs, results["solves"], results["inventory"])
        yield from frozen.verdicts(inputs, results)
    yield from replenishment.verdicts(inputs, results["replenishment"].collect())


def _report(inputs: Inputs, rule: Verdict, examples: list[tuple[int | None, str]], count: int) -> list[Finding]:
    check = f"audit: {rule.rule}"
    if not count:
        return [Finding(check, rule.table, rule.claim, passed=True)]
    periods = [None if position is None else inputs.calendar.period(position) for position, _ in examples]
    return [
        Finding(
            check, rule.table, f"{rule.table}{'' if period is None else f', period {period}'}: {text}", period=period
        )
        for period, text in zip(periods, capped([text for _, text in examples], count), strict=True)
    ]
