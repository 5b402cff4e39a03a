"""One run of a solver that Pyomo drives."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import SolutionStatus, SolverStatus
from pyomo.opt import TerminationCondition as Ended
from pyomo.repn import generate_standard_repn

from rollplan.models.plan import NoPlanError
from rollplan.models.presolve import NO_AGGREGATOR
from rollplan.models.readable.goods import Goods, Term
from rollplan.models.search import Search

_OPTIONS = {
    "highs": ("mip_rel_gap", "time_limit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "xpress": ("miprelstop", "timelimit"),
    "scip": ("limits/gap", "limits/time"),
    "cbc": ("ratioGap", "sec"),
    # GLPK does not tell a solve that ended by its gap from one that timed out, so it solves to a gap of 0.
    "glpk": (None, "tmlim"),
}
"""What each family of solvers calls the relative gap and the time limit. Others keep their own gap."""
_FALL_BACK = 'Set `solver = "highs"`, which comes with rollplan.'
_LARGEST_ENTRY = 1e15
"""HiGHS refuses the rows of a model with an entry this large, and Pyomo then solves without them."""
_SMALLEST_ENTRY = 1e-9
"""HiGHS takes an entry this small for 0."""
_MOST_RAISED = 2.0**20
"""Beyond this, the rounding error in a row would outgrow the solver's tolerance."""
_PRIMAL_SIMPLEX = 4
_SOLVED = Ended.optimal, Ended.globallyOptimal
_OUT_OF_TIME = Ended.maxTimeLimit, Ended.feasible, Ended.intermediateNonInteger
_NO_VALUES = SolutionStatus.infeasible, SolutionStatus.error, SolutionStatus.other


class UnsolvedError(RuntimeError):
    """The solver gave up, with time to spare."""


@dataclass(frozen=True)
class Run:
    found: bool
    """Whether the model's variables now hold a solution."""
    finished: bool
    """Whether it is proven optimal within the gap, or that there is none."""
    bound: float


def solver_fault(name: str) -> str | None:
    """Why Pyomo cannot use this solver here, with the remedy. None if it can."""
    known = sorted(solver for solver in pyo.SolverFactory if not solver.startswith("_"))
    if name not in known:
        near = get_close_matches(name.lower(), known, n=1)
        remedy = f'Did you mean "{near[0]}"?' if near else _FALL_BACK
        return f'Pyomo knows no solver named "{name}". {remedy}'
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        try:
            usable = bool(pyo.SolverFactory(name).available(exception_flag=False))
        except Exception:  # Each of Pyomo's plug-ins has its own way to fail.
            usable = False
    if usable:
        return None
    return f'The solver "{name}" is not installed or has no licence. {_FALL_BACK}'


def fit_entries(model: Term) -> None:
    """Multiplies each row with a tiny entry, and refuses a huge one: a big-M, minimum load, container or tier."""
    for row in model.component_data_objects(pyo.Constraint):
        sizes = [abs(entry) for entry in generate_standard_repn(row.body).linear_coefs if entry] or [1]
        if max(sizes) >= _LARGEST_ENTRY:
            raise NoPlanError(
                'The quantities are too large for engine = "pyomo". Use larger units, or engine = "tuned".'
            )
        factor = 2.0 ** math.ceil(math.log2(2 * _SMALLEST_ENTRY / min(sizes)))
        if 1 < factor <= min(_MOST_RAISED, _LARGEST_ENTRY / 2 / max(sizes)):
            low, high = (None if side is None else factor * side for side in (row.lb, row.ub))
            row.set_value(factor * row.body == high if row.equality else (low, factor * row.body, high))


def rounds_its_answers(name: str) -> bool:
    """These hand their values over as text, CBC to eight digits and GLPK to fifteen."""
    return any(family in name for family in ("cbc", "glpk"))


def run(
    goods: Goods,
    gap: float,
    search: Search,
    improved: Callable[[float], None] | None = None,
    presolve: bool = True,
    name: str | None = None,
) -> Run:
    """`improved` is called with the bound each time that the variables take a better solution, if the solver tells.

    `name` is a solver to use in place of the project's.
    """
    name, ended = name or goods.problem.rules.solver, None
    for options in _attempts(name, presolve):
        solver = pyo.SolverFactory(name)
        if name == "highs" or "persistent" in name:
            solver.set_instance(goods.model)
        if name == "highs" and improved:
            _follow_highs(solver, goods.model, improved)
        if not search.seconds_left:
            return Run(found=False, finished=False, bound=0.0)
        results = solver.solve(goods.model, load_solutions=False, **_limits(name, gap, search.seconds_left, options))
        ended = results.solver.termination_condition
        if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
            return Run(found=False, finished=True, bound=math.inf)
        if "cbc" in name and len(results.solution) and not results.solution(0).variable and ended in _SOLVED:
            # CBC stars a row that is off by a rounding error. If that is the first, Pyomo reads none of the values.
            return run(goods, gap, search, improved, presolve, name="highs")
        if ended in _SOLVED or ended in _OUT_OF_TIME or not search.seconds_left:
            return _load(goods.model, results)
    raise UnsolvedError(f'The solver "{name}" ended with the status "{ended}". Try another `solver` or `engine`.')


def _attempts(name: str, presolve: bool) -> list[Mapping[str, object]]:
    """Options to try in turn, for as long as the solver gives up on rounding error."""
    if name != "highs":
        return [{}]
    # With restarts, which presolve again in mid-search, HiGHS 1.16 has called a plan optimal that was 0.15% too dear.
    on: Mapping[str, object] = {"presolve": "on", "mip_allow_restart": False, **NO_AGGREGATOR}
    off: Mapping[str, object] = {"presolve": "off"}
    return [*([on, off] if presolve else [off, on]), {**off, "simplex_strategy": _PRIMAL_SIMPLEX}]


def _load(model: Term, results: Any) -> Run:
    ended = results.solver.termination_condition
    finished = ended in _SOLVED
    found = len(results.solution) > 0 and ended != Ended.intermediateNonInteger
    found = found and results.solution(0).status not in _NO_VALUES
    if found:
        # Pyomo warns on loading from a solver that was stopped, which is no news here.
        results.solver.status = SolverStatus.ok
        model.solutions.load_from(results)
    bound = results.problem.lower_bound
    if bound is None or not math.isfinite(bound):
        bound = pyo.value(next(model.component_data_objects(pyo.Objective, active=True))) if finished else 0.0
    return Run(found, finished, max(0.0, bound))


def _limits(name: str, gap: float, seconds: float, extra: Mapping[str, object]) -> dict[str, Any]:
    family = next((family for family in _OPTIONS if family in name), None)
    if family is None:
        return {"timelimit": math.ceil(seconds)} if math.isfinite(seconds) else {}
    gap_option, time_option = _OPTIONS[family]
    options: dict[str, object] = {**extra, gap_option: gap} if gap_option else {**extra}
    if math.isfinite(seconds):
        options[time_option] = seconds if family == "highs" else math.ceil(seconds)
    if family == "highs":
        options["mip_abs_gap"] = 1e-9
    return {"options": options}


def _follow_highs(solver: Term, model: Term, improved: Callable[[float], None]) -> None:
    """Pyomo has no callbacks for HiGHS, so this reaches past its interface, and does nothing if that has changed."""
    highs, columns = getattr(solver, "_solver_model", None), getattr(solver, "_pyomo_var_to_solver_var_map", None)
    if highs is None or columns is None:
        return

    def take(event: Any) -> None:
        values = event.data_out.mip_solution
        for variable in model.component_data_objects(pyo.Var):
            if id(variable) in columns:
                variable.set_value(float(values[columns[id(variable)]]), skip_validation=True)
        improved(max(0.0, event.data_out.mip_dual_bound))

    highs.cbMipImprovingSolution.subscribe(take)
