"""The first solve, as it is and with each input moved."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from fractions import Fraction
from functools import partial

from rollplan.checks.drift import only_warning
from rollplan.data.tables.figures import amount, significant
from rollplan.data.tables.findings import InputError
from rollplan.data.what_if.scenarios import BASE
from rollplan.data.what_if.sensitivity import Probe, Sensitivity, Solved, sensitivity_rows
from rollplan.flows.plan import check
from rollplan.models.plan import NoPlanError
from rollplan.models.sensitivity import moves
from rollplan.tasks.cases.jobs import FanOut, Job, solve_first
from rollplan.tasks.run import Run
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.ingest import read
from rollplan.tasks.story import Rows, show

_CASES = 17
"""The base, and eight inputs up and down."""


def sensitivity(run: Run, do: Runner, fan_out: FanOut, step: Fraction) -> Sensitivity:
    network = check(run, only_warning(do(read, run)), do, own=False)
    if network is None:
        raise InputError("The project has no demand, so there is no solve to vary. Use scenarios for its families.")
    problem, opening = network
    probes: dict[str, Probe] = {}
    solves: dict[str, Solved | str] = {}

    def jobs() -> Iterator[Job[Solved | Exception]]:
        yield Job(BASE, partial(solve_first, problem, opening))
        for move in moves(problem, opening, step):
            name = f"{move.input} {significant(float(100 * move.change), 9, '+')}%"
            probes[name] = Probe(move.input, move.change, move.after / move.before - 1 if move.before else None)
            if move.after != move.before:
                do.announce(f"solve {name}")
                yield Job(name, partial(solve_first, move.problem, opening))

    do.periods = 0, _CASES
    do.announce(f"solve {BASE}")
    with closing(fan_out(jobs())) as results:
        for name, solved in results:
            if isinstance(solved, Exception) and (name == BASE or not isinstance(solved, NoPlanError)):
                raise solved
            solves[name] = solved if isinstance(solved, Solved) else " ".join(str(solved).split())
            do.periods = len(solves), _CASES
            do.announce(f"solved {name}")

    base = solves[BASE]
    assert isinstance(base, Solved)
    rows = sensitivity_rows(base, [(probe, solves.get(name, base)) for name, probe in probes.items()])
    show("sensitivity", lambda: Rows(f"The sensitivity of {run.project.resolve().name}", rows))
    late = f"The base reached the time limit, at most {amount(base.doubt)} above its optimum. Raise `time_limit`."
    return Sensitivity(rows, base, problem.periods[opening.period], (*run.warnings, *[late] * base.timed_out))
