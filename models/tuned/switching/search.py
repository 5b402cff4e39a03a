"""Settles the switches with units in fractions, which is far quicker than with whole units and still gives a bound."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.goal import Best
from rollplan.models.tuned.switching.cores import Cores, Job
from rollplan.models.tuned.switching.first_plan import scale_slopes
from rollplan.models.tuned.switching.proofs import branch_and_cut, peg
from rollplan.models.tuned.switching.regions import Regions
from rollplan.models.tuned.switching.replanning import Replanning
from rollplan.models.tuned.switching.timeline import is_long
from rollplan.models.tuned.tightening.arcs import Arcs
from rollplan.models.tuned.tightening.links import with_links
from rollplan.models.tuned.tightening.pegged_bound import shared_limits
from rollplan.models.tuned.tightening.prices import priced_bound

if TYPE_CHECKING:
    from rollplan.models.tuned.solver.first_order import FirstOrder
    from rollplan.models.tuned.switching.fresh_plans import FreshPlans

FEW_SWITCHES = 200
"""Up to which HiGHS alone is likely to prove the optimum in a moment."""
_FEW_COLUMNS = 10_000
_LARGE = 100_000
"""Entries of the matrix, from which HiGHS spends minutes at the root."""
_FIRST_REGIONS = 6


def say(what, best):
    if os.environ.get("V"): print(f"  {what} {best.objective:.0f} {best.bound:.0f} left {best.goal.seconds_left:.1f}", flush=True)


def settle_switches(best: Best) -> Iterator[None]:
    """Each step runs only if the gap is not yet proven. Yields now and then, where `best` is worth keeping."""
    program = best.program
    is_repair = best.values is not None and not best.goal.needs_bound
    if program.switches.sum() <= FEW_SWITCHES and len(program.cost) < _FEW_COLUMNS and not is_repair:
        _branch_briefly(best)
        say("few", best)
    if best.is_over:
        return
    arcs = Arcs(program)
    with Cores(best) as cores:
        if is_repair:
            replanning = Replanning(best, Regions(arcs), program, cores.pool)
            while not best.is_over and not replanning.has_stalled:
                replanning.step(2)
            return
        if is_free := not shared_limits(arcs).any() and program.upper[program.switches].max() == 1 and not arcs.has_lots:
            yield from _wait_for(lambda goal, found: peg(arcs, None, goal.sharing(0.6), found), best, cores)
            say("pegged", best)
        if best.is_over:
            return
        relaxation = _relax(best, arcs)
        say("relaxed", best)
        if best.values is None and not best.is_over:
            scale_slopes(program.without_implied(), arcs, best, best.branching_goal.sharing(0.5))
        if best.values is None and not best.is_over:
            _branch_briefly(best)
        if best.values is None or best.is_over:
            return
        best.pass_on()
        yield
        from rollplan.models.tuned.switching.fresh_plans import FreshPlans

        fresh, tight = FreshPlans(best, arcs, relaxation), _binding(relaxation, program) if relaxation else program
        if not best.goal.stays_near:
            fresh.try_each(cores.pool)
        proofs: list[Job] = []
        if relaxation and not is_free:
            duals = relaxation.duals[: len(program.role)]
            proofs.append(lambda goal, found: peg(arcs, duals, goal.sharing(0.25), found))
        if tight.matrix.nnz < _LARGE:
            proofs.append(lambda goal, found: branch_and_cut(tight, best.values, False, goal, found))
        yield from _side_by_side(best, cores, fresh, Replanning(best, Regions(arcs), tight, cores.pool), proofs, tight)


def _branch_briefly(best: Best) -> None:
    program, goal = best.program, best.branching_goal.sharing(0.3)
    values, bound = branch(program, program.switches, goal, best.values, objective_target=best.target, mip_max_nodes=1000)
    best.offer(values)
    best.prove(bound)


def _wait_for(job: Job, best: Best, cores: Cores) -> Iterator[None]:
    cores.start("bound", job)
    while cores.jobs and not best.is_proven:
        cores.wait()
        cores.collect()
        yield


def _relax(best: Best, arcs: Arcs) -> FirstOrder | None:
    """Bounds by the tight relaxation. A long calendar is a staircase, on which the simplex method is the quicker."""
    if is_long(best.program):
        bound = scale_slopes(best.program, arcs, best, best.goal.sharing(0.4), rounds=15)
        best.prove(-math.inf if bound is None else bound)
        return None
    # Numba is slow to load, and a small network has no use for it.
    from rollplan.models.tuned.solver.first_order import FirstOrder

    relaxation = FirstOrder(with_links(arcs))
    relaxation.converge(best.goal.sharing(0.15), 8000, 2e-4)
    best.prove(priced_bound(relaxation.program, relaxation.duals, best.goal.sharing(0.15)))
    return relaxation


def _binding(relaxation: FirstOrder, program: Program) -> Program:
    """The program, with the links that have a price."""
    linked, duals = relaxation.program, relaxation.duals
    rows = np.flatnonzero((np.arange(len(duals)) < len(program.role)) | (duals != 0))
    return replace(linked.part(rows, np.arange(len(linked.cost))), fixed_cost=linked.fixed_cost)


def _side_by_side(
    best: Best, cores: Cores, fresh: FreshPlans, replanning: Replanning, proofs: list[Job], tight: Program
) -> Iterator[None]:
    """One core works on the bound and the other on fresh plans, each while that pays. An idle core replans regions.

    Once the regions have stalled too, both are taken up again.
    """
    steps = 0
    while not best.is_over:
        if steps >= _FIRST_REGIONS and "bound" not in cores.jobs and cores.idle:
            if proofs:
                cores.start("bound", proofs.pop(0))
                say("bound starts", best)
            elif replanning.has_stalled:
                cores.start("bound", partial(branch_and_cut, tight, best.values, True))
                say("patient starts", best)
        if steps >= _FIRST_REGIONS and "plan" not in cores.jobs and cores.idle and not best.goal.stays_near:
            rest = fresh.seconds * (1 if not fresh.keeps_up else 0.25 * ("bound" in cores.jobs))
            if fresh.has_time and (fresh.keeps_up or replanning.has_stalled) and time.monotonic() > fresh.ended + rest:
                cores.start("plan", fresh.longer_run())
                say("fresh starts", best)
        if cores.idle:
            replanning.step(cores.idle)
        else:
            cores.wait()
        cores.collect()
        steps += 1
        yield
