"""The `[[checks]]` of `rollplan.toml`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from rollplan.checks.own.check import Check, CheckError, unknown
from rollplan.data.readers.config import CONFIG
from rollplan.data.readers.messages import nearest, quoted
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.settings import Settings

KINDS = ("expect", "sql", "max_age")
KEYS = (*KINDS, "table", "name", "severity")
_SEVERITIES = ("error", "warning")


def read_entries(written: object) -> tuple[list[Check], list[Finding]]:
    """The checks, and the faults in their form. One that can still be understood is kept, to find its other faults."""
    if not isinstance(written, list) or not all(isinstance(entry, dict) for entry in written):
        detail = f"{CONFIG}: write [[checks]], with two pairs of brackets, on a line of its own above each check."
        return [], [Finding("checks", "", detail)]
    checks, faults = [], []
    for position, entry in enumerate(written, 1):
        texts = {key: value.strip() for key in KEYS if isinstance(value := entry.get(key), str) and value.strip()}
        kinds = [kind for kind in KINDS if kind in entry]
        kind = kinds[0] if len(kinds) == 1 else "checks"
        check = Check(
            f"{CONFIG}, check {position}",
            kind,
            texts.get(kind, ""),
            texts.get("table", ""),
            texts.get("name", ""),
            "warning" if texts.get("severity") == "warning" else "error",
            {key: value for key, value in entry.items() if key not in KEYS},
        )
        faults += check.faults(CheckError(*_faults(entry, texts, kinds)))
        if check.text and (check.table or kind == "sql"):
            checks.append(check)
    return checks, faults


def unknown_key(key: str, others: tuple[str, ...] = ()) -> str:
    if key in Settings.model_fields:
        return f"the setting {key} is inside [[checks]]. Move it above the first section."
    return unknown("argument" if others else "key", key, dict.fromkeys((*others, *KEYS)))


def _faults(entry: Mapping[str, Any], texts: Mapping[str, str], kinds: list[str]) -> Iterator[str]:
    for key in KEYS:
        if key in entry and key not in texts:
            example = ', such as "26h"' if key == "max_age" else ""
            yield f"{key} should be text in quotes{example}, and not empty."
    if texts.get("severity", "error") not in _SEVERITIES:
        yield unknown("severity", texts["severity"], _SEVERITIES)
    if len(kinds) > 1:
        yield f"it has {' and '.join(kinds)}. Give each a [[checks]] of its own."
    elif not kinds:
        near = (f" Did you mean {quoted(kind)} for {quoted(key)}?" for key in entry if (kind := nearest(key, KINDS)))
        yield f"it needs one of expect, sql and max_age.{next(near, '')}"
    else:
        strange = [key for key in entry if key not in KEYS]
        if kinds != ["sql"] and "table" not in entry:
            near = (f' Did you mean "table" for {quoted(key)}?' for key in strange if nearest(key, ["table"]))
            yield f'{kinds[0]} needs a table, such as table = "demand".{next(near, "")}'
        if kinds != ["expect"]:
            yield from map(unknown_key, strange)
