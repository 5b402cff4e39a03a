"""The variables that all three models share, and the sums that their equations are written in."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo

from rollplan.models.activities import Activities
from rollplan.models.arrays import Floats, Rates
from rollplan.models.balance import settle, shipments_of
from rollplan.models.plan import Plan
from rollplan.models.window import Closing, Window

Term: TypeAlias = Any
"""A Pyomo variable, expression or relation. Pyomo has no types."""

NOISE = 1e-7
"""Solvers meet a constraint to within this."""


@dataclass(frozen=True)
class Gate:
    """Quantities that must be 0 while an integer variable is."""

    switch: Term
    quantities: list[Term]
    most: float
    """Their big-M."""

    @property
    def leak(self) -> float:
        """What the solver let through with the switch a hair above 0."""
        return sum(map(value_of, self.quantities)) if round(value_of(self.switch)) == 0 else 0.0


class Goods:
    """A Pyomo model with variables and no constraints. In every index, t counts from the window's first period."""

    def __init__(self, window: Window) -> None:
        self.window, self.problem = window, window.problem
        problem, periods = window.problem, window.periods
        self.model = model = pyo.ConcreteModel()
        self.gates: list[Gate] = []
        self.quantity = pyo.NonNegativeIntegers if problem.rules.whole_units else pyo.NonNegativeReals
        self.network = network = window.whole_network()
        """Nothing is pruned but what no goods can reach, which makes this engine a check on the tuned one."""
        self.opening_stock, self.opening_backlog = window.opening.of(network.cell)  # [buffer]
        self.inflow = window.inflow(network.cell)  # [t, buffer]
        self.demand = problem.demand.of(periods, network.cell)  # [t, buffer]
        self.storage = problem.storage.over(periods)  # [t, site]
        self.rent = problem.overflow_cost.over(periods)  # [t, site]
        self.routes, self.runs = window.routes(network), window.runs(network)
        unlimited = Closing(network, np.zeros(len(network.cell)), np.full(len(network.cell), np.inf))
        self.stock_price, self.stock_limit = (window.closing or unlimited).of(network.cell)  # [buffer]

        self.cells = list(product(*map(range, self.demand.shape)))
        """Every t and buffer."""
        self.limited = indices(np.isfinite(self.storage) & np.isin(range(len(problem.sites)), network.site))
        """Each t and site with buffers and a limit on storage."""
        self._leaving: dict[tuple[int, int], list[Term]] = defaultdict(list)
        self._arriving: dict[tuple[int, int], list[Term]] = defaultdict(list)
        self.add_quantities("ship", self.routes, self.routes.most)
        model.stock = pyo.Var(self.cells, domain=pyo.NonNegativeReals)
        model.serve = pyo.Var(self.cells, domain=pyo.NonNegativeReals)
        model.short = pyo.Var(self.cells, bounds=(0, 0 if problem.rules.on_shortage == "fail" else None))
        model.rented = pyo.Var(indices(np.isfinite(self.storage + self.rent)), domain=pyo.NonNegativeReals)

    def add_quantities(self, name: str, kind: Activities, most: Floats) -> None:
        """A variable [t, activity] for what starts, which `leaving` and `arriving` then count."""
        quantities = pyo.Var(
            indices((most > 0) | (kind.least > 0)),
            domain=self.quantity,
            bounds=lambda _, *key: (float(kind.least[key]), float(most[key])),
        )
        self.model.add_component(name, quantities)
        for (t, activity), quantity in quantities.items():
            ends = kind.ends[t, activity]
            for terms, when, shares in ((self._leaving, t, kind.takes), (self._arriving, ends, kind.gives)):
                for entry in range(*shares.indptr[activity : activity + 2]):
                    terms[when, shares.indices[entry]].append(float(shares.data[entry]) * quantity)

    def rates(self, rates: Rates) -> Floats:
        """[t, buffer]"""
        return rates.of_cells(self.window.periods, self.network.cell)

    def at_hand(self, t: int, buffer: int) -> Term:
        """The opening stock, and what comes in whatever the plan."""
        opening = self.model.stock[t - 1, buffer] if t else self.opening_stock[buffer]
        return opening + self.inflow[t, buffer]

    def owed(self, t: int, buffer: int) -> Term:
        """The period's demand, and the backlog that it opens with."""
        if t == 0:
            return self.opening_backlog[buffer] + self.demand[t, buffer]
        carries = self.problem.rules.on_shortage == "backlog"
        return (self.model.short[t - 1, buffer] if carries else 0) + self.demand[t, buffer]

    def arriving(self, t: int, buffer: int) -> Term:
        """Loads that arrive, and the output of runs that end."""
        return sum(self._arriving.get((t, buffer), ()))

    def leaving(self, t: int, buffer: int) -> Term:
        """Loads that leave, and the components of runs that start."""
        return sum(self._leaving.get((t, buffer), ()))

    def fits(self, model: Term, t: int, site: int) -> Term:
        """The rule that closing stock fits the site's own space and what it rents."""
        buffers, space = range(*np.searchsorted(self.network.site, [site, site + 1])), self.problem.space
        used = sum(float(space[self.network.product[buffer]]) * model.stock[t, buffer] for buffer in buffers)
        rented = model.rented[t, site] if np.isfinite(self.rent[t, site]) else 0
        return used - rented <= self.storage[t, site]

    def is_empty(self, model: Term, *cell: int) -> Term:
        return model.stock[cell] == 0

    def closing_cells(self, chosen: Any) -> list[tuple[int, ...]]:
        """The last t, with each buffer for which `chosen` [buffer] is true."""
        return [(len(self.demand) - 1, *cell) for cell in indices(np.broadcast_to(chosen, self.demand.shape[1:]))]

    def freight(self) -> Term:
        """The cost per unit of all shipments."""
        return priced(self.model.ship, self.routes.cost)

    def inventory_cost(self) -> Term:
        """Holding, shortage and rent."""
        model, problem = self.model, self.problem
        return (
            priced(model.stock, self.rates(problem.holding_cost))
            + priced(model.short, self.rates(problem.shortage_cost))
            + priced(model.rented, self.rent)
        )

    def closing_price(self) -> Term:
        price = self.stock_price
        return sum(price[buffer] * self.model.stock[t, buffer] for t, buffer in self.closing_cells(price != 0))

    def plan(self) -> Plan:
        """The plan that the variables' values stand for."""
        model, problem, periods = self.model, self.problem, self.window.periods
        for gate in self.gates:
            if round(value_of(gate.switch)) == 0:
                for quantity in gate.quantities:
                    quantity.set_value(0, skip_validation=True)
        whole = problem.rules.whole_units
        shipped = _array_of(model.ship, self.routes.most.shape, whole)
        made = _array_of(getattr(model, "make", {}), (len(periods), len(problem.processes)), whole)
        stock, short = (_array_of(variable, self.demand.shape) for variable in (model.stock, model.short))
        kept = np.where((stock > NOISE) & (short > NOISE), stock, 0.0)
        # At the window's close, only safety stock or a hedge can be a reason to hold goods back.
        kept[-1] = np.minimum(kept[-1], self.window.worth_keeping(self.network.cell)[-1])
        t, route = np.nonzero(shipped)
        lane, item = self.network.lane[route], self.network.carried[route]
        shipments = shipments_of(problem, t + periods.start, lane, item, shipped[t, route])
        return settle(problem, self.window.opening, self.network.cell, shipments, made, kept)


def indices(chosen: Any) -> list[tuple[int, ...]]:
    return [tuple(index) for index in np.argwhere(chosen).tolist()]


def priced(variable: Term, price: Floats) -> Term:
    return sum(float(price[key]) * entry for key, entry in variable.items() if 0 < price[key] < np.inf)


def value_of(variable: Term) -> float:
    """Within its bounds. A solver gives no value to a variable that the model does not mention."""
    low, high = variable.bounds
    return float(min(max(variable.value or 0, low), np.inf if high is None else high))


def _array_of(variable: Term, shape: tuple[int, ...], whole: bool = False) -> Floats:
    values = np.zeros(shape)
    for key, entry in variable.items():
        values[key] = value_of(entry)
    tidy = np.round(values, 0 if whole else 6)
    return tidy if whole else np.where(np.abs(values - tidy) < 1e-11, tidy, values)
