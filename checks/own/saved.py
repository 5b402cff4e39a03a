"""The suites that Great Expectations saved in the project's `checks/` folder.

The folder may be there for another purpose, so a file that is no suite for a table only warns.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from rollplan.checks.own.check import Check, CheckError, unknown
from rollplan.checks.own.tables import NAMES
from rollplan.data.readers.messages import listed, quoted, suggestion
from rollplan.data.tables.findings import Finding

FOLDER = "checks"
_SEVERITIES = ("critical", "warning", "info")


def read_suites(project: Path) -> tuple[list[Check], list[Finding]]:
    folder = project / FOLDER
    if not folder.is_dir():
        return [], [_unused(FOLDER, "it is no folder of suites.")] if folder.exists() or folder.is_symlink() else []
    checks: list[Check] = []
    findings: list[Finding] = []
    others = []
    for path in _files(folder, project, findings):
        label = _label(path, project)
        if path.suffix.lower() != ".json":
            others.append(label)
            continue
        # A suite named "inputs.lanes" is saved as inputs/lanes.json, and "demand.nightly" as demand/nightly.json.
        name = ".".join(path.relative_to(folder).with_suffix("").parts).lower()
        table = next((table for table in NAMES if f"{name}.".startswith(f"{table}.")), None)
        if table is None:
            near = suggestion(name, NAMES) or " Name a suite for its table, as in demand.json."
            findings.append(_unused(label, f"no table has that name.{near}"))
            continue
        try:
            suite = _suite(path)
        except CheckError as error:
            findings.append(_unused(label, str(error)))
            continue
        for position, saved in enumerate(suite["expectations"], 1):
            place = f"{label}, expectation {position}"
            try:
                checks.append(_check(place, table, saved, suite.get("suite_parameters") or {}))
            except CheckError as error:
                findings += Check(place, FOLDER, "").faults(error)
    if others:
        findings.append(_unused(listed(others), "only suites of Great Expectations, saved as .json, are read there."))
    return checks, findings


def _files(folder: Path, project: Path, findings: list[Finding]) -> list[Path]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        inner = {path for path in paths if path.is_dir() and not path.is_symlink()}
    except OSError as error:
        findings.append(_unused(_label(folder, project), f"it cannot be read: {error.strerror}."))
        return []
    return [file for path in paths for file in (_files(path, project, findings) if path in inner else [path])]


def _label(path: Path, project: Path) -> str:
    return path.relative_to(project).as_posix().encode(errors="replace").decode()


def _suite(path: Path) -> dict[str, Any]:
    try:
        suite = json.loads(path.read_bytes())
    except OSError as error:
        raise CheckError(f"it cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise CheckError(f"it is not JSON ({error}). Save the suite again.") from None
    if not isinstance(suite, dict) or not isinstance(suite.get("expectations"), list) or not suite["expectations"]:
        raise CheckError("it holds no expectations.")
    return suite


def _check(place: str, table: str, saved: Any, parameters: object) -> Check:
    # Before version 1, the key was `expectation_type`.
    kind = saved.get("type", saved.get("expectation_type")) if isinstance(saved, dict) else None
    if not isinstance(kind, str) or not isinstance(arguments := saved.get("kwargs", {}), dict):
        raise CheckError("it lacks its type or its kwargs. Save the suite again.")
    if (severity := saved.get("severity") or "critical") not in _SEVERITIES:
        raise CheckError(unknown("severity", str(severity), _SEVERITIES))
    known = parameters if isinstance(parameters, dict) else {}
    for key, value in arguments.items():
        if isinstance(value, dict) and str(value.get("$PARAMETER")) in known:
            arguments[key] = known[str(value["$PARAMETER"])]
        elif isinstance(value, dict) and "$PARAMETER" in value:
            raise CheckError(f"{key} is the parameter {quoted(value['$PARAMETER'])}. Give it in suite_parameters.")
    name = str(saved.get("description") or "")
    return Check(place, "expect", kind, table, name, "error" if severity == "critical" else "warning", arguments)


def _unused(label: str, reason: str) -> Finding:
    return Finding("unused_file", "", f"{label} is not used: {reason}", "warning")
