"""Collects a program block by block, and remembers what each column and row stands for."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.network import Network
from rollplan.models.tuned.program import Kind, Program, Role


@dataclass(frozen=True)
class Block:
    """Consecutive columns or rows: one for each true cell of `where`, whose first axis is the window's period."""

    first: int
    where: Flags
    size: int

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.size)

    @property
    def numbers(self) -> Ints:
        return np.arange(self.first, self.first + self.size)

    @property
    def grid(self) -> Ints:
        """The number of each cell's column or row, and -1 where there is none."""
        grid = np.full(self.where.shape, -1)
        grid[self.where] = self.numbers
        return grid

    def pick(self, values: ArrayLike) -> Floats:
        """One value per column or row, from an array that broadcasts to the shape of `where`."""
        array = np.asarray(values, dtype=np.float64)
        if not array.ndim:
            return np.broadcast_to(array, self.size)
        return np.broadcast_to(array, self.where.shape)[self.where]

    def spread(self, values: Floats) -> Floats:
        """This block's share of a vector over the whole program, in the shape of `where`."""
        spread = np.zeros(self.where.shape)
        spread[self.where] = values[self.span]
        return spread


class Builder:
    def __init__(self) -> None:
        self.columns: dict[str, Block] = {}
        self.rows: dict[str, Block] = {}
        self.ceilings: dict[str, Floats] = {}
        """By block of columns, in the shape of its `where`."""
        self._by_column: list[tuple[Floats, ...]] = []
        self._by_row: list[tuple[Floats, ...]] = []
        self._entries: list[tuple[NDArray[np.int32], NDArray[np.int32], Floats]] = []

    def add_columns(
        self,
        name: str,
        where: Flags,
        cost: ArrayLike,
        *,
        kind: ArrayLike = Kind.REAL,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        service: ArrayLike = 0,
    ) -> Block:
        block = self.columns[name] = _next_block(self.columns, where)
        self._by_column.append(tuple(map(block.pick, (cost, service, lower, upper, kind))))
        return block

    def add_rows(
        self,
        name: str,
        where: Flags,
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        offset: ArrayLike = 0,
        implied: bool = False,
    ) -> Block:
        block = self.rows[name] = _next_block(self.rows, where)
        role = Role.BALANCE if name == "balance" else Role.IMPLIED if implied else Role.LIMIT
        self._by_row.append(tuple(map(block.pick, (lower, upper, role, offset))))
        return block

    def enter(self, rows: Ints, columns: Ints, coefficient: ArrayLike = 1) -> None:
        """The three broadcast together. Entries with no row, no column or a coefficient of 0 are dropped."""
        rows, columns, values = np.broadcast_arrays(rows, columns, np.asarray(coefficient, dtype=np.float64))
        kept = (rows >= 0) & (columns >= 0) & (values != 0)
        if not kept.all():
            rows, columns, values = rows[kept], columns[kept], values[kept]
        self._entries.append((rows.astype(np.int32).ravel(), columns.astype(np.int32).ravel(), values.ravel()))

    def program(self, network: Network) -> Program:
        """Call it once: it frees what was collected."""
        cost, service, lower, upper, kind = map(np.concatenate, zip(*self._by_column, strict=True))
        row_lower, row_upper, role, offset = map(np.concatenate, zip(*self._by_row, strict=True))
        rows, columns = (np.concatenate([entry[axis] for entry in self._entries], dtype=np.int32) for axis in (0, 1))
        values = np.concatenate([entry[2] for entry in self._entries])
        for collected in (self._by_column, self._by_row, self._entries):
            collected.clear()
        matrix = coo_array((values, (rows, columns)), (len(offset), len(cost))).tocsc()
        cell = np.full((len(offset), 3), -1)
        step, buffer = np.nonzero(self.rows["balance"].where)
        cell[self.rows["balance"].span] = np.c_[step, network.site[buffer], network.product[buffer]]
        codes = kind.astype(np.int8), np.zeros(len(cost), np.int8)
        program = Program(
            cost, service, lower, upper, *codes, matrix, row_lower, row_upper, role.astype(np.int8), offset, cell
        )
        return replace(program, ceiling=self._ceiling())

    def _ceiling(self) -> Floats | None:
        if not self.ceilings:
            return None
        return np.concatenate([block.pick(self.ceilings.get(name, np.inf)) for name, block in self.columns.items()])


def _next_block(blocks: dict[str, Block], where: Flags) -> Block:
    return Block(sum(block.size for block in blocks.values()), where, int(np.count_nonzero(where)))
