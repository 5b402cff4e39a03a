"""Estimates which columns of a program matter, so that the simplex starts on those alone.

Nothing here is trusted: a wrong estimate costs rounds of pricing, and never the optimum.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack

from rollplan.models.arrays import Flags, Floats, Ints, places
from rollplan.models.network import Network
from rollplan.models.tuned.interior.normal import Shape
from rollplan.models.tuned.interior.path import CentralPath
from rollplan.models.tuned.program import Codes, Program, Start
from rollplan.models.tuned.solver.goal import Goal

_MOST_STEPS = 80
_MOST_PADDING = 6
"""Slots for each buffer, where some products are at far more sites than others."""
_STUCK = 10
"""Steps in which the error must halve."""
_PROMISING = 0.5
"""How far from the cheapest lane at a site towards the average one."""
_MOST_ENTRIES = 60_000_000
"""In the dense blocks: about 1.5 GB with their copies."""
_CHEAP, _AFFORDABLE = 40_000, 200_000
"""Multiplications per column in a factorisation: about as dear as the rest of a step, and as HiGHS's own method."""


def with_start(
    program: Program, cost: Floats, network: Network, ships: Flags, goal: Goal, memory: dict[str, Floats]
) -> Program:
    """`ships` [site] marks the hubs. The program's first rows are the balances, by period and buffer.

    The program comes back unchanged where this method does not suit it, or does not converge. The prices that it
    finds go into `memory`, and the next window leaves out the lanes that are far too dear at those.
    """
    balance = np.flatnonzero(program.balance).reshape(-1, len(network.cell))
    periods, product = len(balance), np.unique(network.product, return_inverse=True)[1]
    leaves, hubs = (_slots(product, chosen) for chosen in (~ships[network.site], ships[network.site]))
    if leaves.size + hubs.size > _MOST_PADDING * len(product):
        return program
    padded = np.c_[balance, np.full(periods, -1)]
    order = np.r_[padded[:, leaves].ravel(), padded[:, hubs].swapaxes(0, 1).ravel()]
    shape = Shape(periods, len(leaves), leaves.shape[1], periods * hubs.shape[1], 0)
    movable, limits = program.lower < program.upper, ~program.balance
    ties = _first_ties(program, order, shape)
    attempts = [(movable, ties)] if (ties == limits).all() else [(movable, ties), (movable, limits)]
    if (earlier := memory.get("prices")) is not None and len(cost) > 6 * balance.size:
        prices = np.zeros(len(ties))
        known = places(memory["cells"].astype(np.int64), network.cell)
        prices[balance] = earlier[np.minimum(np.arange(periods) + 1, len(earlier) - 1)][:, known] * (known >= 0)
        attempts.insert(0, (movable & _promising(program, cost, prices), ties))
    for candidates, ties in attempts:
        shape = replace(shape, ties=int(ties.sum()))
        if not _fits(shape, program) or not goal.seconds_left:
            break
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            path, columns = _path(program, cost, np.r_[order, np.flatnonzero(ties)], candidates, shape)
            path = _follow(path, program, columns, np.flatnonzero(limits & ~ties), goal)
            if path.gap < 1e-3 and path.infeasibility < 1e-3:
                prices = np.zeros(len(ties) + 1)
                prices[order] = path.y[: len(order)]
                memory["prices"], memory["cells"] = prices[balance], network.cell.astype(np.float64)
                return replace(program, start=_start(program, path, columns))
    return program


def _slots(product: Ints, chosen: Flags) -> Ints:
    """[product, slot]: the chosen buffers, filled up with -1 so that every product has as many."""
    buffers = np.flatnonzero(chosen)
    count = np.bincount(product[buffers], minlength=product.max() + 1)
    slots = np.full((len(count), count.max()), -1)
    slots[np.arange(count.max()) < count[:, None]] = buffers[np.argsort(product[buffers], kind="stable")]
    return slots


def _promising(program: Program, cost: Floats, prices: Floats) -> Flags:
    """All but the lanes that are among the dearer at both of their ends."""
    ends = program.balance_at("first"), program.balance_at("last")
    lanes = np.flatnonzero((ends[0] != ends[1]) & (ends[0] >= 0) & (ends[1] >= 0))
    promising = np.ones(len(cost), dtype=bool)
    promising[lanes] = False
    reduced = (cost - program.matrix.T @ prices)[lanes]
    for end in ends:
        rows, cheapest = end[lanes], np.full(len(prices), np.inf)
        np.minimum.at(cheapest, rows, reduced)
        mean = np.bincount(rows, reduced, len(prices)) / np.maximum(1, np.bincount(rows, minlength=len(prices)))
        promising[lanes] |= reduced - cheapest[rows] <= _PROMISING * (mean - cheapest)[rows]
    return promising


def _start(program: Program, path: CentralPath, columns: Ints) -> Codes:
    above, below = path.x / path.z, np.full(len(path.x), np.inf)
    below[path.capped] = path.s / path.w
    inside = np.minimum(above, below) > 0.01 * np.mean(path.x) / (np.mean(path.true_cost) + 1e-9)
    where = np.where(inside, Start.BETWEEN, np.where(below < above, Start.UPPER, Start.LOWER))
    start, own = np.full(len(program.cost), Start.LOWER, np.int8), path.columns < len(columns)
    start[columns[path.columns[own]]] = where[own]
    # Rent and the like stand in one limit alone, which the path may never have taken in.
    start[program.balance_at("first") < 0] = Start.BETWEEN
    return start


def _fits(shape: Shape, program: Program) -> bool:
    return shape.entries <= _MOST_ENTRIES and shape.work <= _AFFORDABLE * len(program.cost)


def _first_ties(program: Program, order: Ints, shape: Shape) -> Flags:
    """All the limits if that is cheap. Otherwise those that touch no leaf; the rest join when they are broken."""
    ties = ~program.balance
    if replace(shape, ties=int(ties.sum())).work <= _CHEAP * len(program.cost) or shape.periods == 1:
        return ties
    at_leaves = np.isin(np.arange(len(ties)), order[: shape.leaf_rows])
    pattern = abs(program.matrix)
    apart: Flags = pattern @ (pattern.T @ at_leaves) == 0
    return ties & apart


def _path(program: Program, cost: Floats, rows: Ints, candidates: Flags, shape: Shape) -> tuple[CentralPath, Ints]:
    """The program on these rows, with a slack for each tie, and the columns that it has, counted from their bounds.

    A row of -1 is padding, and empty.
    """
    whole = program.matrix
    matrix = csc_array((whole.data, whole.indices, whole.indptr), (whole.shape[0] + 1, whole.shape[1]))[rows]
    row_lower, row_upper = (np.append(limits, 0)[rows] for limits in (program.row_lower, program.row_upper))
    columns = np.flatnonzero(candidates & (np.diff(matrix.indptr) > 0))
    at_most = np.isfinite(row_upper)
    right = np.where(at_most, row_upper, row_lower) - matrix @ program.lower
    ties = np.arange(shape.ties + 1, dtype=np.int32)
    signs = np.where(at_most[shape.balances :], 1.0, -1.0)
    slack = csc_array((signs, shape.balances + ties[:-1], ties), (len(rows), shape.ties))
    matrix = hstack([matrix[:, columns], slack], format="csc")
    upper = np.append((program.upper - program.lower)[columns], np.full(shape.ties, np.inf))
    cost, dearest = np.append(cost[columns], np.zeros(shape.ties)), float(np.abs(program.cost).max()) or 1.0
    return CentralPath(matrix, right, cost, upper, shape, dearest), columns


def _follow(path: CentralPath, program: Program, columns: Ints, waiting: Ints, goal: Goal) -> CentralPath:
    """`waiting` are the limits that the path does not have yet."""
    limits = program.matrix[waiting] if waiting.size else None
    shed_below = 0.1
    before: tuple[CentralPath, Ints] | None = None
    unmet = np.arange(len(waiting))
    errors: list[float] = []
    for _ in range(_MOST_STEPS):
        try:
            path.step()
        except np.linalg.LinAlgError:
            break
        if before and not path.gap < 2 * before[0].gap:  # a column that was needed has been shed
            (path, unmet), before = before, None
            shed_below, errors = path.gap / 5, []
        errors.append(path.gap + path.infeasibility)
        is_stuck = len(errors) > _STUCK and errors[-1] > 0.5 * max(errors[-_STUCK:])
        if is_stuck or not path.gap < 1e6 or not goal.seconds_left:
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
