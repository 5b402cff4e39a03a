"""Values by period, kept as the rows that gave them and spread into an array only on request."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def _rows_of(periods: Ints, period: int) -> slice:
    return slice(*np.searchsorted(periods, [period, period + 1]))


@dataclass(frozen=True)
class Amounts:
    """Quantities that add up, such as demand. The arrays have one entry per row, sorted by period."""

    shape: tuple[int, ...]
    period: Ints
    cell: Ints
    """The flat index into `shape`."""
    quantity: Floats

    def at(self, period: int) -> Floats:
        rows = _rows_of(self.period, period)
        total = np.bincount(self.cell[rows], self.quantity[rows], math.prod(self.shape))
        return total.astype(np.float64, copy=False).reshape(self.shape)

    def over(self, periods: range) -> Floats:
        """[period, *shape]"""
        return np.stack([self.at(period) for period in periods])


@dataclass(frozen=True)
class Layer:
    """The rows of a table that name the same keys. None stands for a key left blank, which means all."""

    period: Ints | None
    """Sorted."""
    index: tuple[Ints | None, ...]
    value: Floats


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

    def at(self, period: int) -> Floats:
        """A read-only array of `shape`. An axis that no row names takes no memory."""
        named = [any(layer.index[axis] is not None for layer in self.layers) for axis in range(len(self.shape))]
        values = np.full([size if kept else 1 for size, kept in zip(self.shape, named, strict=True)], self.default)
        for layer in self.layers:
            rows = slice(None) if layer.period is None else _rows_of(layer.period, period)
            axes = [axis for axis, index in enumerate(layer.index) if index is not None]
            value = layer.value[rows]
            if not value.size:
                continue
            if axes:
                cells = tuple(index[rows] for index in layer.index if index is not None)
                spread = value.reshape(-1, *[1] * (values.ndim - len(axes)))
                np.moveaxis(values, axes, range(len(axes)))[cells] = spread
            else:
                values[...] = value[-1]
        return np.broadcast_to(values, self.shape)

    def over(self, periods: range) -> Floats:
        """A read-only array [period, *shape]."""
        if self.varies and len(periods) > 1:
            return np.stack([self.at(period) for period in periods])
        return np.broadcast_to(self.at(periods.start), (len(periods), *self.shape))
