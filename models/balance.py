"""Turns decisions into a plan, by working out the stock and shortage that follow from them."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Amounts, Floats, Ints, places, summed
from rollplan.models.plan import Plan, Shipments, State
from rollplan.models.problem import Problem

DUST = 1e-9
"""A quantity below this is rounding error."""


def shipments_of(problem: Problem, period: Ints, lane: Ints, product: Ints, quantity: Floats) -> Shipments:
    """Drops the empty entries and dates the arrivals."""
    kept = quantity > DUST
    period, lane = period[kept], lane[kept]
    arrives = period.copy()
    if problem.lanes.lead_time.layers and period.size:
        periods = range(period.min(), period.max() + 1)
        arrives += problem.lanes.lead_time.over(periods)[period - periods.start, lane].astype(np.int64)
    return Shipments(period, lane, product[kept], quantity[kept], arrives)


def settle(
    problem: Problem, opening: State, cells: Ints, shipments: Shipments, made: Floats, kept: Floats | None = None
) -> Plan:
    """The plan for the periods of `made` [period, process], from the opening one on. `cells` are its network's.

    Each site serves all it can, save for `kept` [period, buffer]: stock that it holds back though it is short.
    """
    periods = range(opening.period, opening.period + len(made))
    change = _change(problem, periods, cells, shipments, made)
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


def _change(problem: Problem, periods: range, cells: Ints, shipments: Shipments, made: Floats) -> Floats:
    """[period, buffer]: what arrives and is made, less what leaves."""
    lanes, products, inside = problem.lanes, len(problem.products), shipments.arrives < periods.stop
    process, output, share = problem.outputs
    step, entry = np.nonzero(made[:, process])
    reached = lanes.destination[shipments.lane] * products + shipments.product
    moves = (
        (shipments.period, lanes.origin[shipments.lane] * products + shipments.product, -shipments.quantity),
        (shipments.arrives[inside], reached[inside], shipments.quantity[inside]),
        (step + periods.start, output[entry], made[step, process[entry]] * share[entry]),
    )
    period, cell = (np.concatenate([move[n] for move in moves], dtype=np.int64) for n in (0, 1))
    quantity = np.concatenate([move[2] for move in moves])
    buffer = places(cells, cell)
    if (buffer < 0).any():
        raise ValueError("The plan moves goods where its network has no buffer.")
    where = (period - periods.start) * len(cells) + buffer
    return summed(quantity, where, len(periods) * len(cells)).reshape(len(periods), len(cells))


def close(problem: Problem, opening: State, plan: Plan) -> State:
    """The state that a plan leaves, goods on the road included."""
    stop, old, new = plan.periods.stop, opening.on_the_road, plan.shipments
    period = np.concatenate([old.period, new.arrives])
    cell = np.concatenate([old.cell, problem.lanes.destination[new.lane] * len(problem.products) + new.product])
    quantity = np.concatenate([old.quantity, new.quantity])
    later = np.flatnonzero(period >= stop)
    later = later[np.argsort(period[later], kind="stable")]
    on_the_road = Amounts(old.shape, period[later], cell[later], quantity[later])
    left = (plan.stock[-1] > 0) | (plan.backlog[-1] > 0)
    return State(stop, plan.cell[left], plan.stock[-1, left], plan.backlog[-1, left], on_the_road)
