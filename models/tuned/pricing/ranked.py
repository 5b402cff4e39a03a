"""Solves a large window by prices, where it matters who goes short.

Prices take one objective, so the measures of service are weighted, each far above the next. Any weights give a plan.
Whether it is the best by each measure in turn is then proven, or not, by a bound for each.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.costs import objective
from rollplan.models.fair_share import count_bands
from rollplan.models.plan import NoPlanError, Solution
from rollplan.models.search import Search
from rollplan.models.service import Service
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.outlets import first_network
from rollplan.models.tuned.pricing import engine
from rollplan.models.tuned.pricing.claim_flows import ClaimFlows
from rollplan.models.tuned.pricing.flows import Flows
from rollplan.models.tuned.pricing.reach import packed, takes_prices_alone
from rollplan.models.tuned.pricing.rounds import Rounds
from rollplan.models.tuned.pricing.stand_in import (
    carried_over,
    holds_back_fractions,
    ranked_stand_in,
    with_urgent_fractions,
)
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.window import Window

_SPAN = 1e7
"""The most that one measure outweighs another. More would leave no digits for the costs."""
_PATIENCE = 8
"""Rounds with little gain."""
_CEILING = 100
"""On the price of room, in shortages. Prices that must climb this far from the costs would otherwise run away."""
_RELAXATION_SHARE = 0.3


def solve(window: Window, search: Search, may_serve_all: bool) -> tuple[Solution | None, bool]:
    """As `engine.solve`."""
    if may_serve_all:  # a plan with no shortage is the best by every measure
        with suppress(NoPlanError):
            found, is_final = engine.solve(_under(window, "fail"), replace(search, overtime=-math.inf))
            if found:
                return found, is_final
    is_alone = takes_prices_alone(window.problem, len(window.periods) * len(window.network.cell), count_bands(window))
    search = search if is_alone else search.sharing(0.5)
    proof, runs = None, np.zeros((len(window.periods), len(window.problem.processes)))
    if packed(window.problem).any():
        proof, runs = engine.relaxed(window, search.sharing(_RELAXATION_SHARE))
    if (solution := _weighted(window, runs, search.sharing(1 - _RELAXATION_SHARE))) is None:
        return None, False
    if solution.gap > window.problem.rules.gap + 1e-9 and search.seconds_left:
        # What holds for all plans that are no more short holds for those among them that serve as well.
        proof, shortage = proof or engine.relaxed(window, search)[0], solution.plan.shortage
        bound = min(max(solution.bound, proof.bound(shortage)), solution.objective)
        solution = replace(solution, bound=bound, shortage_bound=max(solution.shortage_bound, proof.shortage))
    return solution, is_alone or solution.status == "optimal"


def _weighted(window: Window, runs: Floats, search: Search) -> Solution | None:
    substitute = ranked_stand_in(window, runs)
    network = first_network(substitute)
    while network.cell.size:
        attempt = _Attempt(window, runs, Model(substitute, may_be_short=True, network=network), search)
        rounds = attempt.rounds
        rounds.run(_PATIENCE)
        is_late = rounds.values is not None and not search.seconds_left
        if rounds.gap <= rounds.goal.gap or not rounds.spills or is_late:
            return attempt.proven() if substitute is window else attempt.solution()
        network = attempt.model.wider_network(rounds.flows.moved(rounds.prices.basis.flow))
    return None


def _under(window: Window, on_shortage: str) -> Window:
    rules = replace(window.problem.rules, on_shortage=on_shortage)  # type: ignore[arg-type]
    return replace(window, problem=replace(window.problem, rules=rules))


class _Attempt:
    """`model` is of the window, or of a stand-in to which these `runs` are supply."""

    def __init__(self, window: Window, runs: Floats, model: Model, search: Search) -> None:
        self._window, self._runs, self.model, self._keep = window, runs, model, search.keep
        self._service = service = Service(model.window)
        self._claims = claims = ClaimFlows(model, service)
        weights = service.weights(_SPAN * service.weights(1).min())
        self._weights = weights = weights / weights.max()
        used, least = model.rows.get("only_if_used"), window.problem.lanes.min_load.over(window.periods)
        minimums = None if used is None else (claims.row(used.numbers), used.pick(least))
        program = replace(claims.program, service=weights @ claims.measures)
        goal = Goal(window.problem.rules.gap, search.deadline, self._pass_on, overtime=search.overtime)
        self.rounds = Rounds(Flows(program, model.goods.spilled.span, minimums), goal, service_first=True)
        # The price of shortage starts above this, so that even the least of the weights comes before any cost.
        self.rounds.prices.dearest /= weights.min()
        self.rounds.prices.ceiling = _CEILING

    def solution(self) -> Solution | None:
        """With nothing proven."""
        if (values := self.rounds.values) is None:
            return None
        moves = replace(self.model.plan(values), stock=self.model.goods.stock(values))
        if self.model.window is not self._window and self._window.problem.rules.whole_units:
            moves = with_urgent_fractions(self._window, self.model.window, moves)
        plan = carried_over(self._window, self._runs, moves)
        return None if plan is None else Solution(plan, objective(self._window, plan), 0.0, "time_limit")

    def proven(self) -> Solution | None:
        """With its bounds. Stock that is held back for a priority may be a fraction, as it may with lost sales."""
        solution, rounds, gap = self.solution(), self.rounds, self.rounds.goal.gap
        if solution is None or holds_back_fractions(_under(self._window, "lost")):
            return solution
        levels, priorities = self._claims.measures @ rounds.values, len(self._service.ranks)
        least, is_proven = 0.0, True
        for measure in np.flatnonzero(levels > 0).tolist():
            bound = self._bound(measure, levels)
            least += bound * (measure < priorities)
            if not (is_proven := levels[measure] <= bound * (1 + gap + 1e-9) + 1e-6):
                break
        bound = min(max(rounds.bound, 0.0), solution.objective)
        solution = replace(solution, bound=bound, shortage_bound=min(least, solution.plan.shortage))
        is_proven &= solution.gap <= gap + 1e-9 and (self._claims.is_exact or not solution.plan.shortage)
        return replace(solution, status="optimal") if is_proven else solution

    def _bound(self, measure: int, levels: Floats) -> float:
        """On a measure, for the plans with no more of the earlier ones than these levels (Lagrangian relaxation)."""
        prices, flows = self.rounds.prices, self.rounds.flows
        weights = self._weights * (np.arange(len(levels)) <= measure)
        arcs, flows.arcs = flows.arcs, flows.with_shortage(weights @ self._claims.measures)
        found = max(prices.bound(prices.basis, share * prices.price, 0, 1) for share in (0, 1 / prices.per_shortage))
        flows.arcs = arcs
        return max(0.0, float((found - weights[:measure] @ levels[:measure]) / weights[measure]))

    def _pass_on(self, values: Floats, bound: float) -> None:
        if self._keep and (solution := self.solution()):
            self._keep(solution)
