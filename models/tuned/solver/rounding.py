"""From an optimum in fractions to whole units nearby."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.program import TOLERANCE, Kind, Program
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.solver.relaxation import Relaxation

_ROUNDS = 40


def snapped(program: Program, values: Floats) -> tuple[Floats, Flags]:
    """The values with rounding error taken off the whole ones, and the columns that should be whole and are not."""
    nearest = np.round(values)
    counted = program.kind != Kind.REAL.value
    fractional = counted & (np.abs(values - nearest) > TOLERANCE)
    return np.where(counted & ~fractional, nearest, values), fractional


def away_from_limits(program: Program, values: Floats) -> Floats:
    """[column]: a cost that steers rounding away from shortage and from the limits that are full or nearly so."""
    activity = program.matrix @ values
    over, under = activity - program.row_upper, program.row_lower - activity
    tight = np.exp(np.minimum(over, 0)) - np.exp(np.minimum(under, 0))
    steer: Floats = program.matrix.T @ (tight * ~program.balance) + 1e3 * program.service
    return steer


def round_network(
    program: Program, values: Floats, steer: Floats, goal: Goal, only: Flags | bool = True
) -> Floats | None:
    """Takes each fractional value up or down so that the balances hold, at least `steer`. Other rows may break.

    The balances alone make a network flow, whose vertices are whole, so a small linear program does this.
    """
    values, fractional = snapped(program, values)
    columns = np.flatnonzero(fractional & only)
    if not columns.size:
        return values
    values[columns] = floor = np.floor(values[columns])
    box, _ = program.around(values, columns, floor, floor + 1)
    box = replace(box, cost=steer[columns]).part(np.flatnonzero(box.balance), np.arange(len(columns)))
    model = highs.load(box)
    if highs.run(model, goal.seconds_left) != highs.Status.kOptimal:
        return None
    steps = np.array(model.getSolution().col_value)
    values[columns] += np.round(steps)
    return values if np.allclose(steps, np.round(steps), rtol=0, atol=TOLERANCE) else None


def _penalties(program: Program) -> Ints:
    """The columns for rented space and shortfalls of safety stock."""
    columns = np.flatnonzero((program.kind == Kind.REAL.value) & np.isinf(program.upper) & (program.cost >= 0))
    return columns[program.balance_at("first")[columns] < 0] if columns.size else columns


def _with_least(program: Program, values: Floats, columns: Ints) -> Floats:
    """With these penalties as low as the other values allow."""
    matrix, values = program.matrix, values.copy()
    values[columns] = program.lower[columns]
    entries, needed = matrix[:, columns].tocoo(), np.zeros(len(columns))
    np.maximum.at(needed, entries.col, -program.excess(values)[entries.row] / entries.data)
    values[columns] += needed
    return values


def round_with_margins(relaxation: Relaxation, best: Best) -> None:
    """Rounds away from the limits that bind. Where one still breaks, takes that much off it and solves again."""
    program, goal = relaxation.program, relaxation.goal
    margin = np.zeros(len(program.balance))
    at_rest, penalties = program.matrix @ program.lower, _penalties(program)
    for number in range(_ROUNDS):
        values = round_network(program, relaxation.values, away_from_limits(program, relaxation.values), goal)
        if values is None:
            return
        excess = program.excess(values)
        if penalties.size:
            best.offer(_with_least(program, values, penalties))
        elif not excess.any():
            best.offer(values)
        if best.is_over or not excess.any():
            return
        rows = np.flatnonzero(excess)
        if program.balance[rows].any():
            return
        # Sizes such as 0.48 and 1.58 can overshoot by crumbs for ever, so the step has a floor that rises.
        margin[rows] += np.maximum(np.abs(excess[rows]), 0.04 * number * np.abs(excess).max())
        upper = program.row_upper[rows]
        emptied = np.where(at_rest[rows] <= upper, at_rest[rows], -np.inf)
        relaxation.limit_rows(rows, program.row_lower[rows] + margin[rows], np.maximum(upper - margin[rows], emptied))
        if not relaxation.solve(price=False):
            return


def search_nearby(program: Program, values: Floats, reduced: Floats, best: Best, goal: Goal, reach: int) -> None:
    """A small integer program: the columns that are cheapest to move may go `reach` units from the relaxation's."""
    values, fractional = snapped(program, values)
    price = np.where(program.lower < program.upper, np.abs(reduced), np.inf)
    inside = (program.lower < values) & (values < program.upper)
    resting = np.flatnonzero(~inside & (price < best.objective - best.bound))
    count = reach * (100 + 2 * int(fractional.sum()))
    if len(resting) > count:
        resting = resting[np.argpartition(price[resting], count)[:count]]
    free = inside | (program.kind == Kind.REAL.value)
    free[resting] = True
    is_real = program.kind == Kind.REAL.value
    base = np.where(is_real, values, np.floor(values)) if best.values is None else best.values.copy()
    columns = np.flatnonzero(free | (base != values))
    way = np.where(is_real[columns], np.inf, reach)
    least, most = np.minimum(base, np.floor(values)), np.maximum(base, np.ceil(values))
    box, _ = program.around(base, columns, least[columns] - way, most[columns] + way)
    start = None if best.values is None else np.zeros(len(columns))
    changes, _ = branch(box, box.whole, goal, start, objective_target=best.target, mip_max_nodes=200)
    if changes is not None:
        base[columns] += changes
        best.offer(base)
