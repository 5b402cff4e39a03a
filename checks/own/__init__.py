"""Checks of the user's own: the `[[checks]]` of `rollplan.toml`, and the suites in the project's `checks/` folder."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from rollplan.checks.own.age import Age, prepare_age
from rollplan.checks.own.check import Check, CheckError
from rollplan.checks.own.entries import read_entries
from rollplan.checks.own.expectations import Expected, prepare_expectation, rehearse, run_expectations
from rollplan.checks.own.queries import QUERY_EXPECTATION, Query, prepare_query
from rollplan.checks.own.sandbox import Sandbox
from rollplan.checks.own.saved import read_suites
from rollplan.checks.own.tables import Results, Tables
from rollplan.data.readers.config import read_config
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs

Prepared = Age | Expected | Query
Outcome = tuple[Check, Finding | CheckError]


class OwnChecks:
    def __init__(self, checks: Sequence[Check], found: Sequence[Finding], inputs: Inputs) -> None:
        self._checks, self._found, self._inputs = checks, found, inputs
        self.waiting: list[Prepared] = []
        """Those that need the plan. `before_solve` finds them."""

    def before_solve(self) -> list[Finding]:
        """Every fault in any check, and the verdicts of those that read inputs alone."""
        tables = Tables(self._inputs)
        outcomes: list[Outcome] = []
        prepared: list[Prepared] = []
        with closing(Sandbox()) as sandbox:
            for check in self._checks:
                try:
                    prepared.append(_prepare(check, tables, sandbox))
                except CheckError as error:
                    outcomes.append((check, error))
            self.waiting = [each for each in prepared if each.needs_plan]
            outcomes += rehearse([each for each in self.waiting if isinstance(each, Expected)], tables)
            outcomes += _run([each for each in prepared if not each.needs_plan], tables, sandbox)
        return [*self._found, *self._findings(outcomes, is_planned=False)]

    def after_audit(self, results: Results) -> list[Finding]:
        with closing(Sandbox()) as sandbox:
            return self._findings(list(_run(self.waiting, Tables(self._inputs, results), sandbox)), is_planned=True)

    def _findings(self, outcomes: list[Outcome], is_planned: bool) -> list[Finding]:
        """Once there is a plan, a check that could only have warned does not cost it by failing to run."""
        findings = []
        for check, outcome in sorted(outcomes, key=lambda outcome: self._checks.index(outcome[0])):
            severity = check.severity if is_planned else "error"
            findings += check.faults(outcome, severity) if isinstance(outcome, CheckError) else [outcome]
        return findings


def own_checks(project: Path, overrides: Mapping[str, object], inputs: Inputs) -> OwnChecks | None:
    """None if the project has none. The inputs are as they were read, before any carry-over or forecast."""
    entries, faults = read_entries(read_config(project, overrides).checks)
    saved, found = read_suites(project)
    return OwnChecks([*entries, *saved], [*faults, *found], inputs) if entries or faults or saved or found else None


def _prepare(check: Check, tables: Tables, sandbox: Sandbox) -> Prepared:
    if check.kind == "max_age":
        return prepare_age(check, tables)
    if check.kind == "sql" or check.text == QUERY_EXPECTATION:
        return prepare_query(check, tables, sandbox)
    return prepare_expectation(check, tables)


def _run(prepared: Sequence[Prepared], tables: Tables, sandbox: Sandbox) -> Iterator[Outcome]:
    yield from run_expectations([each for each in prepared if isinstance(each, Expected)], tables)
    for each in prepared:
        try:
            if isinstance(each, Age):
                yield each.check, each.run(tables)
            elif isinstance(each, Query):
                yield each.check, each.run(tables, sandbox)
        except CheckError as error:
            yield each.check, error
