"""Two steps in turn, each of which gives the other what it lacks.

With the lost fractions fixed, each product is a whole network flow, which gives a plan and prices on the shared limits.
At those prices the shelves choose anew which fractions to lose, which also gives a bound.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats, ever
from rollplan.models.balance import DUST
from rollplan.models.costs import objective
from rollplan.models.incumbent import Incumbent
from rollplan.models.network import Network
from rollplan.models.plan import Plan, Solution
from rollplan.models.search import Search
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.outlets import first_network, widened
from rollplan.models.tuned.pricing.flows import Flows
from rollplan.models.tuned.pricing.lost_sales.halves import Halves
from rollplan.models.tuned.pricing.lost_sales.master import share_out
from rollplan.models.tuned.pricing.lost_sales.tiling import lower_to_shortest
from rollplan.models.tuned.pricing.lost_sales.whole import Whole
from rollplan.models.tuned.pricing.prices import Prices
from rollplan.models.tuned.pricing.rounds import Proof, Rounds, rounds_of
from rollplan.models.tuned.pricing.sweeps import sweep_on_two_cores
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.window import Window

_DEAR_SHORTAGE = 1e4
"""In multiples of the highest cost. At this price only a ten-thousandth of a unit is lost to save shipping one."""
_FLOWS_SHARE, _MASTER_SHARE = 0.5, 0.2
"""Of the gap, for each of the two steps."""
_PATIENCE = 2
"""Turns with little gain."""


def solve(window: Window, search: Search) -> Solution | None:
    """Raises a bare `NoPlanError` if no plan exists."""
    turns, idle, least_gap = _Turns(window, search), 0, math.inf
    while turns.take() and turns.gap > window.problem.rules.gap and search.seconds_left:
        idle, least_gap = (0, turns.gap) if turns.gap < 0.9 * least_gap else (idle + 1, least_gap)
        if idle >= _PATIENCE:
            break
    return turns.incumbent.best


class _Turns:
    def __init__(self, window: Window, search: Search) -> None:
        self._window, self._search, self._rules = window, search, window.problem.rules
        self._is_first = self._rules.service == "first"
        self.incumbent, self._proof = Incumbent(self._rules, search.keep), Proof()
        self._start_on(first_network(window))

    @property
    def gap(self) -> float:
        best = self.incumbent.best
        return math.inf if best is None else self._proof.gap(best.objective, best.plan.shortage * self._is_first)

    def take(self) -> bool:
        """Tells whether there was a plan."""
        while True:
            network = self._halves.model.network
            whole = Whole(self._window, network, self._lost)
            model = Model(whole.window, may_be_short=True, network=network)
            rounds = self._solve_flows(whole, model)
            if rounds.gap <= rounds.goal.gap or not rounds.spills or not self._search.seconds_left:
                break
            spilled = model.goods.spilled.spread(rounds.flows.moved(rounds.prices.basis.flow))
            self._start_on(widened(self._window, network, ever(spilled > DUST)))
        plan = None if rounds.values is None else whole.carried_over(model.plan(rounds.values))
        if plan is None:
            return False
        self._offer(plan)
        if self.gap > self._rules.gap:
            self._choose_fractions(model, rounds, plan)
            self._offer(self.incumbent.best.plan)
        return True

    def _start_on(self, network: Network) -> None:
        """With what the shelves would lose if no limit were shared, at the prices of a plan in fractions."""
        self._halves = halves = Halves(Model(self._window, may_be_short=True, network=network))
        prices = Prices(halves.flows)
        self._dear = prices.per_shortage = _DEAR_SHORTAGE * prices.dearest * self._is_first
        self._warm: tuple[Model, Flows, Floats, float] | None = None
        self._lost = np.zeros(halves.model.goods.wanted.shape)
        if prices.start():
            shelves = halves.shelves(halves.flows.costs(prices.price, 1, self._dear), None)
            offer = shelves.offer(_marginal_costs(prices, prices.price, 1, self._dear))
            self._lost = halves.model.goods.deficit.spread(halves.flows.moved(prices.basis.flow))
            self._lost[:, shelves.nodes.buffer[shelves.grid[:, 0]]] = shelves.lost(offer.flow.sum(axis=1)).T

    def _solve_flows(self, whole: Whole, model: Model) -> Rounds:
        def keep(values: Floats, _: float) -> None:
            if self._search.keep and (plan := whole.carried_over(model.plan(values))):
                self._offer(plan)

        search = self._search.sharing(0.5)
        overtime = max(self._search.deadline, search.overtime) if self.incumbent.best is None else -math.inf
        goal = Goal(_FLOWS_SHARE * self._rules.gap, search.deadline, keep, overtime=overtime)
        rounds, start = rounds_of(model, goal), None
        if self._warm:
            before, flows, price, rate = self._warm
            start = _translated(price, before, flows, model, rounds.flows), rate
        rounds.run(1, start)
        return rounds

    def _choose_fractions(self, model: Model, rounds: Rounds, plan: Plan) -> None:
        (price, rate), proof, halves = rounds.best_prices, self._proof, self._halves
        self._warm = model, rounds.flows, price, rate
        allowed = _MASTER_SHARE * self._rules.gap
        cost = objective(self._window, plan)

        def bound(price: Floats, per_cost: float, per_shortage: float, allowed: float) -> tuple[float, Floats]:
            flows = halves.flows
            true = flows.allowed(_translated(price, model, rounds.flows, halves.model, flows), per_cost)
            shelves = halves.shelves(flows.costs(true, per_cost, per_shortage), plan)
            marginal = _marginal_costs(rounds.prices, price, per_cost, per_shortage)
            least, lost = share_out(shelves, marginal, plan.lost, allowed, lambda: self._search.seconds_left)
            return least + flows.constant_at(true, per_cost, per_shortage), lost

        limits_cause_shortage = rounds.worth() is None
        if self._is_first and plan.shortage > proof.shortage * (1 + self._rules.gap):
            per_room = price / rate * limits_cause_shortage
            proof.shortage = max(proof.shortage, bound(per_room, 0, 1, allowed * plan.shortage)[0])
        if not limits_cause_shortage:
            rate = max(rate, self._dear)
        weighted, self._lost = bound(price, 1, rate, allowed * cost)
        proof.weighted[rate] = max(weighted, proof.weighted.get(rate, -math.inf))

    def _offer(self, plan: Plan) -> None:
        cost, shortage, proof = objective(self._window, plan), plan.shortage * self._is_first, self._proof
        bound = min(max(proof.bound(shortage), 0.0), cost)
        self.incumbent.offer(Solution(plan, cost, bound, "time_limit", shortage_bound=min(proof.shortage, shortage)))
        if self.gap <= self._rules.gap:
            self.incumbent.best = replace(self.incumbent.best, status="optimal")


def _marginal_costs(prices: Prices, price: Floats, per_cost: float, per_shortage: float) -> Floats:
    """[node]: of one more unit, in the flows that are best at these prices on the limits."""
    flows, basis, terms = prices.flows, prices.basis.copy(), prices.terms(price, per_cost, per_shortage)
    sweep_on_two_cores(flows.arcs, basis, terms, prices.products, True)
    (_, tail, head), cost = flows.ends(), flows.costs(price, per_cost, per_shortage)
    more, less = basis.flow < flows.arcs.upper - DUST, basis.flow > DUST
    distance = np.append(np.full(len(flows.supply), np.inf), 0)
    ways = np.r_[tail[more], head[less]], np.r_[head[more], tail[less]], np.r_[cost[more], -cost[less]]
    lower_to_shortest(distance, *ways, 10 * terms.tolerance)
    return distance[:-1]


def _translated(price: Floats, model: Model, flows: Flows, other: Model, its_flows: Flows) -> Floats:
    """From one model's limits to those of another on the same network."""
    by_row, by_its_row = np.zeros(len(model.program.role)), np.zeros(len(other.program.role))
    by_row[flows.rows] = price[:-1]
    for name, rows in other.rows.items():
        if name in model.rows and model.rows[name].where.shape == rows.where.shape:
            by_its_row[rows.span] = rows.pick(model.rows[name].spread(by_row))
    return np.append(by_its_row[its_flows.rows], 0)
