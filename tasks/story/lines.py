"""The wording of the steps' lines."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from rollplan.data.arrays.results import is_rolled
from rollplan.data.publish.result import Result
from rollplan.data.tables.figures import amount, counted, name_periods, percent
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.comparison import Outcome
from rollplan.data.what_if.sensitivity import Solved
from rollplan.models.problem import Problem
from rollplan.models.step import Step

_NAMED = 4
_DUST = 1e-6


def tables(rows: Mapping[str, int]) -> str:
    """`61 rows in 2 tables (demand 60, lanes 1)`. Of many tables, the largest are named."""
    largest = sorted(rows, key=lambda name: -rows[name])
    named = [f"{name} {rows[name]:,}" for name in largest[:_NAMED]] + ["…"] * (len(rows) > _NAMED)
    return f"{counted(sum(rows.values()), 'row')} in {counted(len(rows), 'table')} ({', '.join(named)})"


def frames(rows: Mapping[str, pl.DataFrame]) -> str:
    return tables({name: len(frame) for name, frame in rows.items()})


def reading(inputs: Inputs) -> str:
    read = frames({name: inputs.tables[name] for name in inputs.sources})
    if inputs.stop <= inputs.start:
        return read
    first, last = inputs.calendar.period(inputs.start), inputs.calendar.period(inputs.stop - 1)
    return f"{read}, for {name_periods(first, last, inputs.calendar.length)}"


def checks(findings: Collection[Finding]) -> str:
    """Of checks that let the run go on."""
    warnings = sum(not finding.passed for finding in findings)
    passed = [f"{counted(len(findings) - warnings, 'check')} passed"] * (len(findings) > warnings)
    return ", ".join([*passed, counted(warnings, "warning") if warnings else "no warnings"])


def network(problem: Problem) -> str:
    sizes = {"site": problem.sites, "product": problem.products, "lane": problem.lanes.mode}
    parts = [counted(len(names), noun) for noun, names in sizes.items()]
    if processes := len(problem.processes.name):
        parts.append("1 process" if processes == 1 else f"{processes:,} processes")
    return f"{', '.join(parts)}, {counted(len(problem.committed), 'period')} to plan"


def solve(solved: Step, rolls: bool) -> str:
    """The cost and the shortage are those of the periods that it commits, and the gap is that of its window."""
    cost, periods = sum(float(each.sum()) for each in solved.costs.values()), len(solved.plan.periods)
    parts = [f"cost {cost:z,.2f}" + f" over {periods} periods" * (periods > 1)]
    parts.append(f"gap {percent(solved.gap)}" + " in its window" * rolls)
    short = {"owed at the close": solved.closing.backlog.sum(), "lost": solved.plan.lost.sum()}
    parts += [f"{counted(float(units), 'unit')} {fate}" for fate, units in short.items() if units > _DUST]
    return ", ".join(parts + ["stopped with no proof"] * (solved.status == "time_limit"))


def shortages(parts: Sequence[pl.DataFrame]) -> str:
    """Of rows with `reason` and `quantity`."""
    if not (rows := sum(map(len, parts))):
        return "nothing is short"
    units = pl.concat(parts).group_by("reason").sum().sort("quantity", "reason", descending=[True, False])
    return f"{counted(rows, 'row')}, with units by reason: {', '.join(f'{why} {amount(n)}' for why, n in units.rows())}"


def replenishment(rows: pl.DataFrame) -> str:
    return f"{counted(len(rows), 'row')}, cost {rows.unique('family')['family_cost'].sum():,.2f} per unit of time"


def published(result: Result, rows: Mapping[str, int]) -> str:
    result = replace(result)
    totals = result.runs.filter(run_id=result.run_id).row(0, named=True)
    return ", ".join([f"run {result.run_id}", *_figures(totals, is_rolled(result.solves)), tables(rows)])


def case(result: object) -> str:
    """Of what a job gives. The flow gives the reason of an exception, if that ends it."""
    if isinstance(result, Solved):
        return f"objective {result.objective:z,.2f}, bound {result.bound:z,.2f}"
    if isinstance(result, Outcome):
        totals = dict(result.figures)
        if totals.get("demand"):
            # A backtest gives the units that it missed.
            totals["fill_rate"] = 1 - totals["missed"] / totals["demand"]
        figures = ", ".join(_figures(totals, result.is_rolled))
        return ". ".join(filter(None, [figures, " ".join(result.notes)]))
    return "no plan"


def _figures(totals: Mapping[str, Any], rolls: bool) -> list[str]:
    cost = "{:z,.2f}".format
    shown: dict[str, tuple[str, Callable[[float], str]]] = {
        "total_cost": ("cost", cost),
        "replenishment_cost": ("replenishment cost", cost),
        "fill_rate": ("fill rate", percent),
        "gap": ("largest gap of a single solve" if rolls else "gap", percent),
    }
    return [f"{word} {write(totals[name])}" for name, (word, write) in shown.items() if totals.get(name) is not None]
