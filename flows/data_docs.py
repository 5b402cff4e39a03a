"""Writes the Data Docs of `rollplan check`, however it ends."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from rollplan.checks.data_docs import write_data_docs
from rollplan.checks.engine import Validated, recording
from rollplan.data.tables.faults import is_fault
from rollplan.data.tables.findings import Finding, InputError
from rollplan.data.tables.project import Inputs
from rollplan.tasks.run import FORESEEN, Run


@dataclass
class Documented:
    """A block of checks. With no `folder` it does nothing."""

    run: Run
    folder: Path | None
    index: Path | None = None
    """Once it is written."""
    _inputs: Inputs | None = None
    _record: list[Validated] = field(default_factory=list)

    @contextmanager
    def suites_of(self, inputs: Inputs) -> Iterator[None]:
        """For the project's own tables, as against those of a scenario."""
        self._inputs = inputs
        if self.folder is None:
            yield
            return
        with recording() as self._record:
            yield

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self.folder is None or (error and not is_fault(error)):
            return
        problems, known = _problems(error), {finding.detail for finding in self.run.findings}
        findings = [*self.run.findings, *(Finding("stopped", "", each) for each in problems if each not in known)]
        try:
            name = self.run.project.resolve().name
            self.index = write_data_docs(self.folder, name, self._inputs, self._record, findings)
        except InputError as refusal:
            if error is None or isinstance(error, InputError):
                raise InputError(*problems, *refusal.problems) from refusal
            self.run.findings.append(Finding("data docs", "", str(refusal), "warning"))


def _problems(error: BaseException | None) -> tuple[str, ...]:
    if isinstance(error, InputError):
        return error.problems
    if isinstance(error, FORESEEN):
        return (str(error),)
    # The words of an unforeseen error could hold a password.
    return (f"The checks crashed with {type(error).__name__}. The terminal has the details.",) if error else ()
