"""Whether the chosen policy can honour the data, and which policies could."""

from __future__ import annotations

from dataclasses import replace

from rollplan.checks.wording import listed
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs
from rollplan.models.plan import State
from rollplan.models.policies import NAMES, policy_named
from rollplan.models.policies.interface import Misfit
from rollplan.models.problem import Problem


def check_fit(inputs: Inputs, problem: Problem, opening: State) -> list[Finding]:
    chosen = problem.rules.policy
    misfits = _misfits(chosen, problem, opening)
    if not misfits:
        return [Finding("policy", "settings", f"the {chosen} policy honours all the data", passed=True)]
    able = [f'"{name}"' for name in NAMES if name != chosen and not _misfits(name, problem, opening)]
    if able:
        remedy = f" Set policy to {listed(able, joint='or')}, which can take this data."
    elif chosen != "lookahead":
        # It honours every table, so only a setting such as `window` can be in its way.
        remedy = ' Set policy to "lookahead", which takes every table, and leave window unset.'
    else:
        remedy = ""
    return [_finding(inputs, misfit, remedy) for misfit in misfits]


def _misfits(name: str, problem: Problem, opening: State) -> list[Misfit]:
    return policy_named(name).misfits(replace(problem, rules=replace(problem.rules, policy=name)), opening)


def _finding(inputs: Inputs, misfit: Misfit, remedy: str) -> Finding:
    table, _, column = misfit.where.partition(".")
    if table in INPUT_TABLES:
        place = inputs.label(table) + (f", {column}" if column else "")
    else:
        table, place = "settings", f"setting {misfit.where}"
    return Finding("policy", table, f"{place}: {misfit.reason.rstrip('.')}.{remedy}")
