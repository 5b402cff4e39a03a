"""What lots leave over, and the runs that may pay though nobody wants their output, since they use leftovers up.

Both raise the ceilings. A process is such a converter if a component can cost more to keep than its output does to make
and keep, or may have no room.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from rollplan.models.activities import Activities
from rollplan.models.arrays import Flags, Floats, ever
from rollplan.models.tuned.formulation.goods import Goods

_LARGEST_GRAIN = 10**6
"""Times the largest of its sizes. Sizes with no common multiple below that are as good as any fraction."""


def from_then_on(amounts: Floats) -> Floats:
    return np.cumsum(amounts[::-1], axis=0)[::-1]


def overshoot(activities: Activities) -> Floats:
    """[period, activity]: the most by which its lots can raise a quantity."""
    return np.where(activities.most > 0, activities.lots.minimum + activities.lots.multiple, 0)


def common_multiple(sizes: Iterable[float]) -> float:
    """Of 4, 6 and 0.5 it is 12. Sizes of 0 do not count."""
    exact = [part for size in sizes if (part := Fraction(size).limit_denominator(1000))]
    if not exact:
        return 0.0
    common = Fraction(math.lcm(*(part.numerator for part in exact)), math.gcd(*(part.denominator for part in exact)))
    return float(min(common, max(exact) * _LARGEST_GRAIN))


def grains(goods: Goods) -> Floats:
    """[product]: the least quantity that all its multiples divide, and 0 if it has none.

    Made in sevens and shipped in elevens, only 77 leave nothing behind.
    """
    problem, pairs = goods.window.problem, []
    for activities in goods.routes, goods.runs:
        outputs = activities.gives.tocoo()
        step, entry = np.nonzero(activities.lots.multiple[:, outputs.row])
        sizes = activities.lots.multiple[step, outputs.row[entry]] * outputs.data[entry]
        pairs.append(np.c_[goods.network.product[outputs.col[entry]], sizes])
    grain = np.zeros(len(problem.products))
    if (found := np.concatenate(pairs)).size:
        outputs = goods.runs.gives.tocoo()
        packs = np.c_[goods.network.product[outputs.col], outputs.data * problem.rules.whole_units]
        product, size = np.unique(np.r_[found, packs[np.isin(packs[:, 0], found[:, 0])]], axis=0).T
        first = np.flatnonzero(np.diff(product, prepend=-1))
        for each, sizes in zip(product[first], np.split(size, first[1:]), strict=True):
            grain[int(each)] = common_multiple([*sizes, problem.rules.whole_units])
    return grain


def converters(goods: Goods, roomy: Flags) -> Flags:
    """[process]. `roomy` [buffer] is where goods can always stay."""
    problem, network, runs = goods.window.problem, goods.network, goods.runs
    processes, size = problem.processes, len(goods.holding)
    if not runs.takes.nnz:
        return np.zeros(len(processes), dtype=bool)
    keeping = from_then_on(goods.holding) @ runs.takes.T  # [period, process]
    keeping[:, runs.takes @ ~roomy > 0] = np.inf
    making = runs.cost - np.bincount(processes.discounts.owner, processes.discounts.discount, len(processes))

    cheapest = np.full((size, len(problem.products)), np.inf)
    np.minimum.at(cheapest.T, network.product, (goods.holding * ~ever(goods.spilled.where)).T)
    cheapest[:, network.carried[ever(goods.routes.ends > np.arange(size)[:, None])]] = 0  # no holding on the road
    least = np.r_[from_then_on(np.nan_to_num(cheapest, posinf=0)), np.zeros((1, len(problem.products)))]
    outputs, found = runs.gives.tocoo(), np.zeros(len(processes), dtype=bool)
    while True:
        kept = np.zeros(runs.cost.shape)
        after = least[np.minimum(runs.ends[:, outputs.row], size), network.product[outputs.col]]
        np.add.at(kept.T, outputs.row, (after * outputs.data).T)
        pays = ever((runs.most > runs.least) & (making + kept < keeping * (1 - 1e-12)))
        if not (pays & ~found).any():
            return found
        found |= pays
        least[:, found @ processes.components > 0] = 0  # what is converted in turn may cost nothing more


def conversion_batches(goods: Goods, converts: Flags, grain: Floats) -> Floats:
    """[process]: the fewest units of a converter that use up whole lots of every component."""
    takes, step = goods.runs.takes, goods.runs.lots.step
    lot = np.maximum(grain, goods.window.problem.rules.whole_units)[goods.network.product[takes.indices]] / takes.data
    batches = np.zeros(len(converts))
    for process in np.flatnonzero(converts):
        batches[process] = common_multiple([*np.unique(step[:, process]), *lot[slice(*takes.indptr[process:][:2])]])
    return batches
