"""`max_age`: how long ago the file of an input table was last changed."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass

from rollplan.checks.own.check import Check, CheckError
from rollplan.checks.own.tables import INPUTS, NAMES, Tables, is_input, named
from rollplan.data.readers.messages import quoted, suggestion
from rollplan.data.tables.findings import Finding

_UNITS = {"week": 604_800, "day": 86_400, "hour": 3_600, "minute": 60}
_SPELLINGS = {"min": 60} | {word: size for unit, size in _UNITS.items() for word in (unit, f"{unit}s", unit[0])}
_PART = r"(\d+(?:\.\d+)?)\s*([a-z]+)\s*"
_CLOCKS_DIFFER = 3_600
"""Seconds by which a file server's clock may be ahead of this machine's."""


@dataclass(frozen=True)
class Age:
    check: Check
    table: str
    most: float
    """Seconds."""
    needs_plan = False

    def run(self, tables: Tables) -> Finding:
        check, label = self.check, tables.label(self.table)
        if absent := tables.absent([self.table]):
            return check.failed(self.table, absent)
        age = time.time() - tables.inputs.modified[self.table.removeprefix(INPUTS)]
        if age < -_CLOCKS_DIFFER:
            detail = f"{label} is dated {_in_words(-age)} from now, so its age is unknown. Correct the clock."
            return check.failed(self.table, detail)
        detail = f"{label} was last changed {_in_words(max(age, 0))} ago, and max_age is {quoted(check.text)}."
        if age > self.most:
            return check.failed(self.table, f"{detail} Export it again.")
        return check.passed(self.table, detail)


def prepare_age(check: Check, tables: Tables) -> Age:
    faults = []
    # Only an input has a file, so `lanes` can mean nothing else.
    table = NAMES.get(INPUTS + check.table.lower()) or named(check.table)
    name = table.removeprefix(INPUTS)
    if not is_input(table):
        faults.append(f"max_age is the age of an input's file, and {table} is a result.")
    elif name in tables.inputs.sources and name not in tables.inputs.modified:
        faults.append(
            f"{name} comes from a database, which does not say when its rows changed. Let its query in [sources] keep "
            "only fresh rows, and check with expect_table_row_count_to_be_between that there are some."
        )
    text = check.text.lower()
    parts = re.findall(_PART, text) if re.fullmatch(f"(?:{_PART})+", text) else []
    strange = [unit for _, unit in parts if unit not in _SPELLINGS]
    most = 0.0 if strange else sum(float(count) * _SPELLINGS[unit] for count, unit in parts)
    if not most:
        near = suggestion(strange[0], _SPELLINGS) if strange else ""
        faults.append(f'max_age cannot be {quoted(check.text)}. Write a time such as "90m", "26h" or "7d".{near}')
    if faults:
        raise CheckError(*faults)
    return Age(check, table, most)


def _in_words(seconds: float) -> str:
    unit = "day" if seconds > 4 * _UNITS["day"] else "hour" if seconds > 2 * _UNITS["hour"] else "minute"
    return f"{seconds / _UNITS[unit]:,.1f} {unit}s"
