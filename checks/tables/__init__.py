"""What must be true of a project's tables before a problem is built from them."""

from __future__ import annotations

from rollplan.checks.rules import evaluate
from rollplan.checks.tables import (
    cells,
    circles,
    families,
    keys,
    lanes,
    lots,
    names,
    periods,
    production,
    reach,
    references,
    resources,
    settings,
    window,
)
from rollplan.checks.tables.project import Project
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs

_SUBJECTS = (
    keys,
    lanes,
    production,
    references,
    resources,
    circles,
    lots,
    reach,
    names,
    periods,
    families,
    settings,
    window,
)


def check_tables(inputs: Inputs) -> list[Finding]:
    """What reading found, and then every check of the tables, passed or failed."""
    findings = list(inputs.findings)
    if mistyped := cells.mistyped(inputs):
        return findings + evaluate(mistyped, inputs)
    findings += evaluate(cells.rules(inputs), inputs)
    project = Project(inputs, findings)
    return findings + evaluate((rule for subject in _SUBJECTS for rule in subject.rules(project)), inputs)
