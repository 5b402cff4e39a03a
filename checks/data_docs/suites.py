"""A suite for each table, from the expectations that ran and the findings that came from none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from rollplan.checks.engine import Validated, library, run_suite
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs

PROJECT = "project"
"""The suite of the faults that belong to no table."""
_FAULTS = "other faults"


@dataclass(frozen=True)
class Suite:
    name: str
    source: str
    """Empty, and with no `rows`, unless the project has such a table."""
    rows: int | None
    results: Sequence[Any]
    failures: Sequence[Finding]

    @property
    def passed(self) -> int:
        return sum(bool(result.success) for result in self.results)

    @property
    def status(self) -> str:
        return "Failed" if any(each.blocks for each in self.failures) else "Warning" if self.failures else "Passed"


def gather(inputs: Inputs | None, record: Sequence[Validated], findings: Sequence[Finding]) -> list[Suite]:
    """Those with errors come first, then those with warnings."""
    validated: dict[str, list[Validated]] = defaultdict(list)
    failures: dict[str, list[Finding]] = defaultdict(list)
    for each in record:
        validated[each.table].append(each)
    for finding in findings:
        if not finding.passed:
            failures[finding.table or PROJECT].append(finding)
    suites = []
    for name in sorted({*validated, *failures}):
        results = [each.result for each in validated[name]] + _unexplained(name, validated[name], failures[name])
        if inputs and name in inputs.sources:
            suites.append(Suite(name, inputs.label(name), len(inputs.tables[name]), results, failures[name]))
        else:
            suites.append(Suite(name, "", None, results, failures[name]))
    return sorted(suites, key=lambda suite: ("Failed", "Warning", "Passed").index(suite.status))


def _unexplained(table: str, validated: Sequence[Validated], failures: Sequence[Finding]) -> list[Any]:
    """A cell that could not be read never reaches an expectation. So such faults fail one of their own."""
    explained = {each.check for each in validated if not each.result.success}
    checks = [finding.check for finding in failures if finding.check not in explained]
    if not checks:
        return []
    claim = "reading, and the checks that are no expectations, find nothing: see the messages"
    expectation = library().expectations.ExpectColumnValuesToBeNull(column=_FAULTS, description=claim)
    return run_suite(table, pl.DataFrame({_FAULTS: checks}), [expectation])
