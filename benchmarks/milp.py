"""HiGHS and SCIP with their defaults on a model in a file, in a process that is ended if it overruns."""

from __future__ import annotations

import math
import multiprocessing
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

Tell = Callable[[float, float], None]
"""Takes the best cost and the bound: as the solve starts, whenever one of them moves, and as it ends."""
Solver = Callable[[Path, float, float, Tell], None]
"""Takes the file, the time limit and the gap."""


@dataclass(frozen=True)
class Outcome:
    cost: float = math.inf
    bound: float = 0.0
    seconds: float = 0.0
    shortage: float = 0.0
    """Where service comes first: the plan has at most this, and the bound holds for plans that have no more."""
    was_ended: bool = False

    @property
    def gap(self) -> float:
        return max(0.0, self.cost - self.bound) / self.cost if self.cost else 0.0


def highs(file: Path, seconds: float, gap: float, tell: Tell) -> None:
    import highspy

    solver, status = highspy.Highs(), highspy.HighsModelStatus
    for name, value in {"output_flag": False, "time_limit": float(seconds), "mip_rel_gap": float(gap)}.items():
        solver.setOptionValue(name, value)
    if solver.readModel(str(file)) == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS cannot read {file}")
    for callback in (solver.cbMipImprovingSolution, solver.cbMipInterrupt):
        callback.subscribe(lambda event: tell(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound))
    tell(math.inf, 0.0)
    solver.run()
    info, ended = solver.getInfo(), solver.getModelStatus()
    if ended not in (status.kOptimal, status.kTimeLimit, status.kInfeasible):
        raise RuntimeError(f"HiGHS ended with {ended.name} on {file}")
    cost = info.objective_function_value if info.primal_solution_status == highspy.kSolutionStatusFeasible else math.inf
    is_linear = info.mip_node_count < 0
    is_exact = ended == status.kInfeasible or (is_linear and ended == status.kOptimal)
    tell(cost, cost if is_exact else info.mip_dual_bound)


def scip(file: Path, seconds: float, gap: float, tell: Tell) -> None:
    import pyscipopt

    def report(model: pyscipopt.Model, _event: object = None) -> None:
        cost = model.getSolObjVal(model.getBestSol()) if model.getNSols() else math.inf
        tell(cost, math.inf if model.getStatus() == "infeasible" else model.getDualbound())

    model, event = pyscipopt.Model(), pyscipopt.SCIP_EVENTTYPE
    model.hideOutput()
    model.readProblem(str(file))
    # SCIP's gap is a share of the bound, not of the cost.
    model.setParams({"limits/time": seconds, "limits/gap": gap / (1 - gap) if gap < 1 else model.infinity()})
    model.attachEventHandlerCallback(report, [event.BESTSOLFOUND, event.DUALBOUNDIMPROVED])
    tell(math.inf, 0.0)
    model.optimize()
    report(model)


def guarded(solver: Solver, file: Path, seconds: float, gap: float, overrun: float = 5) -> Outcome:
    """The clock starts once the file is read. A solver that overruns keeps the last cost and bound that it told."""
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_solve, args=(solver, file, seconds, gap, writer))
    process.start()
    writer.close()
    try:
        outcome = reader.recv()
        started = time.perf_counter()
        while (left := started + seconds + overrun - time.perf_counter()) > 0 and reader.poll(left):
            if (told := reader.recv()) is None:
                return replace(outcome, seconds=time.perf_counter() - started)
            outcome = told
        return replace(outcome, seconds=time.perf_counter() - started, was_ended=True)
    except EOFError:
        raise RuntimeError(f"{solver.__name__} failed on {file}") from None
    finally:
        process.kill()
        process.join()
        reader.close()


def _solve(solver: Solver, file: Path, seconds: float, gap: float, writer: Connection) -> None:
    last = None

    def tell(cost: float, bound: float) -> None:
        nonlocal last
        if (cost, bound) != last:
            last = cost, bound
            writer.send(Outcome(cost, max(0.0, bound)))

    solver(file, seconds, gap, tell)
    writer.send(None)
