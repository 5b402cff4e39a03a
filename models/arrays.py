"""Values by period, kept as the rows that gave them and spread into an array only on request.

A pair such as a site and a product goes by one number, its cell: site × the number of products + product.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def places(among: Ints, keys: Ints) -> Ints:
    """Where each key stands in `among`, or -1. Of equal entries the last counts."""
    if not among.size or not keys.size:
        return np.full(keys.shape, -1)
    top = int(max(among.max(), keys.max()))
    if top < 8 * (among.size + keys.size):
        table = np.full(top + 1, -1)
        table[among] = np.arange(len(among))
        return table[keys]
    order = np.argsort(among, kind="stable")
    found = order[np.searchsorted(among[order], keys, side="right") - 1]
    return np.where(among[found] == keys, found, -1)


def distinct(*keys: Ints) -> Ints:
    """Sorted. On integers, sorting is several times as quick as `np.unique`'s hashing."""
    joined = np.concatenate(keys, dtype=np.int64)
    if (joined[1:] < joined[:-1]).any():
        joined.sort()
    return joined[np.diff(joined, prepend=-1) > 0]


def summed(values: Floats, group: Ints, size: int) -> Floats:
    """From [..., member] to [..., group]."""
    rows = values.reshape(math.prod(values.shape[:-1]), len(group))
    return np.array([np.bincount(group, row, size) for row in rows], np.float64).reshape(*values.shape[:-1], size)


def ever(values: Floats | Flags) -> Flags:
    """From [period, entry] to [entry]: whether it is other than 0 in any period."""
    return np.asarray(values.any(axis=0))


def runs(first: Ints, count: Ints) -> Ints:
    """Counts on from each first number: firsts of 10 and 20 with counts of 3 and 2 give 10, 11, 12, 20, 21."""
    numbers: Ints = np.arange(int(count.sum())) + np.repeat(first - (np.cumsum(count) - count), count)
    return numbers


def _rows_of(periods: Ints, start: int, stop: int) -> slice:
    return slice(*np.searchsorted(periods, [start, stop]))


@dataclass(frozen=True)
class Amounts:
    """Quantities that add up, such as demand. The arrays have one entry per row, sorted by period."""

    shape: tuple[int, int]
    period: Ints
    cell: Ints
    """The flat index into `shape`."""
    quantity: Floats

    def during(self, periods: range) -> Amounts:
        rows = _rows_of(self.period, periods.start, periods.stop)
        return Amounts(self.shape, self.period[rows], self.cell[rows], self.quantity[rows])

    def of(self, periods: range, cells: Ints) -> Floats:
        """[period, cell], for cells that differ from each other."""
        rows = self.during(periods)
        place = places(cells, rows.cell)
        known = place >= 0
        where = ((rows.period - periods.start) * len(cells) + place)[known]
        return summed(rows.quantity[known], where, len(periods) * len(cells)).reshape(len(periods), len(cells))

    def by_product(self, period: int) -> Floats:
        rows = self.during(range(period, period + 1))
        return summed(rows.quantity, rows.cell % self.shape[1], self.shape[1])


@dataclass(frozen=True)
class Layer:
    """The rows of a table that name the same keys. None stands for a key left blank, which means all."""

    period: Ints | None
    """Sorted."""
    index: tuple[Ints | None, ...]
    value: Floats

    def during(self, periods: range) -> Layer:
        if self.period is None:
            return self
        rows = _rows_of(self.period, periods.start, periods.stop)
        index = tuple(None if axis is None else axis[rows] for axis in self.index)
        return Layer(self.period[rows], index, self.value[rows])


@dataclass(frozen=True)
class Rates:
    """A cost or limit. Each layer overrides those before it, so the most specific comes last."""

    shape: tuple[int, ...]
    default: float
    layers: tuple[Layer, ...] = ()

    @property
    def varies(self) -> bool:
        """Whether any row names a period."""
        return any(layer.period is not None for layer in self.layers)

    def of(self, periods: range, *index: Ints) -> Floats:
        """A read-only array [period, entry], for the entries that one array per axis names."""
        count = len(index[0])
        values = np.full((len(periods) if self.varies else 1, count), self.default)
        for layer in self.layers:
            wanted = self._keys(layer, index, count)
            for step, period in [(None, periods.start)] if layer.period is None else enumerate(periods):
                rows = layer.during(range(period, period + 1))
                if rows.value.size:
                    row = places(self._keys(rows, rows.index, len(rows.value)), wanted)
                    np.copyto(values if step is None else values[step], rows.value[row], where=row >= 0)
        return np.broadcast_to(values, (len(periods), count))

    def of_cells(self, periods: range, cells: Ints) -> Floats:
        return self.of(periods, *np.divmod(cells, self.shape[1]))

    def over(self, periods: range) -> Floats:
        """A read-only array [period, *shape]. A pair of axes is a grid, which a large network cannot afford."""
        every = np.indices(self.shape).reshape(len(self.shape), math.prod(self.shape))
        return self.of(periods, *every).reshape(len(periods), *self.shape)

    def at(self, period: int) -> Floats:
        values: Floats = self.over(range(period, period + 1))[0]
        return values

    def floor(self, periods: range, axis: int) -> Floats:
        """[axis]: no value in these periods is lower, whatever its other keys."""
        least = np.full(self.shape[axis], self.default)
        for layer in (layer.during(periods) for layer in self.layers):
            own = layer.index[axis]
            is_whole = layer.period is None and sum(key is not None for key in layer.index) == (own is not None)
            if is_whole:
                least[slice(None) if own is None else own] = np.inf
            if own is None:
                np.minimum(least, layer.value.min(initial=np.inf), out=least)
            else:
                np.minimum.at(least, own, layer.value)
        return least

    def _keys(self, layer: Layer, index: tuple[Ints | None, ...], count: int) -> Ints:
        """One number for each entry, from the axes that the layer names."""
        keys = None
        for size, named, axis in zip(self.shape, layer.index, index, strict=True):
            if named is not None and axis is not None:
                keys = axis if keys is None else keys * size + axis
        return np.zeros(count, np.int64) if keys is None else keys
