"""Minimises a model with its integer variables exactly whole.

A solver takes a millionth for 0, and a millionth of a big-M can be a lorry load that pays no fixed cost. So each answer
is rounded, and the other variables are solved again. If that breaks a rule or costs more than the gap allows, the
search splits on the variable at fault, whose bounds then leave the solver no such room.

Where a big-M is that large, HiGHS's presolve cuts off true optima, and without presolve HiGHS steps through a billion
whole units one at a time. Such a model is first solved in fractions of a unit with no presolve, which gives a sound
bound, and whole units are sought close to that answer.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import pyomo.environ as pyo

from rollplan.models.readable.goods import NOISE, Goods, Term, value_of
from rollplan.models.readable.solvers import Run, UnsolvedError, rounds_its_answers, run
from rollplan.models.search import Search

Bounds = Sequence[tuple[Term, float, float | None]]
"""Variables, each with its least and greatest value."""

_LARGE_BIG_M = 1e5
_CLOSE = 20
"""Units."""
_LAST_DIGIT = 1e-7
"""The most that the eighth digit is of a number."""
_SECONDS_TO_ROUND = 3
"""A plan that is found at the deadline has this long to be made exact."""


@dataclass(frozen=True)
class _Branch:
    bounds: Bounds
    proven: float
    """No plan in it is better than this."""
    in_fractions: bool


def minimise(
    goods: Goods,
    gap: float,
    search: Search,
    offer: Callable[[float], float],
    glimpse: Callable[[float], None] | None = None,
) -> Run:
    """Calls `offer` with a proven bound whenever the variables hold a plan. It answers with that plan's objective.

    `glimpse` is called likewise from inside the solver, on plans that are only as exact as its tolerance.
    """
    integers = [variable for variable in goods.model.component_data_objects(pyo.Var) if variable.is_integer()]
    switches = [gate.switch for gate in goods.gates]
    switch_ids = set(map(id, switches))
    quantities = [variable for variable in integers if id(variable) not in switch_ids]
    branches = [_Branch((), 0.0, in_fractions=any(gate.most > _LARGE_BIG_M for gate in goods.gates))]
    best, floor, finished = math.inf, math.inf, True

    def improved(bound: float) -> None:
        if glimpse and not _leaks(goods) and max(map(_fraction, integers), default=0) < 1e-11:
            glimpse(bound)

    while branches:
        branch = branches.pop()
        if _within(best, branch.proven, gap):
            floor = min(floor, branch.proven)
            continue
        parts: list[_Branch] = []
        with _narrowed(branch.bounds):
            with _fractional(quantities if branch.in_fractions else []):
                follow = improved if glimpse and not branch.bounds else None
                outcome = run(goods, gap, search, follow, presolve=not branch.in_fractions)
            branch = replace(branch, proven=max(branch.proven, outcome.bound))
            if outcome.found:
                parts = _split(goods, branch, switches)
                loose = branch.in_fractions and any(_fraction(quantity) > NOISE for quantity in quantities)
                others = [replace(branch, in_fractions=False)] if loose else _split(goods, branch, quantities)
                whole = not loose or _made_whole(goods, switches, quantities, gap, search)
                exact = whole and _made_exact(goods, integers, search)
                if exact or not (parts or others):
                    best = min(best, offer(min(floor, *(other.proven for other in [branch, *branches]))))
                # Rounding a quantity that was all but whole moves the cost too little to be a cause to split.
                if not parts and (loose or not exact):
                    parts = others
        if parts and outcome.finished and not _within(best, branch.proven, gap):
            branches += parts
        else:
            floor, finished = min(floor, branch.proven), finished and outcome.finished
    return Run(best < math.inf, finished, min(floor, best))


def _within(objective: float, bound: float, gap: float) -> bool:
    return objective < math.inf and objective - bound <= (gap + 1e-9) * objective + 1e-9


def _leaks(goods: Goods) -> list[Term]:
    """The switches that let something through while they count as off, the worst first."""
    gates = sorted(goods.gates, key=lambda gate: -gate.leak)
    return [gate.switch for gate in gates if gate.leak > NOISE and gate.switch.ub != 0]


def _split(goods: Goods, branch: _Branch, integers: list[Term]) -> list[_Branch]:
    """Parts of the branch that leave out the solver's answer, the most hopeful last. None if that answer is exact."""
    parts: list[Bounds] = []
    worst = max(integers, key=_fraction, default=None)
    if leaks := _leaks(goods):
        on: Bounds = [(switch, 1, switch.ub) for switch in leaks]
        parts = [*([*on[:first], (switch, 0, 0)] for first, switch in enumerate(leaks)), on]
    elif worst is not None and _fraction(worst):
        below = math.floor(value_of(worst))
        parts = [[(worst, worst.lb, below)], [(worst, below + 1, worst.ub)]]
    return [replace(branch, bounds=[*branch.bounds, *part]) for part in parts]


def _fraction(variable: Term) -> float:
    value = value_of(variable)
    return abs(value - round(value))


def _near(variables: list[Term], units: int, share: float = 0.0) -> Bounds:
    """Within so many units of each rounded value, and such a share of it."""
    bounds = []
    for variable in variables:
        whole = round(value_of(variable))
        reach = units + math.floor(share * whole)
        most = whole + reach if variable.ub is None else min(variable.ub, whole + reach)
        bounds.append((variable, max(variable.lb, whole - reach), most))
    return bounds


def _made_whole(goods: Goods, switches: list[Term], quantities: list[Term], gap: float, search: Search) -> bool:
    """Solves again in whole units, close to the answer in fractions."""
    share = _LAST_DIGIT * rounds_its_answers(goods.problem.rules.solver)
    with _narrowed([*_near(switches, 0, share), *_near(quantities, _CLOSE, share)]), suppress(UnsolvedError):
        return run(goods, gap / 10, _unhurried(search)).found
    return False


def _made_exact(goods: Goods, integers: list[Term], search: Search) -> bool:
    """Solves again with the integers rounded. If that fails, the variables keep their values.

    CBC reports 123,456,789 as 123,456,790. HiGHS finds the digits that such a solver has left off.
    """
    if rounds_its_answers(goods.problem.rules.solver):
        with _narrowed(_near(integers, 0, _LAST_DIGIT)), suppress(UnsolvedError):
            return run(goods, 0, _unhurried(search), name="highs").found
        return False
    with _narrowed(_near(integers, 0)), suppress(UnsolvedError):
        return not integers or run(goods, 0, _unhurried(search)).found
    return False


def _unhurried(search: Search) -> Search:
    return Search(max(search.deadline, time.monotonic() + _SECONDS_TO_ROUND))


@contextmanager
def _narrowed(bounds: Bounds) -> Iterator[None]:
    before = [(variable, variable.bounds) for variable, _, _ in bounds]
    for variable, low, high in bounds:
        variable.bounds = low, high
    with _fractional([variable for variable, low, high in bounds if low == high]):
        yield
    for variable, old in before:
        variable.bounds = old


@contextmanager
def _fractional(variables: list[Term]) -> Iterator[None]:
    before = [(variable, variable.domain) for variable in variables]
    for variable in variables:
        variable.domain = pyo.NonNegativeReals
    yield
    for variable, domain in before:
        variable.domain = domain
