"""Bounds a linear program whose optimum lies near its lower bounds, by adding rows only as they are broken."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Goal


def rising_bounds(program: Program, goal: Goal) -> Iterator[float]:
    """Each holds for the whole program. The last is its optimum if there is time, and inf if it has no solution."""
    rows, model = program.matrix.tocsr(), highs.load(program.part(np.zeros(0, np.int64), np.arange(len(program.cost))))
    highs.configure(model, presolve="off")
    is_in = np.zeros(len(program.role), dtype=bool)
    wanted = (program.excess(program.lower) != 0) | (abs(rows) @ (program.cost < 0) > 0)
    while True:
        new = np.flatnonzero(wanted & ~is_in)
        some, is_in = rows[new], is_in | wanted
        limits = program.row_lower[new], program.row_upper[new]
        model.addRows(len(new), *limits, some.nnz, some.indptr[:-1], some.indices, some.data)
        status = highs.run(model, goal.seconds_left)
        if status == highs.Status.kOptimal:
            values = np.array(model.getSolution().col_value)
            yield program.value(values)
            wanted = program.excess(values) != 0
        elif status == highs.Status.kInfeasible:
            yield math.inf
        elif status != highs.Status.kTimeLimit:  # with too few rows, the cost may fall without end
            wanted = np.ones(len(is_in), dtype=bool)
        if not (wanted & ~is_in).any():
            return
