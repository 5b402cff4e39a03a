"""Restates a window in units that suit a solver, whose tolerances are absolute.

Every factor is a power of two, which changes no digit, and is 1 for figures of an ordinary size. With a `usage` of
0.000003 and a capacity of 0.03, the resource's factor is 2¹⁹, and the solver sees 1.57 and 15,729.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from rollplan.models.arrays import Amounts, Floats, Layer, Rates, ever
from rollplan.models.plan import Accounts, Solution
from rollplan.models.problem import Discounts, Problem
from rollplan.models.window import Window

_SMALL, _LARGE = 2.0**-6, 2.0**12
"""Figures are raised if their median is under the first, and lowered if even the least is over the second."""
_CEILING = 2.0**30
"""No figure is raised past this."""
_LEAST_COST = 2.0**-14
"""Some hundreds of times what HiGHS takes for 0."""


@dataclass(frozen=True)
class Scale:
    """How many of the solver's units make one of the project's."""

    goods: float
    """Processes too, so that yields and components stay as they are."""
    space: float
    money: float
    resource: Floats  # [resource]

    @property
    def is_neutral(self) -> bool:
        return self.goods == self.space == self.money == 1 and bool((self.resource == 1).all())

    def of_limit(self, kind: str) -> Floats | float:
        """For one of `limits.KINDS`."""
        return self.resource if kind == "resource" else self.goods if kind == "process" else self.space

    def inverse(self) -> Scale:
        return Scale(1 / self.goods, 1 / self.space, 1 / self.money, 1 / self.resource)

    def applied(self, window: Window) -> Window:
        if self.is_neutral:
            return window
        goods, opening, closing = self.goods, window.opening, window.closing
        on_the_road = _amounts(opening.on_the_road, goods)
        old, stock, backlog = opening.accounts, opening.stock * goods, opening.backlog * goods
        accounts = Accounts(old.claim, old.owed * goods, old.wanted * goods, old.missed * goods)
        opening = replace(opening, stock=stock, backlog=backlog, on_the_road=on_the_road, accounts=accounts)
        opening = replace(opening, allowance=opening.allowance * self.money)
        if closing is not None:
            closing = replace(closing, price=closing.price * (self.money / goods), limit=closing.limit * goods)
        tiers = window.tiers and window.tiers.scaled(goods, self.money)
        return replace(window, problem=self._problem(window.problem), opening=opening, closing=closing, tiers=tiers)

    def undone(self, solution: Solution) -> Solution:
        if self.is_neutral:
            return solution
        plan, goods, money = solution.plan, self.goods, self.money
        if goods != 1:
            plan = replace(
                plan,
                shipments=replace(plan.shipments, quantity=plan.shipments.quantity / goods),
                **{name: getattr(plan, name) / goods for name in ("made", "stock", "backlog", "lost", "served")},
            )
        prices = solution.prices and {kind: p * self.of_limit(kind) / money for kind, p in solution.prices.items()}
        return replace(
            solution,
            plan=plan,
            objective=solution.objective / money,
            bound=solution.bound / money,
            prices=prices,
            shortage_bound=solution.shortage_bound / goods,
            spent=solution.spent / money,
            unfrozen=None if solution.unfrozen is None else solution.unfrozen / goods,
        )

    def _problem(self, problem: Problem) -> Problem:
        goods, space, money, lanes, processes = self.goods, self.space, self.money, problem.lanes, problem.processes
        draws, periods = processes.draws, len(problem.periods)
        return replace(
            problem,
            space=problem.space * (space / goods),
            demand=_amounts(problem.demand, goods),
            demand_by_priority=problem.demand_by_priority and _amounts(problem.demand_by_priority, goods),
            supply=_amounts(problem.supply, goods),
            last=problem.last and problem.last.scaled(goods),
            supply_cost=problem.supply_cost * money,
            holding_cost=_rates(problem.holding_cost, money / goods),
            shortage_cost=_rates(problem.shortage_cost, money / goods),
            safety_stock=_rates(problem.safety_stock, goods),
            safety_penalty=_rates(problem.safety_penalty, money / goods),
            storage=_rates(problem.storage, space),
            overflow_cost=_rates(problem.overflow_cost, money / space),
            resource_capacity=_each(problem.resource_capacity, self.resource, periods),
            overtime_cost=_each(problem.overtime_cost, money / self.resource, periods),
            lanes=replace(
                lanes,
                unit_cost=_rates(lanes.unit_cost, money / goods),
                min_quantity=_rates(lanes.min_quantity, goods),
                multiple=_rates(lanes.multiple, goods),
                capacity=_rates(lanes.capacity, space),
                min_load=_rates(lanes.min_load, space),
                fixed_cost=_rates(lanes.fixed_cost, money),
                container_cost=_rates(lanes.container_cost, money),
                container_size=_rates(lanes.container_size, space),
                discounts=_tiers(lanes.discounts, space, money),
                firm=_amounts(lanes.firm, goods),
            ),
            processes=replace(
                processes,
                capacity=_rates(processes.capacity, goods),
                setup_cost=_rates(processes.setup_cost, money),
                unit_cost=_rates(processes.unit_cost, money / goods),
                min_quantity=_rates(processes.min_quantity, goods),
                multiple=_rates(processes.multiple, goods),
                draws=replace(
                    draws,
                    usage=_each(draws.usage, self.resource[draws.resource] / goods, periods),
                    setup_usage=_each(draws.setup_usage, self.resource[draws.resource], periods),
                ),
                firm=_amounts(processes.firm, goods),
                discounts=_tiers(processes.discounts, goods, money),
            ),
        )


def scale_of(problem: Problem) -> Scale:
    """The same for every window, so that one solve's prices can start the next."""
    lanes, processes, goods = problem.lanes, problem.processes, goods_factor(problem)
    space = _factor(problem.space / goods)
    resource = np.ones(len(problem.resources))
    if resource.size:
        draws = processes.draws
        usage, setups = (
            rates.over(range(len(problem.periods) if rates.varies else 1)) for rates in (draws.usage, draws.setup_usage)
        )
        is_used = np.isin(draws.resource, draws.resource[ever(usage)])
        figures = usage / goods, setups * ~is_used  # setups count where a resource has nothing else
        resource = np.array([_factor(np.vstack(figures)[:, draws.resource == each]) for each in range(len(resource))])
    per_unit = lanes.unit_cost, processes.unit_cost, problem.holding_cost, problem.shortage_cost, problem.safety_penalty
    charges = (
        *((rates, goods) for rates in per_unit),
        *((rates, 1.0) for rates in (lanes.fixed_cost, lanes.container_cost, processes.setup_cost)),
        (problem.overflow_cost, space),
        (_each(problem.overtime_cost, 1 / resource, len(problem.periods)), 1.0),
    )
    costs = [layer.value / per for rates, per in charges for layer in rates.layers]
    return Scale(goods, space, _factor(np.concatenate([np.zeros(0), *costs]), _LEAST_COST), resource)


def goods_factor(problem: Problem) -> float:
    """Whole units fix the unit of goods."""
    return 1.0 if problem.rules.whole_units else _factor(np.append(problem.demand.quantity, problem.supply.quantity))


def _factor(figures: Floats, floor: float = 0.0) -> float:
    """Brings a small median or a large minimum to between 1 and 2, and the minimum up to `floor`."""
    figures = figures[(figures > 0) & np.isfinite(figures)]
    if not figures.size:
        return 1.0
    least, median = figures.min(), np.median(figures[:: 1 + len(figures) // 5000])
    if least > _LARGE:
        return 2.0 ** -math.floor(math.log2(least))
    wanted = max(1 / median if median < _SMALL else 1, floor / least)
    return 2.0 ** math.ceil(math.log2(max(1, min(wanted, _CEILING / 2 / figures.max()))))


def _amounts(amounts: Amounts, factor: float) -> Amounts:
    return amounts if factor == 1 else replace(amounts, quantity=amounts.quantity * factor)


def _rates(rates: Rates, factor: float) -> Rates:
    if factor == 1:
        return rates
    layers = tuple(replace(layer, value=layer.value * factor) for layer in rates.layers)
    return Rates(rates.shape, rates.default * factor, layers)


def _each(rates: Rates, factors: Floats, periods: int) -> Rates:
    """For rates of one axis, with a factor for each entry. Defaults become rows, since each takes its own factor."""
    if (factors == 1).all():
        return rates
    values = rates.over(range(periods if rates.varies else 1)) * factors
    period, entry = np.indices(values.shape).reshape(2, -1)
    return Rates(rates.shape, rates.default, (Layer(period if rates.varies else None, (entry,), values.ravel()),))


def _tiers(tiers: Discounts, volume: float, money: float) -> Discounts:
    return Discounts(tiers.owner, tiers.above * volume, tiers.discount * (money / volume))
