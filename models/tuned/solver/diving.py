"""Whole units, a few products at a time. The products that are still in fractions take up what the others leave.

This is slower than rounding with margins, but wastes less room, and needs none to spare.
"""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.program import Kind, Program
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.solver.rounding import away_from_limits, round_network, snapped

_SHARES = 0.4, 0.2
"""Of the products in fractions, to round in one step. The second is tried if the first plan misses the gap."""
_PATIENCE = 25
"""Steps in which a tenth of the fractions must go. Four times as many are worth it where there is no plan yet."""


def dive(relaxation: Relaxation, best: Best, goal: Goal) -> None:
    relaxation.restore_rows()
    if not relaxation.solve():
        return
    program = relaxation.with_basis()
    for share in _SHARES:
        if not best.offer(_dive(Relaxation(program, best.goal), share, best.objective, goal)) or best.is_over:
            return


def _dive(relaxation: Relaxation, share: float, to_beat: float, goal: Goal) -> Floats | None:
    """Bulky products go first, so that the last gaps are filled by the finest."""
    program = relaxation.program
    product = np.append(program.cell[:, 2], -1)[program.balance_at("first")]
    order = _bulkiest_first(program, product)
    is_solved = relaxation.solve()
    patience, idle, fewest = _PATIENCE * (4 if np.isinf(to_beat) else 1), 0, np.inf
    while is_solved and idle < patience and relaxation.objective < to_beat and goal.seconds_left:
        values = relaxation.values
        rounded, fractional = snapped(program, values)
        fractional &= program.kind == Kind.UNITS.value
        if not fractional.any():
            return rounded
        idle, fewest = (0, fractional.sum()) if fractional.sum() < 0.9 * fewest else (idle + 1, fewest)
        waiting = order[np.isin(order, product[fractional])]
        chosen = np.isin(product, waiting[: 1 + int(share * len(waiting))])
        whole = round_network(program, values, away_from_limits(program, values), goal, chosen)
        columns = np.flatnonzero(chosen & fractional)
        is_solved = _settle(relaxation, columns, np.round(values if whole is None else whole)[columns])
    return None


def _bulkiest_first(program: Program, product: Ints) -> Ints:
    """By the most that one unit takes of any limit."""
    entries, bulk = program.matrix.tocoo(), np.zeros(product.max() + 1)
    in_limit = ~program.balance[entries.row] & (product[entries.col] >= 0)
    np.maximum.at(bulk, product[entries.col[in_limit]], np.abs(entries.data[in_limit]))
    return np.argsort(-bulk, kind="stable")


def _settle(relaxation: Relaxation, columns: Ints, whole: Floats) -> bool:
    """Fixes the columns, or fewer of them, or at last one on its other side. Returns whether a solution is left."""
    counts = dict.fromkeys(max(1, len(columns) // part) for part in (1, 3, 10, len(columns)))
    other_side = whole + np.sign(relaxation.values[columns] - whole)
    for some, values in *((columns[:count], whole[:count]) for count in counts), (columns[:1], other_side[:1]):
        relaxation.limit_columns(some, values, values)
        if relaxation.solve():
            return True
        relaxation.limit_columns(some, relaxation.program.lower[some], relaxation.program.upper[some])
    return False
