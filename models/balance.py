"""Turns decisions into a plan, by working out the stock and shortage that follow from them."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Amounts, Floats, Ints
from rollplan.models.plan import Plan, Shipments, State
from rollplan.models.problem import Problem

DUST = 1e-9
"""A quantity below this is rounding error."""


def shipments_of(problem: Problem, period: Ints, lane: Ints, product: Ints, quantity: Floats) -> Shipments:
    """Drops the empty entries and dates the arrivals."""
    kept = quantity > DUST
    period, lane = period[kept], lane[kept]
    arrives = period.copy()
    if problem.lanes.lead_time.layers:
        for departure in np.unique(period):
            leaving = period == departure
            arrives[leaving] += problem.lanes.lead_time.at(departure)[lane[leaving]].astype(np.int64)
    return Shipments(period, lane, product[kept], quantity[kept], arrives)


def settle(problem: Problem, opening: State, shipments: Shipments, made: Floats, kept: Floats | None = None) -> Plan:
    """The plan for the periods of `made` [period, process], from the opening one on.

    Each site serves all it can, save for `kept` [period, site, product]: stock that it holds back though it is short.
    """
    periods = range(opening.period, opening.period + len(made))
    change = np.zeros((len(periods), *opening.stock.shape))
    lanes, inside = problem.lanes, shipments.arrives < periods.stop
    leaving = shipments.period - periods.start, lanes.origin[shipments.lane], shipments.product
    np.subtract.at(change, leaving, shipments.quantity)
    arriving = shipments.arrives - periods.start, lanes.destination[shipments.lane], shipments.product
    np.add.at(change, tuple(index[inside] for index in arriving), shipments.quantity[inside])

    stock, short, served = (np.zeros_like(change) for _ in range(3))
    loses = problem.rules.on_shortage == "lost"
    held, owed = opening.stock, opening.backlog
    for step, period in enumerate(periods):
        np.add.at(change[step], problem.processes.site, made[step][:, None] * problem.processes.yields)
        coming = held + problem.supply.at(period) + opening.on_the_road.at(period)
        there = coming + change[step]
        owed = owed + problem.demand.at(period)
        dust = DUST + 1e-14 * (coming + owed + np.abs(change[step]))
        serving = np.clip(there if kept is None else there - kept[step], 0, owed)
        served[step] = np.where(owed - serving <= dust, owed, np.where(serving <= dust, 0, serving))
        short[step] = owed - served[step]
        stock[step] = np.where(there - served[step] <= dust, 0, there - served[step])
        held, owed = stock[step], np.zeros_like(owed) if loses else short[step]
    none = np.broadcast_to(0.0, short.shape)
    return Plan(periods, shipments, made, stock, none if loses else short, short if loses else none, served)


def close(problem: Problem, opening: State, plan: Plan) -> State:
    """The state that a plan leaves, goods on the road included."""
    stop, old, new = plan.periods.stop, opening.on_the_road, plan.shipments
    period = np.concatenate([old.period, new.arrives])
    cell = np.concatenate([old.cell, problem.lanes.destination[new.lane] * len(problem.products) + new.product])
    quantity = np.concatenate([old.quantity, new.quantity])
    later = np.flatnonzero(period >= stop)
    later = later[np.argsort(period[later], kind="stable")]
    on_the_road = Amounts(old.shape, period[later], cell[later], quantity[later])
    return State(stop, plan.stock[-1].copy(), plan.backlog[-1].copy(), on_the_road)
