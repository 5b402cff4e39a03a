"""A check of the user's own, and the words for what became of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from rollplan.data.readers.messages import quoted, suggestion
from rollplan.data.tables.figures import number
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import ROW

Severity = Literal["error", "warning"]
_SHOWN_COLUMNS = 8


class CheckError(Exception):
    """A fault in the check itself, which therefore says nothing of the data."""


@dataclass(frozen=True)
class Check:
    place: str
    """Where it is written, as in `rollplan.toml, check 2`."""
    kind: str
    """The key that says what it is: `expect`, `sql` or `max_age`."""
    text: str
    """That key's value."""
    table: str = ""
    """As it is written."""
    name: str = ""
    severity: Severity = "error"
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"{self.place} {quoted(self.name)}" if self.name else self.place

    def passed(self, table: str, detail: str) -> Finding:
        return self._finding(table, f"{self.title} passed. {detail}", self.severity, passed=True)

    def failed(self, table: str, detail: str) -> Finding:
        return self._finding(table, f"{self.title} failed. {detail}", self.severity)

    def idle(self, table: str, detail: str) -> Finding:
        """It held only for want of anything to look at."""
        return self._finding(table, f"{self.title} had nothing to check. {detail}", "warning")

    def faults(self, error: CheckError, severity: Severity = "error") -> list[Finding]:
        return [self._finding("", f"{self.title} cannot run: {detail}", severity) for detail in error.args]

    def _finding(self, table: str, detail: str, severity: Severity, passed: bool = False) -> Finding:
        check = self.name or (self.text if self.kind == "expect" else self.kind)
        return Finding(check, table.removeprefix("inputs."), detail, severity, passed)


def unknown(noun: str, word: str, choices: Iterable[str]) -> str:
    """With the near match, or else with every choice."""
    known = list(choices)
    return f"there is no {noun} {quoted(word)}." + (suggestion(word, known) or f" There are: {', '.join(known)}.")


def shown(value: object) -> str:
    if isinstance(value, list | tuple | set):
        items = list(value)
        return f"[{', '.join(map(shown, items[:10]))}{', …' * (len(items) > 10)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {shown(inner)}' for key, inner in value.items())}}}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) or value is None:
        return number(value)
    return quoted(value) if isinstance(value, str) else str(value).removesuffix(" 00:00:00")


def first_rows(rows: Sequence[Sequence[tuple[str, object]]], total: int, named: Sequence[str] = ()) -> str:
    """Each row is pairs of a column and its value. The `named` columns are always shown, and others if filled."""
    texts = []
    for row in rows:
        cells = [(column, value) for column, value in row if column != ROW]
        filled = [cell for cell in cells if cell[1] is not None and cell[0] != "run_id"][:_SHOWN_COLUMNS]
        kept = [cell for cell in cells if cell in filled or cell[0] in named] or cells[:_SHOWN_COLUMNS]
        values = ", ".join(f"{quoted(column)[1:-1]} {shown(value)}" for column, value in kept)
        line = dict(row).get(ROW)
        texts.append(" ".join(filter(None, ["" if line is None else f"row {line}", values and f"({values})"])))
    return "; ".join(texts) + (f"; and {total - len(rows):,} more" if total > len(rows) else "")
