"""Setups, trucks and fixed costs: rollplan beside HiGHS and SCIP on the plain model, at the same limit and gap."""

from __future__ import annotations

import math
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import pyomo.environ as pyo

from benchmarks.families import FAMILIES, one_warehouse
from benchmarks.milp import Outcome, guarded, highs, scip
from benchmarks.trial import measure
from rollplan.data.arrays.problem import build_problem
from rollplan.data.readers import read_project
from rollplan.models.policies.lookahead import window_of
from rollplan.models.readable.network import build
from rollplan.models.window import Window

INSTANCES = {"one-warehouse": one_warehouse, "one-warehouse-60": partial(one_warehouse, periods=60)} | FAMILIES
SOLVERS = {"rollplan": "rollplan", "highs": "HiGHS", "scip": "SCIP"}
_BASELINES = {"highs": highs, "scip": scip}
_TOLERANCE = 1e-5
"""A share of a cost. The baselines take a millionth of a setup for none."""
_NO_SHORTAGE = 1e-6
"""Units."""


def projects_in(folder: Path) -> dict[str, Path]:
    found = sorted(file.parent for file in folder.rglob("rollplan.toml"))
    return {each.relative_to(folder).as_posix() if each != folder else folder.resolve().name: each for each in found}


def window_in(project: Path) -> Window:
    return window_of(*build_problem(read_project(project, {})))


def write_plain(window: Window, file: Path, shortage: float | None) -> Path:
    """The readable model as an LP file: least cost within that shortage, or with None the least shortage."""
    model = build(window).model
    short = pyo.quicksum(model.short.values())
    if shortage is None:
        model.cost.set_value(short)
    elif shortage < math.inf:
        model.service = pyo.Constraint(expr=short <= shortage)
    model.write(str(file))
    return file


def compare(project: Path, window: Window, solvers: Sequence[str], seconds: float) -> dict[str, Outcome]:
    """Where service comes first, the baselines are told the least shortage and spend all their time on the cost.

    That is the shortage of rollplan's plan. If it is not proven least, HiGHS looks for less, off the clock. If
    neither finds a plan, shortage is forbidden.
    """
    rules, outcomes, least = window.problem.rules, {}, math.inf
    service_first = rules.service == "first" and rules.on_shortage != "fail"
    if service_first or "rollplan" in solvers:
        ours = measure("rollplan", project, time_limit=seconds)
        least = ours.get("shortage", math.inf) if service_first else math.inf
        outcomes["rollplan"] = Outcome(ours["objective"], ours.get("bound", 0.0), ours["seconds"], least)
    if baselines := [name for name in solvers if name in _BASELINES]:
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch) / "plain.lp"
            if service_first and least > ours.get("shortage_bound", 0.0) + _NO_SHORTAGE:
                least = min(least, guarded(highs, write_plain(window, file, None), seconds, 0).cost)
                least = least if least < math.inf else 0.0
            write_plain(window, file, least)
            for name in baselines:
                outcomes[name] = replace(guarded(_BASELINES[name], file, seconds, rules.gap), shortage=least)
    return outcomes


def contradictions(outcomes: dict[str, Outcome]) -> list[str]:
    return [
        f"{SOLVERS[one]} has a plan of {plan.cost}, under the bound of {proof.bound} that {SOLVERS[other]} proved"
        for (one, plan), (other, proof) in product(outcomes.items(), repeat=2)
        if plan.shortage <= proof.shortage + _NO_SHORTAGE and plan.cost + _TOLERANCE * (1 + plan.cost) < proof.bound
    ]


def head(solvers: Sequence[str], seconds: float) -> list[str]:
    return [f"In {seconds:g} s", *(cell for name in solvers for cell in (f"{SOLVERS[name]}, cost", "Gap", "s"))]


def rows(projects: dict[str, Path], solvers: Sequence[str], seconds: float) -> Iterator[list[str]]:
    """Raises after the last row if a plan costs less than a proven bound."""
    faults = []
    for name, project in projects.items():
        window = window_in(project)
        if misfit := _misfit(window):
            print(f"{name} is left out, as the plain model has no {misfit}.", file=sys.stderr)
            continue
        outcomes = compare(project, window, solvers, seconds)
        faults += [f"{name}: {fault}" for fault in contradictions(outcomes)]
        least = min(outcome.shortage for outcome in outcomes.values())
        yield [name, *(cell for solver in solvers for cell in _cells(outcomes[solver], least))]
    if faults:
        raise AssertionError("\n".join(faults))


def _misfit(window: Window) -> str | None:
    problem = window.problem
    misfits = {
        'policy but "lookahead"': problem.rules.policy != "lookahead",
        "`window` shorter than the calendar": window.periods.stop < len(problem.periods),
        "priorities or `fair_share`": problem.ranks_shortage,
        "`hedge`": problem.errors is not None,
    }
    return next((what for what, applies in misfits.items() if applies), None)


def _cells(outcome: Outcome, least: float) -> tuple[str, str, str]:
    seconds = f"{outcome.seconds:.1f}{', ended' if outcome.was_ended else ''}"
    if outcome.cost == math.inf:
        return "no plan", "", seconds
    more = f", with {outcome.shortage - least:,.6g} more short" if outcome.shortage > least + _NO_SHORTAGE else ""
    return f"{outcome.cost:,.0f}{more}", f"{outcome.gap:.2%}", seconds
