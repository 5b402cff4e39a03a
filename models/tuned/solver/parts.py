"""Parts of a program that share no row are solved apart, two at a time."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.service import Outcome

_BATCH = 5000
"""Columns. Smaller parts cost less to solve together than to set up one by one, unless they need branching."""
_MOST_PARTS = 200


def solve_in_parts(program: Program, goal: Goal, solve: Callable[[Program, Goal], Outcome]) -> Outcome:
    parts = split(program)
    if len(parts) == 1:
        return solve(program, goal)
    workers = min(len(parts), os.cpu_count() or 1)
    sizes = np.array([len(columns) for _, columns in parts])
    waiting = np.cumsum(sizes[::-1])[::-1]
    values, bounds = np.zeros(len(program.cost)), np.full(len(parts), -math.inf)
    solved, lock = np.zeros(len(parts), dtype=bool), threading.Lock()

    def solve_part(number: int) -> Outcome:
        rows, columns = parts[number]

        def keep(found: Floats, bound: float) -> None:
            with lock:
                values[columns], bounds[number], solved[number] = found, bound, True
                if goal.keep and solved.all():
                    goal.keep(values.copy(), float(bounds.sum()))

        share = goal.sharing(min(1.0, workers * sizes[number] / waiting[number]))
        part = program.part(rows, columns)
        outcome = solve(part, replace(share, keep=keep))
        if outcome.values is None and outcome.bound < math.inf:  # its share of the time was too small
            outcome = solve(part, replace(goal, keep=keep))
        with lock:
            if outcome.values is not None:
                values[columns], solved[number] = outcome.values, True
            bounds[number] = outcome.bound
        return outcome

    with ThreadPoolExecutor(workers) as pool:
        outcomes = list(pool.map(solve_part, range(len(parts))))
    if (bounds == math.inf).any():
        return Outcome(None, math.inf, is_proven=True)
    is_proven = all(outcome.is_proven for outcome in outcomes)
    duals = np.zeros(len(program.role))
    for (rows, _), outcome in zip(parts, outcomes, strict=True):
        duals[rows] = np.nan if outcome.duals is None else outcome.duals
    bound = float(bounds.sum()) + program.fixed_cost
    least = sum(outcome.shortage_bound for outcome in outcomes)
    return Outcome(values if solved.all() else None, bound, is_proven, None if np.isnan(duals).any() else duals, least)


def split(program: Program) -> list[tuple[Ints, Ints]]:
    """The rows and columns of each part, smallest part first."""
    matrix = program.matrix
    rows, columns = matrix.shape
    links = np.append(matrix.indptr, np.full(rows, matrix.nnz, matrix.indptr.dtype))
    graph = csr_array((matrix.data, matrix.indices + columns, links), (columns + rows,) * 2)
    count, component = csgraph.connected_components(graph, connection="weak")
    sizes = np.bincount(component[:columns], minlength=count)
    is_tied = np.bincount(component[columns:], ~program.balance, count) > 0
    is_hard = is_tied & (np.bincount(component[:columns], program.whole, count) > 0)
    weight = np.where(is_hard, np.maximum(sizes, _BATCH), sizes)
    order = np.argsort(weight, kind="stable")
    batch = np.empty(count, dtype=np.int64)
    batch[order] = np.cumsum(weight[order]) // max(_BATCH, weight.sum() // _MOST_PARTS)
    # Rows with no column, and other crumbs, go with the first real part.
    batch = np.maximum(batch, batch[batch > 0].min()) if batch.any() else batch
    labels = batch[component]
    parts = [
        (np.flatnonzero(labels[columns:] == label), np.flatnonzero(labels[:columns] == label))
        for label in np.unique(batch)
    ]
    return sorted(parts, key=lambda part: len(part[1]))
