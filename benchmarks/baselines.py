"""What a user would write without rollplan. Each takes a window's data and gives a `Measured`."""

from __future__ import annotations

import time

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

from benchmarks.linear import LinearProgram, Measured
from rollplan.models.window import Window


def _grid(amounts, periods):
    return amounts.of(periods, np.arange(np.prod(amounts.shape))).reshape(len(periods), *amounts.shape)


def _paper_data(window: Window):
    """A, B, next B, C, the two costs of stock, P, Q and M, for a network with every lane open."""
    problem, period = window.problem, window.opening.period
    origins, markets = np.unique(problem.lanes.origin), np.unique(problem.lanes.destination)
    holding, room = problem.holding_cost.at(period), problem.storage.at(period)
    freight = problem.lanes.unit_cost.at(period).reshape(len(origins), len(markets), -1)
    price, limit = (each.reshape(holding.shape) for each in window.closing.of(np.arange(holding.size)))
    supply, demand = (_grid(amounts, window.periods)[0] for amounts in (problem.supply, problem.demand))
    return (
        *(supply[origins], demand[markets], limit[markets]),
        *(freight, (holding + price)[origins], holding[markets]),
        *(room[origins], room[markets], problem.space),
    )


def plain_pyomo(window: Window, time_limit: float) -> Measured:
    """The two-stage paper's integer model (3) to (9) as printed, solved by HiGHS with its defaults."""
    supply, demand, later, freight, keeping, holding, at_origin, at_market, space = _paper_data(window)
    origins, markets, products = map(range, freight.shape)
    started = time.perf_counter()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(origins, markets, products, domain=pyo.NonNegativeIntegers)
    m.v = pyo.Var(origins, markets, products, domain=pyo.NonNegativeIntegers)
    m.kept = pyo.Var(origins, products, domain=pyo.NonNegativeIntegers)
    m.cost = pyo.Objective(
        expr=sum(freight[i, j, k] * m.x[i, j, k] + (freight[i, j, k] + holding[j, k]) * m.v[i, j, k] for i, j, k in m.x)
        + sum(keeping[i, k] * m.kept[i, k] for i, k in m.kept)
    )
    m.rows = pyo.ConstraintList()
    for i, k in m.kept:
        m.rows.add(sum(m.x[i, j, k] + m.v[i, j, k] for j in markets) + m.kept[i, k] == supply[i, k])
    for j, k in np.ndindex(demand.shape):
        m.rows.add(sum(m.x[i, j, k] for i in origins) == demand[j, k])
        m.rows.add(sum(m.v[i, j, k] for i in origins) <= later[j, k])
    for i in origins:
        m.rows.add(sum(space[k] * m.kept[i, k] for k in products) <= at_origin[i])
    for j in markets:
        m.rows.add(sum(space[k] * m.v[i, j, k] for i in origins for k in products) <= at_market[j])
    return solve_pyomo(m, started, time_limit)


def solve_pyomo(model, started: float, time_limit: float) -> Measured:
    solver = Highs()
    solver.config.time_limit, solver.config.load_solution = time_limit, False
    result = solver.solve(model)
    seconds, finished = time.perf_counter() - started, result.termination_condition.name == "optimal"
    if (cost := result.best_feasible_objective) is None:
        return Measured(seconds, np.inf, np.inf, finished=False)
    return Measured(seconds, cost, (cost - result.best_objective_bound) / cost, finished)


def plain_relaxation(window: Window, time_limit: float) -> Measured:
    """The same model in fractions, as arrays."""
    supply, demand, later, freight, keeping, holding, at_origin, at_market, space = _paper_data(window)
    started, lp = time.perf_counter(), LinearProgram()
    x, v, kept = lp.columns(freight), lp.columns(freight + holding), lp.columns(keeping)
    supplied = lp.rows(supply, equal=True)
    lp.enter(supplied[:, None], x)
    lp.enter(supplied[:, None], v)
    lp.enter(supplied, kept)
    lp.enter(lp.rows(demand, equal=True), x)
    lp.enter(lp.rows(later), v)
    lp.enter(lp.rows(at_origin)[:, None], kept, space)
    lp.enter(lp.rows(at_market)[:, None], v, space)
    return lp.solve(started, time_limit)


def plain_lookahead_relaxation(window: Window, time_limit: float) -> Measured:
    """Flows and stock alone, in fractions, over a window with no lead times or production."""
    problem, periods, lanes = window.problem, window.periods, window.problem.lanes
    started, lp = time.perf_counter(), LinearProgram()
    net = _grid(problem.supply, periods) - _grid(problem.demand, periods)
    net[0].flat[window.opening.cell] += window.opening.stock
    freight, room = lanes.unit_cost.over(periods), problem.storage.over(periods)
    step, lane, product = np.nonzero(np.isfinite(freight))
    flow, stock = lp.columns(freight[step, lane, product]), lp.columns(problem.holding_cost.over(periods))
    balance = lp.rows(net, equal=True)
    lp.enter(balance[step, lanes.origin[lane], product], flow)
    lp.enter(balance[step, lanes.destination[lane], product], flow, -1.0)
    lp.enter(balance, stock)
    lp.enter(balance[1:], stock[:-1], -1.0)
    lp.enter(lp.rows(room)[:, :, None], stock, problem.space)
    return lp.solve(started, time_limit)
