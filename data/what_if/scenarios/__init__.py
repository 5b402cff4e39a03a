"""The `[scenarios.NAME]` sections of rollplan.toml, and what each does to a project's tables."""

from __future__ import annotations

from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.scenarios.closing import closed
from rollplan.data.what_if.scenarios.definition import BASE, Scenario, read_scenarios
from rollplan.data.what_if.scenarios.scaling import scaled

__all__ = ["BASE", "Scenario", "changed", "read_scenarios"]


def changed(inputs: Inputs, scenario: Scenario) -> tuple[Inputs, list[str]]:
    """Scales and then closes, in inputs that were read with the scenario's settings and files.

    Gives also what the closures took out of the plan. Raises `InputError` for each entry that matches nothing.
    """
    problems: list[str] = []
    notes: list[str] = []
    for scale in scenario.scales:
        try:
            inputs = scaled(inputs, scale)
        except InputError as error:
            problems += [f"{scenario.place}, scale: {problem}" for problem in error.problems]
    try:
        if scenario.closures:
            inputs, notes = closed(inputs, scenario.closures)
    except InputError as error:
        problems += [f"{scenario.place}, close: {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return inputs, notes
