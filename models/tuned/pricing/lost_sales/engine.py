"""Two steps in turn, each of which gives the other what it lacks.

With the lost fractions fixed, each product is a whole network flow, which gives a plan and prices on the shared limits.
At those prices the shelves choose anew which fractions to lose, which also gives a bound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import cycle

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
from rollplan.models.tuned.pricing.lost_sales.crowding import make_room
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
_SWEEPS, _STIFFNESS = 30, 0.5
"""To move the prices to a lower price of shortage."""
_PATIENCE = 2
"""Turns with little gain."""


def solve(window: Window, search: Search) -> Solution | None:
    """None if it finds no plan, which does not prove that there is none."""
    turns, idle, least_gap = _Turns(window, search), 0, math.inf
    for by_run in cycle((False, True)):
        if not turns.take(by_run) or turns.gap <= window.problem.rules.gap or not search.seconds_left:
            break
        idle, least_gap = (0, turns.gap) if turns.gap < 0.9 * least_gap else (idle + 1, least_gap)
        if idle >= _PATIENCE:
            break
    return turns.best


class _Turns:
    def __init__(self, window: Window, search: Search) -> None:
        self._window, self._search, self._rules = window, search, window.problem.rules
        self._is_first = self._rules.service == "first"
        self._incumbent, self._proof = Incumbent(self._rules, search.keep), Proof()
        self._last: _Flowed | None = None
        self._start_on(first_network(window))

    @property
    def gap(self) -> float:
        best = self._incumbent.best
        return math.inf if best is None else self._proof.gap(best.objective, best.plan.shortage * self._is_first)

    @property
    def best(self) -> Solution | None:
        best = self._incumbent.best
        return replace(best, status="optimal") if best and self.gap <= self._rules.gap else best

    def take(self, by_run: bool) -> bool:
        """Tells whether there was a plan. `by_run` is as for `Whole`."""
        while True:
            whole, network = self._in_whole_units(by_run), self._halves.model.network
            model = Model(whole.window, may_be_short=True, network=network)
            rounds = self._solve_flows(whole, model)
            if rounds.gap <= rounds.goal.gap or not rounds.spills or not self._search.seconds_left:
                break
            spilled = model.goods.spilled.spread(rounds.flows.moved(rounds.prices.basis.flow))
            self._start_on(widened(self._window, network, ever(spilled > DUST)))
        if rounds.values is None or (plan := whole.carried_over(model.plan(rounds.values))) is None:
            return False
        self._offer(plan)
        self._last = _Flowed(model, rounds, plan)
        if self.gap > self._rules.gap:
            self._choose_fractions(self._last)
            self._offer(self._incumbent.best.plan if self._incumbent.best else plan)
        return True

    def _start_on(self, network: Network) -> None:
        """With what the shelves would lose if no limit were shared, at the prices of a plan in fractions."""
        self._halves = halves = Halves(Model(self._window, may_be_short=True, network=network))
        prices, goods = Prices(halves.flows), halves.model.goods
        self._dear = prices.per_shortage = _DEAR_SHORTAGE * prices.dearest * self._is_first
        prices.start()  # if that fails, so will the whole flows
        self._last = None
        self._crowded = np.zeros(len(self._window.problem.sites), dtype=bool)
        self._rent = np.zeros(len(halves.flows.capacity))
        """[limit]: of the crowded sites, for the price of shortage in `_chosen_at`."""
        self._chosen_at = prices.price, self._dear, _marginal_costs(prices, prices.price, 1, self._dear)
        """The prices of the limits, of shortage and of goods, at which the shelves last chose."""
        shelves = halves.shelves(halves.flows.costs(prices.price, 1, self._dear), None)
        self._lost = goods.deficit.spread(halves.flows.moved(prices.basis.flow))
        self._lost[:, shelves.buffers] = shelves.lost(shelves.offer(self._chosen_at[2]).flow.sum(axis=1)).T

    def _in_whole_units(self, by_run: bool) -> Whole:
        halves, model = self._halves, self._halves.model
        whole = Whole(self._window, model.network, self._lost)
        self._crowded |= whole.crowded
        if by_run and not self._crowded.any():
            wider = Whole(self._window, model.network, self._lost, by_run)
            return whole if wider.crowded.any() else wider
        if not self._crowded.any():
            return whole
        price, rate, marginal = self._chosen_at
        shelves = halves.shelves(halves.flows.costs(price, 1, rate), None)
        lost, rent = make_room(model.goods, shelves, marginal, self._crowded, lambda: self._search.seconds_left)
        by_row = np.zeros(len(model.program.role))
        by_row[model.rows["storage"].span] = model.rows["storage"].pick(rent)
        self._rent = np.append(by_row[halves.flows.rows], 0)
        return Whole(self._window, model.network, np.where(self._crowded[model.network.site], lost, self._lost))

    def _solve_flows(self, whole: Whole, model: Model) -> Rounds:
        def keep(values: Floats, _: float) -> None:
            if self._search.keep and (plan := whole.carried_over(model.plan(values))):
                self._offer(plan)

        search, last = self._search.sharing(0.5), self._last
        overtime = max(self._search.deadline, search.overtime) if self._incumbent.best is None else -math.inf
        rounds = rounds_of(model, Goal(_FLOWS_SHARE * self._rules.gap, search.deadline, keep, overtime=overtime))
        if last is None:
            rounds.run(patience=1)
        else:
            price, rate = last.rounds.best_prices
            rounds.run(patience=1, start=(last.translated(price, model, rounds.flows), rate))
        return rounds

    def _choose_fractions(self, last: _Flowed) -> None:
        """Where service comes first, the shortage has a bound of its own, and is then given a high price."""
        (price, rate), proof, gap = last.rounds.best_prices, self._proof, self._rules.gap
        limits_cause_shortage, shortage = last.rounds.worth() is None, last.plan.shortage * self._is_first
        rent = self._rent / (self._chosen_at[1] or 1)  # per unit short, if that has a price
        if shortage > proof.shortage * (1 + gap) + DUST:
            least = self._share_out(last, price / rate * limits_cause_shortage, rent, 0, 1)[0]
            proof.shortage = max(proof.shortage, least)
        high = rate if limits_cause_shortage else max(rate, self._dear)
        least, self._lost, self._chosen_at = self._share_out(last, price, rent * (high or 1), 1, high)
        proof.add(high, least)

        # A bound on cost loses the price of each unit of shortage that is not proven, so a low price may prove more.
        cost, prices = objective(self._window, last.plan), last.rounds.prices
        if self._is_first and high * (shortage - proof.shortage) > gap * cost and self._search.seconds_left:
            low = prices.dearest
            if limits_cause_shortage:
                prices.price, prices.per_shortage = price, rate
                prices.raise_shortage_price(low / rate)
                price = prices.settle(_SWEEPS, _STIFFNESS, lambda: not self._search.seconds_left)
            proof.add(low, self._share_out(last, price, rent * low, 1, low)[0])

    def _share_out(
        self, last: _Flowed, price: Floats, rent: Floats, per_cost: float, per_shortage: float
    ) -> tuple[float, Floats, tuple[Floats, float, Floats]]:
        """A bound on `per_cost` × cost + `per_shortage` × shortage, the sales to lose for it, and its prices."""
        flows, plan = self._halves.flows, last.plan
        own = flows.allowed(last.translated(price, self._halves.model, flows), per_cost)
        shelves = self._halves.shelves(flows.costs(own + rent, per_cost, per_shortage), plan)
        marginal = _marginal_costs(last.rounds.prices, price, per_cost, per_shortage)
        allowed = _MASTER_SHARE * self._rules.gap * (objective(self._window, plan) if per_cost else plan.shortage)
        least, lost = share_out(shelves, marginal, plan.lost, allowed, lambda: self._search.seconds_left)
        return least + flows.constant_at(own + rent, per_cost, per_shortage), lost, (own, per_shortage, marginal)

    def _offer(self, plan: Plan) -> None:
        cost, shortage, proof = objective(self._window, plan), plan.shortage * self._is_first, self._proof
        bound = min(max(proof.bound(shortage), 0.0), cost)
        self._incumbent.offer(Solution(plan, cost, bound, "time_limit", shortage_bound=min(proof.shortage, shortage)))


@dataclass(frozen=True)
class _Flowed:
    """The first step's model in whole units, its solve, and the true plan."""

    model: Model
    rounds: Rounds
    plan: Plan

    def translated(self, price: Floats, other: Model, flows: Flows) -> Floats:
        """From this model's limits to those of another on the same network."""
        own = self.model.rows
        by_row, by_its_row = np.zeros(len(self.model.program.role)), np.zeros(len(other.program.role))
        by_row[self.rounds.flows.rows] = price[:-1]
        for name, rows in other.rows.items():
            if name in own and own[name].where.shape == rows.where.shape:
                by_its_row[rows.span] = rows.pick(own[name].spread(by_row))
        return np.append(by_its_row[flows.rows], 0)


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
