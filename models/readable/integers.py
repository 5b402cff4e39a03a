"""Minimises a model with its integer variables exactly whole.

A solver takes a millionth for 0, and a millionth of a big-M can be a lorry load that pays no fixed cost. So each answer
is rounded, and the other variables are solved again. If that breaks a rule or costs more than the gap allows, the
search splits on the variable at fault, whose bounds then leave the solver no such room.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import pyomo.environ as pyo

from rollplan.models.readable.goods import NOISE, Goods, Term, value_of
from rollplan.models.readable.solvers import Run, UnsolvedError, run
from rollplan.models.search import Search

Bounds = Sequence[tuple[Term, float, float | None]]
"""Variables, each with its least and greatest value."""

_SECONDS_TO_ROUND = 3
"""A plan that is found at the deadline has this long to be made exact."""


def minimise(goods: Goods, gap: float, search: Search, offer: Callable[[float], float], stream: bool = False) -> Run:
    """Calls `offer` with a proven bound whenever the variables hold a plan. It answers with that plan's objective."""
    integers = [variable for variable in goods.model.component_data_objects(pyo.Var) if variable.is_integer()]
    switches = [gate.switch for gate in goods.gates]
    branches: list[tuple[Bounds, float]] = [((), 0.0)]
    best, floor, finished = math.inf, math.inf, True

    def improved(bound: float) -> None:
        if _leak(goods) is None and max(map(_fraction, integers), default=0) < 1e-11:
            offer(bound)

    while branches:
        bounds, known = branches.pop()
        if _within(best, known, gap):
            floor = min(floor, known)
            continue
        with _narrowed(bounds):
            outcome = run(goods, gap, search, improved if stream and not bounds else None)
            known = max(known, outcome.bound)
            halves: list[Bounds] = []
            if outcome.found:
                at_switch, anywhere = _split(goods, switches), _split(goods, integers)
                exact = _made_exact(goods, integers, search)
                if exact or not anywhere:
                    best = min(best, offer(min([floor, known, *(bound for _, bound in branches)])))
                # Rounding a quantity moves the cost by no more than the solver's tolerance, so is no cause to split.
                halves = at_switch if exact else at_switch or anywhere
        if halves and outcome.finished and not _within(best, known, gap):
            branches += [([*bounds, *half], known) for half in halves]
        else:
            floor, finished = min(floor, known), finished and outcome.finished
    return Run(best < math.inf, finished, min(floor, best))


def _within(objective: float, bound: float, gap: float) -> bool:
    return objective < math.inf and objective - bound <= (gap + 1e-9) * objective + 1e-9


def _leak(goods: Goods) -> Term | None:
    """The switch that lets most through while it counts as off."""
    gate = max(goods.gates, key=lambda gate: gate.leak, default=None)
    return gate.switch if gate and gate.leak > NOISE else None


def _split(goods: Goods, integers: list[Term]) -> list[Bounds]:
    """Two branches that leave out the solver's answer, or none if that is exact."""
    if (switch := _leak(goods)) is not None and switch.ub != 0:
        return [[(switch, 0, 0)], [(switch, 1, switch.ub)]]
    variable = max(integers, key=_fraction, default=None)
    if variable is None or not _fraction(variable):
        return []
    below = math.floor(value_of(variable))
    return [[(variable, variable.lb, below)], [(variable, below + 1, variable.ub)]]


def _fraction(variable: Term) -> float:
    value = value_of(variable)
    return abs(value - round(value))


def _made_exact(goods: Goods, integers: list[Term], search: Search) -> bool:
    """Solves again with the integers rounded. If that fails, the variables keep their values."""
    if not integers:
        return True
    rounded = [(variable, whole := round(value_of(variable)), whole) for variable in integers]
    unhurried = Search(max(search.deadline, time.monotonic() + _SECONDS_TO_ROUND))
    with _narrowed(rounded), suppress(UnsolvedError):
        return run(goods, 0, unhurried).found
    return False


@contextmanager
def _narrowed(bounds: Bounds) -> Iterator[None]:
    before = [(variable, variable.lb, variable.ub, variable.domain) for variable, _, _ in bounds]
    for variable, low, high in bounds:
        variable.bounds = low, high
        if low == high:
            variable.domain = pyo.Reals
    try:
        yield
    finally:
        for variable, low, high, domain in before:
            variable.bounds, variable.domain = (low, high), domain
