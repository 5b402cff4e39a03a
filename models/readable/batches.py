"""The quantities at which lots of different sizes meet: bought in sevens and used in elevens, 77 leave nothing."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Flags, Floats
from rollplan.models.readable.goods import Goods

_MOST_LOTS = 1000
"""Sizes that meet only beyond this many of the largest are taken to meet there."""


def route_grains(goods: Goods) -> list[Fraction]:
    """[product]: the fewest units that each of its routes can carry exactly. 0 if they take any fraction."""
    steps = np.where(goods.routes.most > 0, goods.routes.lots.step, 0)
    sizes = (_sizes(steps[:, goods.network.carried == item]) for item in range(len(goods.problem.products)))
    return [min(_common(each), _MOST_LOTS * max(each, default=Fraction(0))) for each in sizes]


def batches(goods: Goods, uses_up: Flags) -> Floats:
    """[process]: the least run whose output can leave in full lots, and which uses full lots if it `uses_up`."""
    processes, carried = goods.problem.processes, route_grains(goods)
    outputs, inputs = _recipes(processes.yields), _recipes(processes.components)
    own = [
        [*_sizes(steps), *(carried[item] / share for item, share in recipe)]
        for steps, recipe in zip(goods.runs.lots.step.T, outputs, strict=True)
    ]

    def parts(batch: list[Fraction]) -> list[list[Fraction]]:
        """For each process, its own sizes and those in which its components come."""
        coming = [[grain] for grain in carried]
        for size, recipe in zip(batch, outputs, strict=True):
            for item, share in recipe:
                coming[item].append(size * share)
        return [
            [*sizes, *(size / share for item, share in recipe if is_using for size in coming[item])]
            for sizes, recipe, is_using in zip(own, inputs, uses_up, strict=True)
        ]

    largest = batch = [max(sizes, default=Fraction(0)) for sizes in own]
    for _ in range(uses_up.sum() + 1):
        largest, before = [old or max(sizes) for old, sizes in zip(largest, parts(largest), strict=True)], batch
        most = (_MOST_LOTS * max(sizes) for sizes in parts(largest))
        batch = list(map(min, map(_common, parts(batch)), most))
        if batch == before:
            break
    return np.array(batch, np.float64)


def _recipes(matrix: csr_array) -> list[list[tuple[int, Fraction]]]:
    entries = list(zip(matrix.indices.tolist(), map(_fraction, matrix.data), strict=True))
    return [entries[first:stop] for first, stop in zip(matrix.indptr, matrix.indptr[1:], strict=False)]


def _sizes(steps: Floats) -> list[Fraction]:
    return [_fraction(step) for step in np.unique(steps)]


def _fraction(value: float) -> Fraction:
    """A tenth is 1/10, which no float is."""
    near = Fraction(value).limit_denominator(10**6)
    return near if math.isclose(near, value, rel_tol=1e-9) else Fraction(value)


def _common(sizes: Iterable[Fraction]) -> Fraction:
    """The least common multiple of those above 0, and 0 if there is none."""
    given = [size for size in sizes if size]
    if not given:
        return Fraction(0)
    return Fraction(math.lcm(*(size.numerator for size in given)), math.gcd(*(size.denominator for size in given)))
