"""A program seen as a fixed-charge network: its balances are the nodes, and its goods move along arcs."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Flags, Floats, Ints, runs
from rollplan.models.tuned.program import Program, Role


class Arcs:
    """Matrices hold amounts per unit of a column, all above 0."""

    def __init__(self, program: Program) -> None:
        self.program, entries = program, program.matrix.tocoo()
        row, column, amount, shape = entries.row, entries.col, entries.data, program.matrix.shape

        def where(kept: Flags) -> csr_array:
            return csr_array((np.abs(amount[kept]), (row[kept], column[kept])), shape)

        self.gives = where(program.balance[row] & (amount < 0))  # [row, column]
        self.takes = where(program.balance[row] & (amount > 0)).T.tocsr()  # [column, row]
        self.need = np.where(program.balance, -program.row_upper, 0)
        """[row]: demand, less what comes whatever the plan."""

        # A row "goods <= ceiling * switch" opens the way for each of its other columns.
        negatives = np.bincount(row, amount < 0, shape[0])
        opens = ((program.role == Role.LIMIT.value) & (program.row_upper == 0) & (negatives == 1))[row]
        is_switch = opens & (amount < 0) & program.switches[column]
        self.switch, self.size = np.full(shape[0], -1), np.zeros(shape[0])
        """[row]: the switch of such a row, or -1, and the room that one step of it buys."""
        self.switch[row[is_switch]], self.size[row[is_switch]] = column[is_switch], -amount[is_switch]
        self.passes = where((self.switch[row] >= 0) & (amount > 0))  # [row, column]
        passes = self.passes.tocoo()
        self.gate, self.most = np.full(shape[1], -1), np.full(shape[1], np.inf)
        """[column]: the first switch that must be on for it to be above 0, or -1, and the units that a step allows."""
        self.gate[passes.col[::-1]] = self.switch[passes.row[::-1]]
        self.most[passes.col[::-1]] = (self.size[passes.row] / passes.data)[::-1]
        pattern, is_goods = abs(program.matrix), np.bincount(column, program.balance[row], shape[1]) > 0
        forces = (program.role == Role.LIMIT.value) & np.isfinite(program.row_lower) & (pattern @ is_goods > 0)
        self.has_lots = bool((pattern @ program.switches)[forces].any())
        """Whether a switch that is on forces goods to move: a minimum, or a pack."""
        self.fees = int(np.count_nonzero(program.cost[np.unique(self.switch[self.switch >= 0])] > 0))
        """How many of those switches cost something."""

    def trimmed(self, values: Floats) -> Floats:
        """With no more of each switch than its goods need."""
        rows, needed = np.flatnonzero(self.switch >= 0), self.program.lower.copy()
        np.maximum.at(needed, self.switch[rows], np.ceil((self.passes @ values)[rows] / self.size[rows] - 1e-9))
        return np.where(np.isin(range(len(values)), self.switch), np.minimum(values, needed), values)


def entries_of(matrix: csr_array, rows: Ints) -> tuple[Ints, Ints]:
    """For each entry in these rows: its row's place among them, and its own place in `indices` and `data`."""
    counts = matrix.indptr[rows + 1] - matrix.indptr[rows]
    return np.repeat(np.arange(len(rows)), counts), runs(matrix.indptr[rows], counts)


def ones_at(columns: Ints, width: int, values: Floats | None = None) -> csr_array:
    """A row for each of these columns, with a 1 or its value there."""
    count = len(columns)
    return csr_array((np.ones(count) if values is None else values, columns, np.arange(count + 1)), (count, width))
