"""Two ways to plan a region again. Each gives the change, and its effort in about the time of a simplex iteration."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.program import Program, Role
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.first_order import FirstOrder
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.first_plan import settle_near
from rollplan.models.tuned.switching.rounding_up import dive
from rollplan.models.tuned.tightening.arcs import Arcs

_QUICK = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_max_nodes": 60,
    "mip_pscost_minreliable": 0,
}
"""HiGHS's options for a small program of which a good solution is wanted, and no proof."""


@dataclass(frozen=True)
class Region:
    program: Program
    values: Floats
    columns: Ints
    """Those that are free."""

    def part(self, base: Floats) -> Program:
        """In the changes from `base`, which differs from `values` in the free columns at most."""
        program, columns = self.program, self.columns
        part, rows = program.around(base, columns, program.lower[columns], program.upper[columns])
        # The plan may be beyond a link, which only an optimum must keep.
        now = part.matrix @ (self.values - base)[columns]
        is_implied = part.role == Role.IMPLIED.value
        part = replace(part, row_upper=np.where(is_implied, np.maximum(part.row_upper, now), part.row_upper))
        rows = np.flatnonzero(~is_implied | (abs(part.matrix) @ part.switches > 0))
        return replace(part.part(rows, np.arange(len(columns))), fixed_cost=part.fixed_cost)


def by_branching(region: Region, _: np.random.Generator, goal: Goal) -> tuple[Floats | None, float]:
    """Exact, on a few dozen switches."""
    part, size = region.part(region.values), len(region.columns)
    model = highs.load(part, part.switches, **_QUICK, mip_rel_gap=min(goal.gap / 4, 2e-5))
    highs.start_from(model, np.zeros(size))
    highs.run(model, goal.seconds_left)
    effort = 100 + size / 10 + model.getInfo().simplex_iteration_count * (1 + size / 2000)
    if not highs.has_values(model):
        return None, effort
    found = np.array(model.getSolution().col_value)
    return np.where(part.switches, np.round(found), found), effort


def by_diving(region: Region, random: np.random.Generator, goal: Goal) -> tuple[Floats | None, float]:
    """Rough, on hundreds of switches."""
    base, now = region.values.copy(), region.values[region.columns]
    base[region.columns] = 0
    part = region.part(base)
    relaxation, arcs, best = FirstOrder(part), Arcs(part), Best(part, replace(goal, keep=None))
    relaxation.converge(goal, 800, 0)
    reluctance, cost = random.uniform(0.3, 1.2) * (random.random() < float(os.environ.get("RP", 0.3))), part.value(now)
    if (guide := dive(relaxation, arcs, reluctance, random, goal, cost + 0.003 * abs(cost))) is not None:
        settle_near(guide, arcs, best, goal)
    return None if best.values is None else best.values - now, 200 + relaxation.work / 100_000
