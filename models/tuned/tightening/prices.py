"""Lagrangian relaxation: limits move into the cost. Any prices give a bound, and the best ones lose nothing."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Flags, Floats
from rollplan.models.tuned.program import Program
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Goal


def may_be_priced(program: Program) -> Flags:
    """[row]. Not one that overtime or rent can buy off: at a price a little too high, the cost would fall for ever."""
    pattern = abs(program.matrix)
    is_endless = np.isinf(program.upper) & (pattern.T @ program.balance == 0)
    rows: Flags = (program.row_lower < program.row_upper) & (pattern @ is_endless == 0)
    return rows


def priced(program: Program, rows: Flags, duals: Floats) -> Program:
    """Without these rows. No solution of the program costs more here than there."""
    side = np.where(duals > 0, program.row_lower, program.row_upper)
    counts = rows & np.isfinite(side) & np.isfinite(duals)
    prices, side = np.where(counts, duals, 0), np.where(counts, side, 0)
    return replace(
        program.part(np.flatnonzero(~rows), np.arange(len(program.cost))),
        cost=program.cost - program.matrix.T @ prices,
        row_offset=np.zeros(np.count_nonzero(~rows)),
        fixed_cost=program.offset + float(prices @ side),
    )


def priced_bound(program: Program, duals: Floats, goal: Goal) -> float:
    """Exact, however rough the duals are: with every limit priced, HiGHS has only network flows to solve."""
    flows = priced(program, may_be_priced(program), duals)
    if program.ceiling is not None:
        flows = replace(flows, upper=program.ceiling.clip(program.lower, program.upper))
    model = highs.load(flows)
    if highs.run(model, goal.seconds_left) != highs.Status.kOptimal:
        return -math.inf
    return flows.value(np.array(model.getSolution().col_value)) - 1e-9 * abs(flows.fixed_cost)
