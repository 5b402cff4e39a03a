"""Estimates which columns of a program matter, so that the simplex starts on those alone.

Nothing here is trusted: a wrong estimate costs rounds of pricing, and never the optimum.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.interior.normal import Shape
from rollplan.models.tuned.interior.path import CentralPath
from rollplan.models.tuned.program import Program, Start
from rollplan.models.tuned.solver.goal import Goal

_MOST_STEPS = 80
_MOST_ENTRIES = 60_000_000
"""In the dense blocks: about 1.5 GB with their copies."""
_CHEAP, _AFFORDABLE = 2_000, 100_000
"""Multiplications per column in a factorisation: no dearer than the rest of a step, and than HiGHS's own method."""


def with_start(program: Program, cost: Floats, balance: Ints, ships: Flags, goal: Goal) -> Program:
    """`balance` [period, site, product] numbers the balance rows, and `ships` [site] marks the hubs.

    The program comes back unchanged where this method does not suit it, or does not converge.
    """
    periods, _, products = balance.shape
    order = np.r_[balance[:, ~ships].swapaxes(1, 2).ravel(), balance[:, ships].transpose(2, 0, 1).ravel()]
    shape = Shape(periods, products, int((~ships).sum()), periods * int(ships.sum()), 0)
    ties = _first_ties(program, order, shape)
    shape = replace(shape, ties=int(ties.sum()))
    if not _fits(shape, program):
        return program
    with np.errstate(all="ignore"):
        try:
            path, columns = _path(program, cost, np.r_[order, np.flatnonzero(ties)], shape)
        except np.linalg.LinAlgError:
            return program
        path = _follow(path, program, columns, np.flatnonzero(~program.balance & ~ties), goal)
    if not (path.gap < 1e-3 and path.infeasibility < 1e-3):
        return program

    above, below = path.x / path.z, np.full(len(path.x), np.inf)
    below[path.capped] = path.s / path.w
    inside = np.minimum(above, below) > 0.01 * np.mean(path.x) / (np.mean(np.abs(path.cost)) + 1e-9)
    where = np.where(inside, Start.BETWEEN, np.where(below < above, Start.UPPER, Start.LOWER))
    start, own = np.full(len(cost), Start.LOWER, np.int8), path.columns < len(columns)
    start[columns[path.columns[own]]] = where[own]
    # Rent and the like stand in one limit alone, which the path may never have taken in.
    start[~program.balance[program.matrix.indices[program.matrix.indptr[:-1]]]] = Start.BETWEEN
    return replace(program, start=start)


def _fits(shape: Shape, program: Program) -> bool:
    return shape.entries <= _MOST_ENTRIES and shape.work <= _AFFORDABLE * len(program.cost)


def _first_ties(program: Program, order: Ints, shape: Shape) -> Flags:
    """All the limits if that is cheap. Otherwise those that touch no leaf; the rest join when they are broken."""
    ties = ~program.balance
    if replace(shape, ties=int(ties.sum())).work <= _CHEAP * len(program.cost) or shape.periods == 1:
        return ties
    at_leaves = np.zeros(len(ties))
    at_leaves[order[: shape.leaf_rows]] = 1
    pattern = abs(program.matrix)
    return np.logical_and(ties, pattern @ (pattern.T @ at_leaves) == 0)


def _path(program: Program, cost: Floats, rows: Ints, shape: Shape) -> tuple[CentralPath, Ints]:
    """The program on these rows, with a slack for each tie, and the columns that it has, counted from their bounds."""
    matrix = program.matrix[rows]
    columns = np.flatnonzero((program.lower < program.upper) & (np.diff(matrix.indptr) > 0))
    at_most = np.isfinite(program.row_upper[rows])
    right = np.where(at_most, program.row_upper[rows], program.row_lower[rows]) - matrix @ program.lower
    ties = np.arange(shape.ties + 1, dtype=np.int32)
    signs = np.where(at_most[shape.balances :], 1.0, -1.0)
    slack = csc_array((signs, shape.balances + ties[:-1], ties), (len(rows), shape.ties))
    matrix = hstack([matrix[:, columns], slack], format="csc")
    upper = np.append((program.upper - program.lower)[columns], np.full(shape.ties, np.inf))
    return CentralPath(matrix, right, np.append(cost[columns], np.zeros(shape.ties)), upper, shape), columns


def _follow(path: CentralPath, program: Program, columns: Ints, waiting: Ints, goal: Goal) -> CentralPath:
    """`waiting` are the limits that the path does not have yet."""
    limits = program.matrix[waiting] if waiting.size else None
    shed_below = 0.1
    before: tuple[CentralPath, Ints] | None = None
    unmet = np.arange(len(waiting))
    for _ in range(_MOST_STEPS):
        try:
            path.step()
        except np.linalg.LinAlgError:
            break
        if before and not path.gap < 2 * before[0].gap:  # a column that was needed has been shed
            (path, unmet), before = before, None
            shed_below = path.gap / 5
        elif not path.gap < 1e6 or not goal.seconds_left:
            break
        if limits is not None and path.gap < 0.01:
            values, own = program.lower.copy(), path.columns < len(columns)
            values[columns[path.columns[own]]] += path.x[own]
            activity, upper, lower = limits @ values, program.row_upper[waiting], program.row_lower[waiting]
            broken = unmet[((activity > upper) | (activity < lower))[unmet]]
            if not _fits(replace(path.shape, ties=path.shape.ties + len(broken)), program):
                break
            if broken.size:
                sign = np.where(np.isfinite(upper[broken]), 1.0, -1.0)
                room = sign * (np.where(sign > 0, upper[broken], lower[broken]) - (limits @ program.lower)[broken])
                path.add_ties(csc_array(limits[broken][:, columns] * sign[:, None]), room)
                unmet, before = np.setdiff1d(unmet, broken), None
        if path.gap < 1e-6 and path.infeasibility < 1e-6:
            break
        if path.gap < shed_below and len(path.x) > 2 * len(path.right) and (smaller := path.shed()):
            before, path = (path, unmet), smaller
    return path
