"""What lots leave over, and the runs that may pay though nobody wants their output, since they use leftovers up.

Both raise the ceilings. A process is such a converter if a component can cost more to keep than its output does to make
and keep, or may have no room.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.sparse import csgraph

from rollplan.models.activities import Activities
from rollplan.models.arrays import Flags, Floats, ever
from rollplan.models.levels import levels_of
from rollplan.models.problem import Processes
from rollplan.models.tuned.formulation.goods import Goods

_LARGEST_GRAIN = 1000
"""Sizes that meet only beyond this many of the largest are taken to meet there."""


def from_then_on(amounts: Floats) -> Floats:
    return np.cumsum(amounts[::-1], axis=0)[::-1]


def overshoot(activities: Activities) -> Floats:
    """[period, activity]: the most by which its lots can raise a quantity."""
    return np.where(activities.most > 0, activities.lots.minimum + activities.lots.multiple, 0)


def common_multiple(sizes: Iterable[float]) -> float:
    """Of 4, 6 and 0.5 it is 12. Sizes of 0 do not count."""
    given = [float(size) for size in sizes if size]
    if not given:
        return 0.0
    # As shares of the largest, so that the unit does not matter.
    shares = [Fraction(max(given) / size).limit_denominator(10**6) for size in given]
    return max(given) * min(math.lcm(*(share.denominator for share in shares)), _LARGEST_GRAIN)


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


def conversion_batches(goods: Goods, sweep: Sweep, converts: Flags, grain: Floats) -> Floats:
    """[process]: the fewest units of a converter that use up whole lots of its components, of theirs, and so on."""
    takes, gives = goods.window.problem.processes.components, goods.window.problem.processes.yields
    steps, batches = goods.runs.lots.step, np.zeros(len(converts))
    lot = np.maximum(grain, goods.window.problem.rules.whole_units)  # [product]
    largest = lot.copy()  # [product]: of the sizes that meet in `lot`
    for process in np.concatenate([np.zeros(0, int), *(np.flatnonzero(due & converts) for due in sweep.steps[::-1])]):
        taken, given = (slice(*recipes.indptr[process : process + 2]) for recipes in (takes, gives))
        parts, shares = takes.indices[taken], takes.data[taken]
        size = max(steps[:, process].max(), (largest[parts] / shares).max())
        batch = common_multiple([*np.unique(steps[:, process]), *lot[parts] / shares])
        batches[process] = min(batch, _LARGEST_GRAIN * size)
        for item, share in zip(gives.indices[given], gives.data[given], strict=True):
            lot[item] = common_multiple([lot[item], batches[process] * share])
            largest[item] = max(largest[item], size * share)
    return batches


@dataclass(frozen=True)
class Sweep:
    """An order in which to go down the bill of materials."""

    steps: list[Flags]
    """Each is [process]: a level. One with a circle comes as often as it takes to go round once."""
    in_circle: Flags  # [process]


def sweep_of(processes: Processes) -> Sweep:
    level, circle = levels_of(processes.components, processes.yields)
    steps = []
    for each in np.unique(level):
        members = np.flatnonzero((level == each) & (circle > 0))
        distance = csgraph.shortest_path(processes.components[members] @ processes.yields[members].T, unweighted=True)
        steps += [level == each] * (1 + int(distance[np.isfinite(distance)].max(initial=0)))
    return Sweep(steps, circle > 0)


def driven_by(processes: Processes, found: Flags, converts: Flags) -> Flags:
    """[process]: these, those that make their components, those that convert what they leave over, and so on."""
    leaves_over = converts | (np.diff(processes.yields.indptr) > 1)
    while True:
        feeding = processes.yields @ (found @ processes.components) > 0
        following = converts & (processes.components @ ((found & leaves_over) @ processes.yields) > 0)
        if not ((feeding | following) & ~found).any():
            return found
        found = found | feeding | following
