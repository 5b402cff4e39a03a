"""The totals that a warehouse may have dispatched, and the cheapest way from one to another by a mode."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.programmes.tariffs import Tariff, least_costs


@dataclass(frozen=True)
class Levels:
    """The totals `k × step + offset`, in rising order. Adding a step always moves the index by `len(offsets)`."""

    step: Fraction
    offsets: tuple[Fraction, ...]
    size: int

    @classmethod
    def through(cls, anchors: Iterable[Fraction], step: Fraction, top: Fraction) -> Levels:
        """Every total from 0 to `top` that is a whole number of steps from an anchor. A step of 0 stands for none."""
        step = step or top + 1
        offsets = tuple(sorted({Fraction(0), *(anchor % step for anchor in anchors)}))
        return cls(step, offsets, top // step * len(offsets) + sum(offset <= top % step for offset in offsets))

    @cached_property
    def totals(self) -> Floats:
        steps, offset = np.divmod(np.arange(self.size), len(self.offsets))
        totals: Floats = steps * float(self.step) + np.array(self.offsets, dtype=np.float64)[offset]
        return totals

    def total(self, index: int) -> Fraction:
        steps, offset = divmod(index, len(self.offsets))
        return steps * self.step + self.offsets[offset]

    def index(self, total: Fraction) -> int:
        return total // self.step * len(self.offsets) + self.offsets.index(total % self.step)

    def span(self, quantity: Fraction) -> int:
        """How far the index moves for the whole steps in a quantity."""
        return quantity // self.step * len(self.offsets)


@dataclass(frozen=True)
class Mode:
    """A lane in one period. Quantities are in units of the product."""

    tariffs: tuple[Tariff, ...]
    least: Fraction = Fraction(0)
    container_cost: float = 0
    container_size: Fraction | None = None

    def costs(self, levels: Levels, end: int) -> Floats:
        """[start]: the cost of the load that takes each total up to the one at `end`."""
        moves = end - np.arange(end + 1)
        costs = least_costs(self.tariffs, levels.totals[end] - levels.totals[: end + 1])
        costs += self.container_cost * self._containers(levels, moves)
        costs[(moves > 0) & (moves < levels.span(self.least))] = np.inf
        costs[end] = 0
        return costs

    def passes(self, levels: Levels) -> int:
        """Roughly how often `send` goes over the levels. A container that holds a fraction of a step adds passes."""
        in_steps = (self.container_size or levels.step) / levels.step
        return len(self.tariffs) * min(in_steps.numerator, in_steps.denominator)

    def send(self, levels: Levels, before: Floats) -> Floats:
        """[..., level]: the least cost of each total once this mode has had its turn, in time linear in the levels."""
        after = before
        for tariff in self.tariffs:
            freight = tariff.rate * levels.totals
            after = np.minimum(after, self._fill(levels, before - freight) + (freight + tariff.fixed))
        return after

    def _fill(self, levels: Levels, before: Floats) -> Floats:
        """The least of `before` plus containers, over the loads that lead to each total."""
        least = levels.span(self.least)
        if self.container_size is None:
            return _least_behind(before, least, levels.size)
        # Some number of containers holds a whole number of steps. A longer load is a shorter one plus such a convoy.
        in_steps = self.container_size / levels.step
        convoy, convoy_cost = in_steps.numerator * len(levels.offsets), in_steps.denominator * self.container_cost
        after = np.full_like(before, np.inf)
        for containers, shortest, longest in self._bands(levels, least, min(least + convoy, levels.size - 1)):
            np.minimum(after, _least_behind(before, shortest, longest) + containers * self.container_cost, out=after)
        return _repeat(after, convoy, convoy_cost)

    def _bands(self, levels: Levels, first: int, last: int) -> Iterator[tuple[int, int, int]]:
        """The moves from `first` to `last`, grouped by the containers that they take."""
        assert self.container_size is not None
        while first <= last:
            containers = max(1, math.ceil(-(-first // len(levels.offsets)) * levels.step / self.container_size))
            longest = levels.span(containers * self.container_size)
            yield containers, first, min(longest, last)
            first = longest + 1

    def _containers(self, levels: Levels, moves: Ints) -> Floats:
        if self.container_size is None:
            return np.zeros(len(moves))
        in_steps = self.container_size / levels.step
        steps = np.ceil(moves / len(levels.offsets))
        containers: Floats = np.ceil(steps * in_steps.denominator / in_steps.numerator)
        return containers


def _least_behind(values: Floats, nearest: int, farthest: int) -> Floats:
    """At each index, the least of the values from `nearest` to `farthest` places before it."""
    size = values.shape[-1]
    least = np.full_like(values, np.inf)
    if nearest >= size:
        return least
    least[..., nearest:] = values[..., : size - nearest]
    if farthest >= size - 1:
        return np.minimum.accumulate(least, axis=-1)
    width, covered = farthest - nearest + 1, 1
    while covered < width:
        reach = min(covered, width - covered)
        least[..., reach:] = np.minimum(least[..., reach:], least[..., :-reach])
        covered += reach
    return least


def _repeat(values: Floats, stride: int, cost: float) -> Floats:
    """The least of `values[i − k × stride] + k × cost` over k ≥ 0."""
    *rows, size = values.shape
    if stride >= size:
        return values
    strides = -(-size // stride)
    padded = np.full((*rows, strides * stride), np.inf)
    padded[..., :size] = values
    paid = cost * np.arange(strides)[:, None]
    least: Floats = np.minimum.accumulate(padded.reshape(*rows, strides, stride) - paid, axis=-2) + paid
    return least.reshape(*rows, -1)[..., :size]
