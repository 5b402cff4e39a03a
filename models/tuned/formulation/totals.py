"""The relaxation in running totals, in which a factory's is many times as quick to solve.

A column then holds all that an activity has started so far, and a balance all that a buffer has had. A rounded need is
just a lower bound, so the simplex method starts from the plan of textbook MRP, and has only the limits to mend.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array, kron, vstack

from rollplan.models.arrays import Ints
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.needs import needs_of
from rollplan.models.tuned.program import Program, Role

_IDLE = {"lot_in_packs", "setup_in_packs", "lot_minimum", "setup_minimum"}


def in_running_totals(model: Model) -> Program:
    """Its optimum bounds the model's. It leaves out the covers, and the lots that bind nothing in fractions."""
    program, goods = model.program, model.goods
    grid, size, balances = np.c_[goods.shipped.grid, goods.made.grid], len(program.cost), goods.balance.size
    (later, earlier), stock = _successions(grid), goods.surplus.numbers

    # The model's columns are `own @ totals + given`. A stock is what its balances so far leave, and needs no column.
    own = eye_array(size, format="csr") - csr_array((np.ones(len(later)), (later, earlier)), (size, size))
    sums = kron(np.tri(len(goods.balance)), eye_array(goods.balance.shape[1]), format="csr")
    matrix, placing = csr_array(program.matrix), eye_array(size, format="csc")[:, stock]
    own = csr_array(own - placing @ (sums @ (matrix[:balances] @ own)))
    given = placing @ (sums @ program.row_lower[:balances])

    kept = program.role == Role.LIMIT.value
    for name in model.rows.keys() & _IDLE:
        kept[model.rows[name].span] = False
    for name in "lot", "setup":
        if name in model.columns:
            kept[model.rows[f"only_if_{name}"].span] = program.cost[model.columns[name].span] > 0
    bounded, limits = np.r_[later, stock], matrix[np.flatnonzero(kept)]
    rows = vstack([limits @ own, own[bounded]], format="csc")
    rows.eliminate_zeros()
    shift, lower, upper = np.r_[limits @ given, given[bounded]], program.lower.copy(), program.upper.copy()
    lower[bounded], upper[later], upper[stock], count = 0, np.inf, 0, len(shift)
    if not goods.deficit.size:
        lower[grid[grid >= 0]] = needs_of(goods).started[grid >= 0]
    return replace(
        program,
        cost=own.T @ program.cost,
        lower=lower,
        upper=upper,
        matrix=rows,
        row_lower=np.r_[program.row_lower[kept], program.lower[bounded]] - shift,
        row_upper=np.r_[program.row_upper[kept], program.upper[bounded]] - shift,
        role=np.full(count, Role.LIMIT, np.int8),
        row_offset=np.zeros(count),
        cell=np.full((count, 3), -1),
        fixed_cost=program.value(given),
        ceiling=None,
    )


def _successions(grid: Ints) -> tuple[Ints, Ints]:
    """From columns [period, activity]: each that has one before it, and that one."""
    activity, step = np.nonzero(grid.T >= 0)
    columns, follows = grid[step, activity], np.diff(activity) == 0
    return columns[1:][follows], columns[:-1][follows]
