"""Of the plans that serve as well as the cheapest and cost little more, the one that changes least."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.change import ChangePrice, LastPlan
from rollplan.models.costs import objective
from rollplan.models.incumbent import more_short
from rollplan.models.plan import Plan, Solution
from rollplan.models.service import Service
from rollplan.models.window import Window

_HALF_WEIGHT = 4
"""So many periods ahead, a change weighs half as much as in the window's first."""
_UNCOMMITTED = 0.1
"""The weight of a period that this solve does not commit, beside that of one that it does."""


def committed(window: Window) -> range:
    """As `step.commit` takes them."""
    problem, first = window.problem, window.periods.start
    return range(first, problem.committed.stop if window.stop == len(problem.periods) else first + 1)


def weights(window: Window, last: LastPlan) -> Floats:
    """[period]: of a unit that changes."""
    periods = np.array(window.periods)
    counts = np.isin(periods, last.periods) & ~np.isin(periods, window.closed)
    nearness = _HALF_WEIGHT / (_HALF_WEIGHT + periods - periods[0])
    weighted: Floats = counts * nearness * np.where(np.isin(periods, committed(window)), 1, _UNCOMMITTED)
    return weighted


class Choice:
    """`cheapest` is the solve for least cost. `allowance` is what may be spent beyond a tie with it."""

    def __init__(self, window: Window, last: LastPlan, cheapest: Solution, allowance: float) -> None:
        self.window, self.last, self.cheapest, self._allowance = window, last, cheapest, allowance
        self._service = Service(window) if window.problem.ranks_shortage else None
        self._weights = weights(window, last)
        self._least_cost = cheapest.objective
        self._plans = [(self._change_in(cheapest.plan), cheapest.objective, cheapest.plan)]

    @property
    def change(self) -> float:
        """Weighted, of the plan that is chosen so far."""
        return self._chosen[0]

    @property
    def cost(self) -> float:
        return self._chosen[1]

    @property
    def plan(self) -> Plan:
        return self._chosen[2]

    @property
    def budget(self) -> float:
        """The most that a plan may cost. A tie is within `gap` of the bound, or with no proof, of the cheapest."""
        gap, least = self.window.problem.rules.gap, self._least_cost
        if self.cheapest.status != "optimal":
            tie = least * (1 + gap)
        else:
            tie = min(least * (1 + gap), self.cheapest.bound / (1 - gap) if gap < 1 else np.inf)
        return max(tie, least + min(self._allowance, self.window.problem.rules.steady * least))

    @property
    def slack(self) -> float:
        return self.budget - self._least_cost

    def offer(self, plan: Plan | None) -> bool:
        """Tells whether it serves as well and is within the budget."""
        if plan is None or not self.serves_as_well(plan):
            return False
        cost = objective(self.window, plan)
        if self.cheapest.status != "optimal" and self._more_short(plan).any():  # service comes before cost
            self.cheapest, self._least_cost, self._plans = replace(self.proven(plan, cost), spent=0.0), cost, []
        self._least_cost = min(self._least_cost, cost)
        if is_affordable := self._affords(cost):
            self._plans.append((self._change_in(plan), cost, plan))
        return is_affordable

    def serves_as_well(self, plan: Plan) -> bool:
        return bool((self._more_short(plan) <= 0).all())

    def priced(self, price: float, gap: float, budget: float = np.inf) -> Window:
        """The window, at a price for each weighted unit that changes."""
        problem, prices = self.window.problem, price * self._weights
        problem = replace(problem, rules=replace(problem.rules, gap=gap))
        return replace(self.window, problem=problem, change=ChangePrice(prices, prices, budget))

    def solution(self) -> Solution:
        return self.proven(self.plan, self.cost)

    def proven(self, plan: Plan, cost: float) -> Solution:
        """Any plan, with what the solve for least cost has proven of it."""
        cheapest, rules = self.cheapest, self.window.problem.rules
        if plan is cheapest.plan:
            return cheapest
        is_bounded = self.serves_as_well(plan)
        solution = replace(
            cheapest,
            plan=plan,
            objective=cost,
            bound=min(cheapest.bound, cost) * is_bounded,
            shortage_bound=cheapest.shortage_bound * (is_bounded or self._service is None),
            spent=max(0.0, cost - self._least_cost),
        )
        is_near = is_bounded and solution.gap <= max(rules.gap, cheapest.gap) + rules.steady + 1e-9
        return solution if is_near else replace(solution, status="time_limit")

    @property
    def _chosen(self) -> tuple[float, float, Plan]:
        affordable = (each for each in self._plans if self._affords(each[1]))
        return min(affordable, key=lambda each: (round(each[0], 9), each[1]))

    def _more_short(self, plan: Plan) -> Floats:
        return more_short(self.window.problem.rules, self._service, plan, self.cheapest.plan)

    def _affords(self, cost: float) -> bool:
        return cost <= self.budget * (1 + 1e-9) + 1e-7

    def _change_in(self, plan: Plan) -> float:
        return float(self._weights @ self.last.changed(plan))
