"""Turns decisions into a plan, by working out the stock and shortage that follow from them."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Amounts, Floats, Ints, distinct, places, summed
from rollplan.models.plan import Plan, Shipments, State
from rollplan.models.problem import Problem

DUST = 1e-9
"""A quantity below this is rounding error."""


def shipments_of(problem: Problem, period: Ints, lane: Ints, product: Ints, quantity: Floats) -> Shipments:
    """Drops the empty entries and dates the arrivals."""
    kept = quantity > DUST
    period, lane, product = period[kept], lane[kept], product[kept]
    arrives = period.copy()
    for leaving in distinct(period).tolist() if problem.lanes.lead_time.layers else ():
        now = period == leaving
        (lead_time,) = problem.lanes.lead_time.of(range(leaving, leaving + 1), lane[now], product[now])
        arrives[now] += lead_time.astype(np.int64)
    return Shipments(period, lane, product, quantity[kept], arrives)


def readiness(problem: Problem, periods: range) -> Ints:
    """[period, process]: the period in which a run that starts then gives its output."""
    ready: Ints = np.array(periods)[:, None] + problem.processes.lead_time.over(periods).astype(np.int64)
    return ready


def settle(
    problem: Problem, opening: State, cells: Ints, shipments: Shipments, made: Floats, kept: Floats | None = None
) -> Plan:
    """The plan for the periods of `made` [period, process], from the opening one on. `cells` are its network's.

    Each site serves all it can, save for `kept` [period, buffer]: stock that it holds back though it is short.
    """
    periods = range(opening.period, opening.period + len(made))
    change = change_of(problem, periods, cells, shipments, made)
    inflow = problem.supply.of(periods, cells) + opening.on_the_road.of(periods, cells)
    demand = problem.demand.of(periods, cells)

    stock, short, served = (np.zeros_like(change) for _ in range(3))
    loses = problem.rules.on_shortage == "lost"
    held, owed = opening.of(cells)
    for step in range(len(periods)):
        coming = held + inflow[step]
        there = coming + change[step]
        owed = owed + demand[step]
        dust = DUST + 1e-14 * (coming + owed + np.abs(change[step]))
        serving = np.clip(there if kept is None else there - kept[step], 0, owed)
        served[step] = np.where(owed - serving <= dust, owed, np.where(serving <= dust, 0, serving))
        short[step] = owed - served[step]
        stock[step] = np.where(there - served[step] <= dust, 0, there - served[step])
        held, owed = stock[step], np.zeros_like(owed) if loses else short[step]
    none = np.broadcast_to(0.0, short.shape)
    return Plan(periods, cells, shipments, made, stock, none if loses else short, short if loses else none, served)


def reserved(problem: Problem, opening: State, cells: Ints, shipments: Shipments, made: Floats) -> Floats:
    """[period, buffer]: the least stock at each close that leaves later loads and runs their goods."""
    periods = range(opening.period, opening.period + len(made))
    inflow = problem.supply.of(periods, cells) + opening.on_the_road.of(periods, cells)
    coming, needed = inflow + change_of(problem, periods, cells, shipments, made), np.zeros(inflow.shape)
    for step in reversed(range(len(periods) - 1)):
        needed[step] = np.maximum(0, needed[step + 1] - coming[step + 1])
    return needed


Moves = tuple[Ints, Ints, Floats]
"""Periods, cells and quantities."""


def _taken(problem: Problem, periods: range, shipments: Shipments, made: Floats) -> list[Moves]:
    process, cell, share = problem.inputs
    step, entry = np.nonzero(made[:, process])
    left = problem.lanes.origin[shipments.lane] * len(problem.products) + shipments.product
    used = made[step, process[entry]] * share[entry]
    return [(shipments.period, left, -shipments.quantity), (step + periods.start, cell[entry], -used)]


def _given(problem: Problem, periods: range, shipments: Shipments, made: Floats) -> list[Moves]:
    process, cell, share = problem.outputs
    step, entry = np.nonzero(made[:, process])
    reached = problem.lanes.destination[shipments.lane] * len(problem.products) + shipments.product
    ready, output = readiness(problem, periods)[step, process[entry]], made[step, process[entry]] * share[entry]
    return [(shipments.arrives, reached, shipments.quantity), (ready, cell[entry], output)]


def _joined(moves: list[Moves]) -> Moves:
    period, cell = (np.concatenate([move[n] for move in moves], dtype=np.int64) for n in (0, 1))
    return period, cell, np.concatenate([move[2] for move in moves])


def change_of(problem: Problem, periods: range, cells: Ints, shipments: Shipments, made: Floats) -> Floats:
    """[period, buffer]: what arrives and is made, less what leaves and is used."""
    decided = problem, periods, shipments, made
    return _spread(_joined(_taken(*decided) + _given(*decided)), periods, cells)


def _spread(moves: Moves, periods: range, cells: Ints) -> Floats:
    """[period, buffer]"""
    period, cell, quantity = moves
    if (outside := period >= periods.stop).any():
        period, cell, quantity = period[~outside], cell[~outside], quantity[~outside]
    buffer = places(cells, cell)
    if (buffer < 0).any():
        raise ValueError("The plan moves goods where its network has no buffer.")
    where = (period - periods.start) * len(cells) + buffer
    return summed(quantity, where, len(periods) * len(cells)).reshape(len(periods), len(cells))


def movements(problem: Problem, opening: State, plan: Plan) -> dict[str, Floats]:
    """[period, buffer] for each way in which goods come and go, but for being served."""
    periods, cells = plan.periods, plan.cell
    decided = problem, periods, plan.shipments, plan.made
    shipped, consumed, arrived, made = (_spread(moves, periods, cells) for moves in _taken(*decided) + _given(*decided))
    coming = opening.on_the_road.of(periods, cells)
    finished = opening.under_way.of(periods, cells) if opening.under_way else np.zeros_like(coming)
    return {
        "supply": problem.supply.of(periods, cells),
        "made": made + finished,
        "consumed": np.abs(consumed),
        "arrived": arrived + np.where(coming - finished > 1e-14 * coming, coming - finished, 0),
        "shipped": np.abs(shipped),
    }


def close(problem: Problem, opening: State, plan: Plan) -> State:
    """The state that a plan leaves, with the goods on the road and the runs under way."""
    stop, left = plan.periods.stop, (plan.stock[-1] > 0) | (plan.backlog[-1] > 0)
    loads, runs = _given(problem, plan.periods, plan.shipments, plan.made)

    def still_coming(old: Amounts | None, *new: Moves) -> Amounts:
        period, cell, quantity = _joined([(old.period, old.cell, old.quantity), *new] if old else list(new))
        later = np.flatnonzero(period >= stop)
        later = later[np.argsort(period[later], kind="stable")]
        return Amounts(opening.on_the_road.shape, period[later], cell[later], quantity[later])

    on_the_road, under_way = still_coming(opening.on_the_road, loads, runs), still_coming(opening.under_way, runs)
    return State(stop, plan.cell[left], plan.stock[-1, left], plan.backlog[-1, left], on_the_road, under_way=under_way)
