"""When no plan exists: the smallest changes to the data that would give one."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack

from rollplan.models.arrays import Floats
from rollplan.models.network import Network
from rollplan.models.scaling import Scale
from rollplan.models.search import Search
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.program import TOLERANCE, Kind, Program
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.optimum import optimise
from rollplan.models.tuned.solver.shortage import shortage_alone
from rollplan.models.window import Window

_EASED = {
    **dict.fromkeys(("storage", "lane", "process", "resource", "closing"), -1),
    **dict.fromkeys(("min_load", "lot_minimum", "setup_minimum"), 1),
}
"""The rows that may give way, and the sign of the slack that lets them."""
_SHOWN = 20
_OR_SHORT = ", or allow a shortage"


def why_no_plan(window: Window, search: Search, scale: Scale) -> str:
    """`scale` has been applied to the window. The changes are given in the project's own units."""
    periods = window.problem.periods[window.opening.period : window.stop]
    span = f"period {periods[0]}" if len(periods) == 1 else f"periods {periods[0]} to {periods[-1]}"
    changes = _smallest_changes(window, window.network, scale, min(search.deadline, time.monotonic() + 60))
    if not changes:
        return f"No plan exists for {span}, and the time ran out before the limits at fault were found."
    more = [f"and {len(changes) - _SHOWN} more"] if len(changes) > _SHOWN else []
    listed = "".join(f"\n- {change}" for change in changes[:_SHOWN] + more)
    note = ""
    if window.closing is not None:
        note = "\nUnder two-stage, a destination stores no more than its next demand; lookahead has no such rule."
    elif window.opening.period > window.problem.committed.start:
        note = "\nThis follows from the periods already planned. Looking further ahead may avoid it."
    return f"No plan exists for {span}. The smallest changes that would give one, taken together:{listed}{note}"


def _smallest_changes(window: Window, network: Network, scale: Scale, deadline: float) -> list[str]:
    model = Model(_with_demand_to_cut(window), may_be_short=True, limited=False, network=network)
    program = shortage_alone(model.program)
    if window.problem.rules.on_shortage != "fail":
        program = replace(program, cost=np.zeros_like(program.cost))
    eased = {name: model.rows[name] for name in _EASED if name in model.rows}
    rows = np.concatenate([block.numbers for block in eased.values()])
    signs = np.concatenate([np.full(block.size, float(_EASED[name])) for name, block in eased.items()])
    slack = csc_array((signs, (rows, np.arange(len(rows)))), (len(program.balance), len(rows)))
    # A firm load or run gives way by a column that runs against it.
    starts = np.r_[model.goods.shipped.numbers, model.goods.made.numbers]
    firm = starts[program.lower[starts] > 0]
    given_up = -program.matrix[:, firm]
    program = _extended(program, slack, np.full(len(rows), np.inf), Kind.REAL)
    program = _extended(program, given_up, program.lower[firm], model.goods.units)

    values = optimise(program, Goal(1e-4, deadline)).values
    if values is None:
        return []
    if model.spills(values):
        return _smallest_changes(window, model.wider_network(values), scale, deadline)
    own, by_row, by_column = len(model.program.cost), np.zeros(len(program.balance)), np.zeros(len(program.cost))
    by_row[rows], by_column[firm] = values[own : own + len(rows)], values[own + len(rows) :]
    amounts = {name: block.spread(by_row) for name, block in eased.items()}
    amounts |= _above_the_stated(model, amounts, by_column)
    if window.problem.rules.on_shortage == "fail":
        short = model.goods.shortage(values)
        amounts["demand"] = np.minimum(short, window.problem.demand.of(window.periods, network.cell))
        amounts["backlog"] = short - amounts["demand"]
    return [line for name, amount in amounts.items() for line in _described(model, name, amount, scale)]


def _with_demand_to_cut(window: Window) -> Window:
    """Demand that is not asked for is like a lost sale. Unlike a backlog, it takes no goods that come later."""
    problem = window.problem
    if problem.rules.on_shortage != "fail":
        return window
    return replace(window, problem=replace(problem, rules=replace(problem.rules, on_shortage="lost")))


def _above_the_stated(model: Model, slack: dict[str, Floats], given_up: Floats) -> dict[str, Floats]:
    """By how much the firm orders and minimums must fall as they were stated, before they were raised to a lot."""
    goods, periods, network = model.goods, model.window.periods, model.network
    lanes, processes = model.window.problem.lanes, model.window.problem.processes
    loads, runs = lanes.firm.of(periods, network.leg), processes.firm.of(periods, np.arange(len(processes)))
    stated = {
        "firm_shipments": (loads, goods.routes.least, goods.shipped.spread(given_up)),
        "firm_production": (runs, goods.runs.least, goods.made.spread(given_up)),
    }
    if "lot_minimum" in slack:
        carried = lanes.min_quantity.of(periods, network.lane, network.carried)
        stated["lot_minimum"] = carried, goods.routes.lots.minimum, slack["lot_minimum"]
        stated["setup_minimum"] = processes.min_quantity.over(periods), goods.runs.lots.minimum, slack["setup_minimum"]
    return {name: (less > TOLERANCE) * (figure - raised + less) for name, (figure, raised, less) in stated.items()}


def _extended(program: Program, matrix: csc_array, upper: Floats, kind: Kind) -> Program:
    count = matrix.shape[1]
    return replace(
        program,
        cost=np.append(program.cost, np.ones(count)),
        service=np.append(program.service, np.zeros(count)),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, upper),
        kind=np.append(program.kind, np.full(count, kind, np.int8)),
        start=np.append(program.start, np.zeros(count, np.int8)),
        matrix=hstack([program.matrix, matrix], format="csc"),
        ceiling=None,
    )


def _figure(amount: float) -> str:
    """Rounded up, so that it is enough: to two decimals or three digits, unless two more make it exact.

    The solver's tolerance must not make 81 into 81.01.
    """
    if amount > 0.5 and abs(amount - round(amount)) < 2e-6:
        amount = round(amount)
    decimals = max(2, 2 - math.floor(math.log10(amount)))
    if abs(amount - round(amount, decimals + 2)) < 1e-9 * min(1, amount):
        decimals += 2
    else:
        amount = math.ceil(amount * 10**decimals) / 10**decimals
    return f"{amount:,.{decimals}f}".rstrip("0").rstrip(".")


def _described(model: Model, name: str, amounts: Floats, scale: Scale) -> Iterator[str]:
    """`amounts` is [period, limit], or by buffer or route."""
    window, problem, network = model.window, model.window.problem, model.network
    by_buffer, by_route = ("closing", "demand", "backlog"), ("firm_shipments", "lot_minimum")
    keys = network.cell if name in by_buffer else network.leg if name in by_route else None
    is_goods = keys is not None or name in ("firm_production", "setup_minimum")
    stated = amounts / (scale.goods if is_goods else scale.of_limit(name))
    for step, column in np.argwhere(amounts > TOLERANCE).tolist():
        what, item = (column, 0) if keys is None else divmod(int(keys[column]), len(problem.products))
        product, amount = problem.products[item], _figure(stated[step, column])
        match name:
            case "storage":
                change = f'sites: give "{problem.sites[what]}" {amount} more capacity, or an overflow_cost'
            case "lane":
                change = f"lanes: give {problem.lane_name(what)} {amount} more capacity"
            case "min_load":
                change = f"lanes: lower the min_load of {problem.lane_name(what)} by {amount}"
            case "process":
                change = f"production: give {problem.process_name(what)} {amount} more capacity"
            case "resource":
                change = f'resources: give "{problem.resources[what]}" {amount} more capacity'
            case "closing":
                change = f'closing_stock: let "{problem.sites[what]}" close with {amount} of "{product}"'
            case "lot_minimum":
                change = f'lanes: lower the min_quantity of "{product}" from {problem.lane_name(what)} by {amount}'
            case "setup_minimum":
                change = f"production: lower the min_quantity of {problem.process_name(what)} by {amount}"
            case "firm_production":
                change = f"firm_production: start {amount} less of {problem.process_name(what)}"
            case "firm_shipments":
                change = f'firm_shipments: send {amount} less of "{product}" from {problem.lane_name(what)}'
            case "backlog":
                change = f'stock: take {amount} off the backlog of "{product}" at "{problem.sites[what]}"{_OR_SHORT}'
            case _:
                change = f'demand: ask for {amount} less of "{product}" at "{problem.sites[what]}"{_OR_SHORT}'
        yield f"period {problem.periods[window.opening.period + step]}, {change}"
