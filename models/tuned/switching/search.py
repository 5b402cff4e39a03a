"""Settles the switches with units in fractions, which is far quicker than with whole units and still gives a bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import numpy as np

from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.first_plan import first_plan, scale_slopes
from rollplan.models.tuned.switching.regions import Regions
from rollplan.models.tuned.switching.replanning import replan_regions

_LARGE = 10_000
"""Columns, from which HiGHS spends minutes at the root before it has a fair plan."""


def settle_switches(best: Best) -> Iterator[None]:
    """Yields where `best` is worth keeping, before each step that may take long."""
    program = best.program
    regions = Regions(program)
    if best.values is not None and not best.goal.needs_bound:
        for _ in replan_regions(best, regions):
            pass
        return
    if regions.timeline.is_long:
        yield from _along_the_calendar(best, regions)
    else:
        if len(program.cost) < _LARGE:
            _branch(best, mip_max_nodes=1000)
        if not best.is_over:
            yield from _across_the_network(best, regions)
    if not best.is_over:
        yield
        _branch(best, **({"mip_lp_solver": "ipm"} if len(program.cost) >= _LARGE else {}))


def _along_the_calendar(best: Best, regions: Regions) -> Iterator[None]:
    """The matrix is a long staircase, on which the simplex is quick even with the lot-sizing inequalities."""
    bound = scale_slopes(best.program, best, best.goal.sharing(0.4), rounds=15, is_warm=True)
    if bound is None:
        scale_slopes(best.program.without_implied(), best, best.goal.sharing(0.5), is_warm=True)
    else:
        best.prove(bound)
    yield
    for _ in replan_regions(best, regions):
        pass


def _across_the_network(best: Best, regions: Regions) -> Iterator[None]:
    with ThreadPoolExecutor(1) as pool:
        bound = pool.submit(relaxed_bound, best.program, best.goal)
        if best.values is None or not best.goal.stays_near:
            first_plan(best, regions)
        yield
        rounds = replan_regions(best, regions)
        # The bound is taken at a fixed round, and not when it is ready, so that the search always stops at one plan.
        for _ in islice(rounds, 10):
            pass
        best.prove(bound.result())
    for _ in rounds:
        pass


def relaxed_bound(program: Program, goal: Goal) -> float:
    model = highs.load(program, solver="ipm", run_crossover="choose")
    if highs.run(model, goal.seconds_left) != highs.Status.kOptimal:
        return -math.inf
    objective = program.value(np.array(model.getSolution().col_value))
    return objective - 1e-7 * abs(objective)  # the method stops just short of the optimum


def _branch(best: Best, **options: Any) -> None:
    program = best.program
    values, bound = branch(
        program, program.switches, best.branching_goal, best.values, objective_target=best.target, **options
    )
    best.offer(values)
    best.prove(bound)
