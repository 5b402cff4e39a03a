"""A link for each product on a lane with a fixed cost: shipped <= its own ceiling * switch."""

from __future__ import annotations

import numpy as np

from rollplan.models.tuned.program import Program, Role
from rollplan.models.tuned.tightening.arcs import Arcs, ones_at

_TIGHTER = 0.5
"""A link is worth a row if its ceiling is under this share of the lane's."""
_NEAR = 3
"""And at most so many times the largest demand for its product."""


def with_links(arcs: Arcs) -> Program:
    """Some optimum keeps to the links, though a dearer solution may not.

    Where a product can be kept for later periods its ceiling is loose, and the lot-sizing inequalities say more.
    """
    program = arcs.program
    if program.ceiling is None:
        return program
    head = arcs.gives.tocoo()
    needs = np.zeros(program.cell[:, 2].max() + 1)
    np.maximum.at(needs, program.cell[program.balance, 2], arcs.need[program.balance])
    is_near = np.zeros(len(program.cost), dtype=bool)
    is_near[head.col] = program.ceiling[head.col] <= _NEAR * needs.clip(1e-9)[program.cell[head.row, 2]]
    linked = np.flatnonzero((arcs.gate >= 0) & is_near & (program.ceiling < _TIGHTER * arcs.most))
    width = len(program.cost)
    links = ones_at(linked, width) - ones_at(arcs.gate[linked], width, program.ceiling[linked])
    return program.with_rows(links, np.zeros(len(linked)), Role.IMPLIED)
