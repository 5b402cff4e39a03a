"""Settles the switches with units in fractions, which is far quicker than with whole units and still gives a bound."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.program import Program, Role
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.switching.first_plan import rounded_up, scale_slopes, settle_near
from rollplan.models.tuned.switching.proof import Found, Proof, branch_and_cut
from rollplan.models.tuned.switching.regions import Regions
from rollplan.models.tuned.switching.replanning import Replanning
from rollplan.models.tuned.switching.timeline import is_long
from rollplan.models.tuned.tightening.arcs import Arcs
from rollplan.models.tuned.tightening.links import with_links
from rollplan.models.tuned.tightening.pegged_bound import pegged_optima, shared_limits
from rollplan.models.tuned.tightening.prices import priced, priced_bound

FEW_SWITCHES = 200
"""Up to which HiGHS alone is likely to prove the optimum in a moment."""
_LARGE = 100_000
"""Entries of the matrix, from which HiGHS spends minutes at the root."""


def say(what, best):
    if os.environ.get("V"): print(f"  {what} {best.objective:.0f} {best.bound:.0f} left {best.goal.seconds_left:.1f}", flush=True)


def settle_switches(best: Best) -> Iterator[None]:
    """Yields now and then, where `best` is worth keeping."""
    program = best.program
    if program.switches.sum() <= FEW_SWITCHES and len(program.cost) < 10_000 and (best.goal.needs_bound or best.values is None):
        values, bound = branch(
            program, program.switches, best.branching_goal.sharing(0.5), best.values, objective_target=best.target, mip_max_nodes=1000
        )
        best.offer(values)
        best.prove(bound)
        say("few", best)
    if best.is_over:
        return
    with ThreadPoolExecutor(2) as pool:
        proof = Proof(best, pool)
        try:
            yield from _Search(best, pool, proof).run()
        finally:
            proof.call_off()
    proof.collect()


class _Search:
    def __init__(self, best: Best, pool: Executor, proof: Proof) -> None:
        self._best, self._pool, self._proof, self._arcs = best, pool, proof, Arcs(best.program)
        self._tight, self._duals = best.program, None

    def run(self) -> Iterator[None]:
        best, arcs, proof = self._best, self._arcs, self._proof
        program = best.program
        if best.values is not None and not best.goal.needs_bound:
            replanning = Replanning(best, Regions(arcs), program, self._pool)
            while not best.is_over and not replanning.has_stalled:
                replanning.step(2)
            return
        is_free = not shared_limits(arcs).any() and not program.choices.any() and program.upper[program.switches].max() == 1
        if is_free:
            _peg(arcs, None, best.goal.sharing(0.6), lambda values, bound: (best.offer(values), best.prove(bound)))
            say("pegged", best)
        if best.is_over:
            return
        yield
        from rollplan.models.tuned.solver.first_order import FirstOrder
        from rollplan.models.tuned.switching.dives import Dives
        from rollplan.models.tuned.switching.fresh_plans import FreshPlans

        relaxation = None
        if is_long(program):
            best.prove(scale_slopes(program, arcs, best, best.goal.sharing(0.4), rounds=15) or -math.inf)
        else:
            relaxation = FirstOrder(with_links(arcs))
            relaxation.converge(best.goal.sharing(0.15), 8000, 2e-4)
            duals, tight = relaxation.duals, relaxation.program
            best.prove(priced_bound(tight, duals, best.goal.sharing(0.15)))
            binds = (np.arange(len(duals)) < len(program.role)) | (duals != 0)
            self._tight = replace(tight.part(np.flatnonzero(binds), np.arange(len(tight.cost))), fixed_cost=tight.fixed_cost)
            self._duals = duals[: len(program.role)]
        say("relaxed", best)
        if best.values is None:
            scale_slopes(program.without_implied(), arcs, best, best.goal.sharing(0.5))
        if best.values is None:
            proof.start(partial(branch_and_cut, program, None, is_patient=True))
            proof.wait()
        if best.values is None or best.is_over:
            return
        best.pass_on()
        fresh = FreshPlans(best, arcs, relaxation and Dives(relaxation, arcs, Regions(arcs)), self._pool)
        if not best.goal.stays_near:
            fresh.take_turn(best.values, 2)
        say("fresh", best)
        replanning = Replanning(best, Regions(arcs), self._tight, self._pool)
        jobs = [] if is_free or self._duals is None else [partial(_peg, arcs, self._duals)]
        has_branched = self._tight.matrix.nnz > _LARGE
        while not best.is_over:
            yield
            pause, stalls = time.monotonic() + 0.2 * fresh.seconds, replanning.stalls
            while not best.is_over and replanning.stalls == stalls and not (fresh.keeps_up and time.monotonic() > pause and best.goal.seconds_left > fresh.seconds):
                if not proof.is_running:
                    if jobs:
                        job = jobs.pop()
                        proof.start(lambda goal, found: job(goal.sharing(0.4), found))
                    elif not has_branched or replanning.has_stalled:
                        proof.start(partial(branch_and_cut, self._tight, best.values, is_patient=has_branched))
                        has_branched = True
                    if proof.is_running: say("proof starts", best)
                replanning.step(2 - proof.is_running)
                proof.collect()
                yield
            say("replanned", best)
            if not best.is_over and not best.goal.stays_near and best.goal.seconds_left > fresh.seconds:
                fresh.take_turn(best.values, 2 - proof.is_running)
                proof.collect()
                say("fresh", best)


def _peg(arcs: Arcs, duals: Floats | None, goal: Goal, found: Found) -> None:
    program = arcs.program
    loose = arcs if duals is None else Arcs(priced(program, shared_limits(arcs), duals))
    own = Best(program, replace(goal, keep=None))
    for pegged, values in pegged_optima(loose, goal):
        own.prove(pegged.program.value(values))
        joined = pegged.joined @ values
        if not own.offer(np.where(program.switches, np.round(joined), joined)) or not own.is_proven:
            settle_near(joined, arcs, own, goal)
        found(own.values, own.bound)
        say(f"peg {pegged.program.matrix.shape}", own)
        if own.is_over:
            return
    if duals is None and own.bound > -math.inf:
        def pass_on(values: Floats | None, bound: float) -> None:
            found(None if values is None else pegged.joined @ values, bound)

        pass_on(*branch(pegged.program, pegged.program.switches, goal, None, pass_on))


def relaxed_bound(program: Program, goal: Goal) -> float:
    model = highs.load(program, solver="ipm", run_crossover="choose")
    if highs.run(model, goal.seconds_left) != highs.Status.kOptimal:
        return -math.inf
    objective = program.value(np.array(model.getSolution().col_value))
    return objective - 1e-7 * abs(objective)  # the method stops just short of the optimum
