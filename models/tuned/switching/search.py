"""Settles the switches with units in fractions, which is far quicker than with whole units and still gives a bound."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from rollplan.models.tuned.pricing.reach import MANY_FEES
from rollplan.models.tuned.program import Program, Role
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.goal import Best
from rollplan.models.tuned.solver.relaxation import relaxed_bound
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

_FEW_SWITCHES = 200
"""Up to which HiGHS alone is likely to prove the optimum in a moment."""
_FEW_COLUMNS = 10_000
_LARGE = 100_000
"""Entries of the matrix, from which HiGHS spends minutes at the root."""
_FIRST_REGIONS = 6
"""They come before the cores part ways, and so take the same path on any night."""


def settle_switches(best: Best) -> Iterator[None]:
    """Each step runs only if the gap is not yet proven. Yields now and then, where `best` is worth keeping."""
    program = best.program
    is_repair = best.values is not None and not best.goal.needs_bound
    if program.switches.sum() <= _FEW_SWITCHES and len(program.cost) < _FEW_COLUMNS and not is_repair:
        _branch(best, 0.3, mip_max_nodes=1000)
    if best.is_over or (best.values is not None and best.is_optimal):
        return
    arcs = Arcs(program)
    with Cores(best) as cores:
        if is_repair:
            replanning = Replanning(best, Regions(arcs), program, cores.pool)
            while not best.is_over and not replanning.has_stalled:
                replanning.step(2)
            return
        if _is_uncapacitated(arcs):
            cores.start("bound", lambda goal, found: peg(arcs, None, goal.sharing(0.6), found))
            while cores.jobs and not best.is_proven:
                cores.wait()
                cores.collect()
        relaxation = None if best.is_over else _relax(best, arcs)
        if best.values is None and not best.is_over:
            _branch(best, 1, mip_max_improving_sols=1)
        if best.values is not None and not best.is_over:
            best.pass_on()
            yield
            yield from _side_by_side(best, arcs, relaxation, cores)


def _branch(best: Best, share: float, **options: Any) -> None:
    program, goal = best.program, best.branching_goal.sharing(share)
    values, bound = branch(program, program.switches, goal, best.values, objective_target=best.target, **options)
    best.offer(values)
    best.prove(bound)


def _is_uncapacitated(arcs: Arcs) -> bool:
    """Then the pegged relaxation is quick, and its optimum is nearly always a plan."""
    program = arcs.program
    return not shared_limits(arcs).any() and not arcs.has_lots and program.upper[program.switches].max() == 1


def _relax(best: Best, arcs: Arcs) -> FirstOrder | None:
    """Bounds by the tight relaxation. A long calendar is a staircase, on which the simplex method is the quicker."""
    program, goal, relaxation = best.program, best.goal, None
    if is_long(program) and (bound := scale_slopes(program, arcs, best, goal.sharing(0.4), rounds=15)) is not None:
        best.prove(bound)
        return None
    if arcs.fees >= MANY_FEES:
        # Numba is slow to load, and a small network has no use for it.
        from rollplan.models.tuned.solver.first_order import FirstOrder

        relaxation = FirstOrder(with_links(arcs))
        relaxation.converge(goal.sharing(0.15), 8000, 2e-4)
        best.prove(priced_bound(relaxation.program, relaxation.duals, goal.sharing(0.15)))
    elif (program.role == Role.IMPLIED.value).any():
        best.prove(relaxed_bound(program, goal.sharing(0.25)))
    if best.values is None or (not goal.stays_near and (relaxation is None or arcs.has_lots)):
        scale_slopes(program.without_implied(), arcs, best, best.branching_goal.sharing(0.3))
    return relaxation


def _side_by_side(best: Best, arcs: Arcs, relaxation: FirstOrder | None, cores: Cores) -> Iterator[None]:
    """The bound has first call on a core, and fresh plans second, each while it pays. Idle cores replan regions.

    Once the regions have stalled too, HiGHS branches until the end.
    """
    tight, fresh = _binding(relaxation, best.program) if relaxation else best.program, None
    if arcs.fees >= MANY_FEES and not best.goal.stays_near:
        from rollplan.models.tuned.switching.fresh_plans import FreshPlans

        fresh = FreshPlans(best, arcs, relaxation)
        fresh.try_each(cores.pool)
    proofs: list[Job] = []
    if relaxation and not _is_uncapacitated(arcs) and not arcs.has_lots:
        duals = relaxation.duals[: len(arcs.need)]
        proofs.append(lambda goal, found: peg(arcs, duals, goal.sharing(0.2), found))
    if tight.matrix.nnz < _LARGE:
        proofs.append(lambda goal, found: branch_and_cut(tight, best.values, False, goal, found))
    replanning = Replanning(best, Regions(arcs), tight, cores.pool)
    for turn in count():
        if best.is_over or cores.has_searched_all:
            return
        may_start = turn >= _FIRST_REGIONS and cores.idle
        if may_start and "bound" not in cores.jobs and (proofs or replanning.has_stalled):
            cores.start("bound", proofs.pop(0) if proofs else partial(branch_and_cut, tight, best.values, True))
        elif may_start and fresh and fresh.is_due(replanning.has_stalled):
            cores.start(f"plan {turn}", fresh.longer_run())
        elif cores.idle:
            replanning.step(cores.idle)
        else:
            cores.wait()
        cores.collect()
        yield


def _binding(relaxation: FirstOrder, program: Program) -> Program:
    """The program, with the links that have a price."""
    linked, duals = relaxation.program, relaxation.duals
    rows = np.flatnonzero((np.arange(len(duals)) < len(program.role)) | (duals != 0))
    return replace(linked.part(rows, np.arange(len(linked.cost))), fixed_cost=linked.fixed_cost)
