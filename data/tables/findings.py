"""What reading and checking a project found, and the error that reports it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """One row of the `checks` table. A failed error blocks the run; a failed warning is only shown."""

    check: str
    table: str
    detail: str
    severity: Literal["error", "warning"] = "error"
    passed: bool = False
    period: int | date | None = None
    row_count: int | None = None
    units: float | None = None

    @property
    def blocks(self) -> bool:
        return self.severity == "error" and not self.passed


class InputError(Exception):
    """Bad input, or a check that blocks. The message lists every problem."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {problem}" for problem in self.problems)])


def refuse_if_blocked(findings: Iterable[Finding]) -> None:
    if problems := [finding.detail for finding in findings if finding.blocks]:
        raise InputError(*problems)
