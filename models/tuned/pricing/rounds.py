"""Rounds of price changes. One core moves the prices, while the other turns the last round's into a plan and a bound.

Shortage that comes first gets a price, which is raised for as long as it is what keeps the shortage unproven. Effort
is counted in sweeps, so a solve that ends by its gap ends with the same plan on any night.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.pricing.flows import Flows
from rollplan.models.tuned.pricing.prices import Prices
from rollplan.models.tuned.pricing.repair import repair
from rollplan.models.tuned.pricing.simplex import Basis
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.goal import Goal

_SWEEPS, _MORE_SWEEPS, _MOST_SWEEPS = 12, 3, 60
_STIFFNESS = 1.0, 0.3, 0.3, 0.1
"""In turn. Stiff prices move far, and soft ones settle closely."""
_STEP_UP = 4
_DEAREST_SHORTAGE = 1e5
"""In multiples of the highest cost."""
_ROUNDS_WITH_NO_PLAN = 8


@dataclass
class Proof:
    """What holds for every plan."""

    shortage: float = 0.0
    """The least that there can be."""
    weighted: dict[float, float] = field(default_factory=dict)
    """By the price of a shortage: a bound on the cost with that price added."""

    def add(self, rate: float, least: float) -> bool:
        """Tells whether it is the best at this price of a shortage."""
        self.weighted[rate] = max(least, self.weighted.get(rate, -math.inf))
        return self.weighted[rate] == least

    def bound(self, shortage: float) -> float:
        """On the cost of every plan with no more shortage."""
        bounds = (least - (rate * shortage if rate else 0) for rate, least in self.weighted.items())
        return max(bounds, default=-math.inf)

    def gap(self, cost: float, shortage: float) -> float:
        """Of a plan: the larger of those in cost and in shortage."""
        pairs = (cost, self.bound(shortage)), (shortage, self.shortage)
        return max((found - bound - 1e-7 - 1e-12 * found) / max(bound, 1e-12) for found, bound in pairs)


class Rounds:
    def __init__(self, flows: Flows, goal: Goal, service_first: bool) -> None:
        self.flows, self.goal, self.prices = flows, goal, Prices(flows)
        self._service_first = service_first and bool(flows.program.service.any())
        self.values: Floats | None = None
        """The best plan so far, with its `cost`, and its `shortage` if that comes first."""
        self.cost = self.shortage = math.inf
        self.proof = Proof()
        self.is_hopeless = False
        """Whether it is proven that there is no plan."""
        self.best_prices = self.prices.price, 0.0
        """On the limits and on shortage: those that proved most, at the latest price of shortage."""
        self._unavoidable = 0.0
        """The shortage that there would be with no shared limit."""
        self._worth = np.zeros(len(flows.capacity))
        self._judging_seconds = 0.0

    @property
    def bound(self) -> float:
        return self.proof.bound(self.shortage)

    @property
    def gap(self) -> float:
        return math.inf if self.values is None else self.proof.gap(self.cost, self.shortage)

    @property
    def spills(self) -> bool:
        """Whether the flows at the present prices use barred columns."""
        return bool(self.prices.basis.excess[-1] > 1e-7)

    def worth(self) -> Floats | None:
        """[limit]: the cost that one more unit saves, roughly. None where the limits cause shortage too."""
        return None if self.shortage > self._unavoidable * (1 + 1e-9) + 1e-7 else self._worth

    def run(self, patience: float, start: tuple[Floats, float] | None = None) -> None:
        """Until the gap is proven, the time is up, or `patience` rounds have not taken a fifth off the gap.

        It may `start` from the `best_prices` of similar flows.
        """
        if not self._start():
            return
        prices, idle, least_gap = self.prices, 0, math.inf
        if start:
            prices.price, prices.per_shortage = start[0], max(start[1], prices.per_shortage)
            prices.replan()
        # Each four sweeps or so gain a digit at first, so a wide gap is worth an early look.
        sweeps = min(_SWEEPS, max(3, round(-4 * math.log10(self.goal.gap + 1e-9)) - 5))
        price, rate = prices.settle(sweeps, _STIFFNESS[0], self._is_late), prices.per_shortage
        with ThreadPoolExecutor(1) as pool:
            for number in count():
                is_last, spilled, judged_rate = self._is_late(), self.spills, rate
                judged = pool.submit(self._judge, prices.basis.copy(), price, rate)

                def is_over(is_judged: Callable[[], bool] = judged.done) -> bool:
                    return self._is_late() or (is_judged() and self.gap <= self.goal.gap)

                sweeps, rate = min(sweeps + _MORE_SWEEPS, _MOST_SWEEPS), prices.per_shortage
                price = prices.settle(sweeps, _STIFFNESS[number % len(_STIFFNESS)], is_over)
                is_too_cheap = judged.result()
                idle, least_gap = (0, self.gap) if self.gap < 0.8 * least_gap else (idle + 1, least_gap)
                if self.gap <= self.goal.gap or self.is_hopeless or (spilled and self.spills):
                    return
                if is_last or idle >= (_ROUNDS_WITH_NO_PLAN if self.values is None else patience):
                    return
                if is_too_cheap and judged_rate == rate < _DEAREST_SHORTAGE * prices.dearest:
                    prices.raise_shortage_price(_STEP_UP)
                    idle = 0

    def _is_late(self) -> bool:
        """The last round must leave time for its plan to be made."""
        goal = self.goal
        if self.values is None:
            goal = (goal.with_overtime() if self.proof.weighted else goal).until_given_up()
        return goal.seconds_left <= self._judging_seconds

    def _start(self) -> bool:
        """With a price on shortage that no product would pay if it had the limits to itself."""
        prices, flows = self.prices, self.flows
        prices.per_shortage = _STEP_UP * prices.dearest * self._service_first
        while prices.start():
            short = (float(flows.arcs.shortage @ prices.basis.flow) + flows.shortage) * self._service_first
            if short and not self._unavoidable:
                self._prove_shortage(prices.bound(prices.basis, prices.price, 0, 1))
                self._unavoidable = self.proof.shortage
            if (
                short <= self._unavoidable * (1 + 1e-9) + 1e-7
                or prices.per_shortage > _DEAREST_SHORTAGE * prices.dearest
            ):
                return True
            prices.per_shortage *= _STEP_UP
        return False

    def _judge(self, basis: Basis, price: Floats, rate: float) -> bool:
        """Takes the bounds at these prices and the plan nearby. Tells whether shortage needs a higher price."""
        started, prices, flows, program = time.monotonic(), self.prices, self.flows, self.flows.program
        weighted = prices.bound(basis, price, 1, rate)
        if self.proof.add(rate, weighted):
            self.best_prices = price, rate
        values = flows.values(basis.flow) if repair(prices, basis, price, rate) else None
        if values is None or program.excess(values).any():
            # Farkas's lemma: at no cost, a bound above 0 shows that the limits cannot all be kept.
            doubt = 1e-6 * float(price @ (np.abs(flows.capacity) + prices.size))
            self.is_hopeless = self.values is None and prices.bound(basis, price, 0, 0) > doubt
            return False
        cost, shortage = program.value(values), float(program.service @ values) * self._service_first
        if shortage > self.proof.shortage + 1e-7:
            self._prove_shortage(prices.bound(basis, price / rate, 0, 1))
        slack = 1e-9 * (1 + shortage)
        if shortage < self.shortage - slack or (shortage <= self.shortage + slack and cost < self.cost):
            self.values, self.cost, self.shortage = values, cost, shortage
            # A price on a limit with room to spare is what is left of an earlier swing.
            self._worth = price * (-basis.excess < 4 * prices.size * flows.unit + 1e-3 * np.abs(flows.capacity))
        if self.goal.keep and self.gap > self.goal.gap:
            self.goal.keep(values, self.bound)
        self._judging_seconds = time.monotonic() - started
        unproven = self.shortage - self.proof.shortage
        return unproven > self.goal.gap * self.shortage and rate * unproven > 2 * (cost + rate * shortage - weighted)

    def _prove_shortage(self, bound: float) -> None:
        service = self.flows.program.service
        if self.flows.unit and math.isfinite(bound) and ((service == 0) | (service == 1)).all():
            bound = math.ceil(bound - 1e-6 - 1e-12 * abs(bound))
        self.proof.shortage = max(self.proof.shortage, bound)


def rounds_of(model: Model, goal: Goal, program: Program | None = None) -> Rounds:
    """`program` is the model's with other costs or bounds."""
    problem, used = model.window.problem, model.rows.get("only_if_used")
    minimums = None if used is None else (used.numbers, used.pick(problem.lanes.min_load.over(model.window.periods)))
    flows = Flows(program or model.program, barred=model.goods.spilled.span, minimums=minimums)
    return Rounds(flows, goal, problem.rules.service == "first")
