"""A mixed-integer program as arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, vstack

from rollplan.models.arrays import Flags, Floats, Ints

Codes = NDArray[np.int8]
TOLERANCE = 1e-6
SMALL = 8000
"""Columns, below which the simplex needs no help to start."""


class Kind(IntEnum):
    """What a column is to the solver."""

    REAL = 0
    FOLLOWS = 1
    """Real, but can be whole wherever the `UNITS` are: stock and shortage."""
    UNITS = 2
    """Whole units shipped or made."""
    SWITCH = 3
    """A whole number that only buys room: a setup, a lane's fixed cost, containers."""
    TIER = 4
    """1 where a discount is taken."""
    CHOICE = 5
    """A switch that also forces something: a minimum, the time of a setup, or a number of packs."""


class Role(IntEnum):
    """What a row is to the solver."""

    BALANCE = 0
    """An equation that keeps goods from appearing or vanishing."""
    LIMIT = 1
    IMPLIED = 2
    """Follows from the other rows once the switches are whole."""


class Start(IntEnum):
    """Where a column is expected to be at the optimum of the relaxation."""

    LOWER = -1
    BETWEEN = 0
    UPPER = 1
    BASIC = 2
    """In a basis that `Program.slack_rows` completes."""


@dataclass(frozen=True)
class Program:
    """Minimise cost @ x + offset, with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: Floats  # [column]
    service: Floats  # [column], units of shortage
    lower: Floats  # [column], finite
    upper: Floats  # [column]
    kind: Codes  # [column]
    start: Codes  # [column]
    matrix: csc_array  # [row, column]
    row_lower: Floats  # [row]
    row_upper: Floats  # [row]
    role: Codes  # [row]
    row_offset: Floats  # [row]: a share of the constant cost, which goes with the row when a program is split
    cell: Ints  # [row, 3]: the period, site and product of a balance, and -1 for any other row
    fixed_cost: float = 0.0
    """The rest of the constant cost."""
    slack_rows: Flags | None = None
    """[row]: those in the basis to start from, if there is one."""
    known: Floats | None = None
    """[column]: values that may be a solution, to start a search from."""
    hint: Floats | None = None
    """[column]: likewise, but perhaps poor, so the search still finds a first solution of its own."""
    ceiling: Floats | None = None
    """[column]: what some optimal solution does not exceed, if that is known of any column."""

    @property
    def has_estimate(self) -> bool:
        return bool(self.start.any())

    @property
    def is_large_and_linear(self) -> bool:
        """With no switches, not even settled ones."""
        return len(self.cost) >= SMALL and not (self.kind >= Kind.SWITCH.value).any()

    @property
    def shortage_price(self) -> float:
        """Above any likely saving. Good for a start, but no proof that the shortage is the least."""
        return 10 * float(np.abs(self.cost).max() or 1)

    def weighted(self) -> Floats:
        return self.cost + self.shortage_price * self.service

    @property
    def offset(self) -> float:
        return self.fixed_cost + float(self.row_offset.sum())

    @cached_property
    def balance(self) -> Flags:
        return np.equal(self.role, Role.BALANCE.value)

    def balance_at(self, end: Literal["first", "last"]) -> Ints:
        """[column]: the row of its first or last entry if that is a balance, or else -1. A column can be empty."""
        matrix = self.matrix
        places = matrix.indptr[:-1] if end == "first" else matrix.indptr[1:] - 1
        rows = matrix.indices.take(places, mode="clip") if matrix.nnz else places
        is_balance = np.append(self.balance, False)[rows]
        return np.where(is_balance & (np.diff(matrix.indptr) > 0), rows, -1)

    @property
    def whole(self) -> Flags:
        return self.kind >= Kind.UNITS.value

    @property
    def switches(self) -> Flags:
        return (self.kind >= Kind.SWITCH.value) & (self.lower < self.upper)

    @property
    def choices(self) -> Flags:
        """The switches that cannot simply be rounded up."""
        return (self.kind >= Kind.CHOICE.value) & (self.lower < self.upper)

    def with_packs_as_choices(self) -> Program:
        """Whole runs that take or give anything but one unit are no network flow, so they go with the switches."""
        matrix, packs = self.matrix, np.zeros(0, np.int64)
        is_goods = self.balance[matrix.indices]
        for side in (matrix.data < 0) & is_goods, (matrix.data > 0) & is_goods:
            entries = np.flatnonzero(side)
            column = np.searchsorted(matrix.indptr, entries, side="right") - 1
            packs = np.union1d(packs, column[(np.abs(matrix.data[entries]) != 1) | (np.diff(column, prepend=-1) == 0)])
        packs = packs[self.kind[packs] == Kind.UNITS.value]
        if not packs.size:
            return self
        kind = self.kind.copy()
        kind[packs] = Kind.CHOICE
        return replace(self, kind=kind)

    def value(self, values: Floats) -> float:
        return float(self.cost @ values) + self.offset

    def bounds_allow(self, values: Floats) -> bool:
        outside = values[(values < self.lower) | (values > self.upper)]
        distance = np.maximum(self.lower - values, values - self.upper).max() if outside.size else 0
        return bool(distance <= 10 * TOLERANCE + 1e-15 * np.abs(outside).max(initial=0))

    def excess(self, values: Floats) -> Floats:
        """[row]: how far each row is above its upper limit (positive) or below its lower one (negative)."""
        activity = self.matrix @ values
        excess: Floats = activity - np.clip(activity, self.row_lower, self.row_upper)
        doubtful = np.abs(excess) > TOLERANCE
        if doubtful.any():  # a sum of large terms is exact to about 15 digits
            doubtful &= np.abs(excess) > 2e-15 * (abs(self.matrix) @ np.abs(values))
        return excess * doubtful

    def part(self, rows: Ints, columns: Ints) -> Program:
        """These rows and columns alone, as if the other columns were 0."""
        by_column = self.cost, self.service, self.lower, self.upper
        cost, service, lower, upper = (array[columns] for array in by_column)
        matrix = self.matrix[:, columns]
        return Program(
            *(cost, service, lower, upper, self.kind[columns], self.start[columns]),
            matrix if len(rows) == len(self.role) else csc_array(matrix[rows]),
            *(self.row_lower[rows], self.row_upper[rows], self.role[rows], self.row_offset[rows], self.cell[rows]),
            known=None if self.known is None else self.known[columns],
            hint=None if self.hint is None else self.hint[columns],
            ceiling=None if self.ceiling is None else self.ceiling[columns],
        )

    def around(self, values: Floats, columns: Ints, lower: Floats, upper: Floats) -> tuple[Program, Ints]:
        """The program in the changes to some columns, with the rest held at `values`, and the rows that it keeps.

        `lower` and `upper` narrow the bounds of those columns. Working in changes keeps a billion units from
        drowning the last one.
        """
        rows = np.flatnonzero(np.bincount(self.matrix[:, columns].indices, minlength=len(self.role)))
        part, activity, base = self.part(rows, columns), (self.matrix @ values)[rows], values[columns]
        changes = replace(
            part,
            lower=np.maximum(part.lower, lower) - base,
            upper=np.minimum(part.upper, upper) - base,
            row_lower=part.row_lower - activity,
            row_upper=part.row_upper - activity,
            row_offset=np.zeros(len(rows)),
            fixed_cost=self.value(values),
            known=None,
            hint=None,
            ceiling=None,
        )
        return changes, rows

    def without_implied(self) -> Program:
        rows = np.flatnonzero(self.role != Role.IMPLIED.value)
        if len(rows) == len(self.role):
            return self
        return replace(self.part(rows, np.arange(len(self.cost))), fixed_cost=self.fixed_cost)

    def with_rows(self, entries: csr_array, upper: Floats, role: Role) -> Program:
        """These come last, each with an upper limit only."""
        more = 0, len(upper)
        return replace(
            self,
            matrix=vstack([self.matrix, entries], format="csc"),
            row_lower=np.pad(self.row_lower, more, constant_values=-np.inf),
            row_upper=np.r_[self.row_upper, upper],
            role=np.pad(self.role, more, constant_values=role.value),
            row_offset=np.pad(self.row_offset, more),
            cell=np.pad(self.cell, (more, (0, 0)), constant_values=-1),
            slack_rows=None if self.slack_rows is None else np.pad(self.slack_rows, more, constant_values=True),
        )

    def fixing(self, columns: Flags | Ints, values: Floats | float) -> Program:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)
