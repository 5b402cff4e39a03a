"""Large neighbourhood search: plans two regions again at a time, while the rest stands still.

Effort is counted in simplex iterations and never in seconds, so the same input takes the same path on any night.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.solver import highs
from rollplan.models.tuned.solver.goal import Best
from rollplan.models.tuned.switching.regions import Regions

_QUICK = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_max_nodes": 60,
    "mip_pscost_minreliable": 0,
    "mip_rel_gap": 2e-5,
}
"""HiGHS's options for a small program of which a good solution is wanted, and no proof."""
_EFFORT = 3000
"""The simplex iterations that a region should take."""
_SWITCHES = 60
"""In a stretch of a long calendar, to begin with."""
_PATIENCE = 15
"""Rounds with no gain, after which the search is over."""


@dataclass
class _Family:
    """A way to draw regions, which learns how large they can be and what they yield."""

    draw: Callable[[int], Flags]
    """The columns of a region of some size."""
    size: float
    gain: float = np.inf
    """Per iteration, lately."""

    def learn(self, gain: float, effort: int) -> None:
        self.size = min(100.0, max(1.0, self.size * (0.85 if effort > _EFFORT else 1.07)))
        rate = gain / (effort + 300)
        self.gain = rate if np.isinf(self.gain) else (3 * self.gain + rate) / 4


def replan_regions(best: Best, regions: Regions) -> Iterator[None]:
    """Improves `best`, with units in fractions. Yields after each round."""
    random = np.random.default_rng(0)
    families, idle = _families(regions, random), 0
    with ThreadPoolExecutor(2) as pool:
        while best.values is not None and not best.is_over and idle < _PATIENCE:
            gains = np.array([family.gain for family in families])
            explores = np.isfinite(gains).all() and (idle or random.random() < 0.25)
            family = families[int(random.integers(len(families)) if explores else np.argmax(gains))]
            drawn = [family.draw(round(family.size)) for _ in range(2)]
            before = best.objective
            for change, effort in list(pool.map(lambda free: _replan(best, free), drawn)):
                last = best.objective
                best.offer(best.values + change)  # the second change may no longer fit, and is then refused
                family.learn(last - best.objective, effort)
            idle = 0 if before - best.objective > 1e-5 * abs(before) else idle + 1
            yield


def _replan(best: Best, free: Flags) -> tuple[Floats, int]:
    """The change that pays best among the free columns, and the effort that it took."""
    program, change = best.program, np.zeros(len(free))
    columns = np.flatnonzero(free & (program.lower < program.upper))
    if best.values is None or not program.switches[columns].any():
        return change, 0
    part, _ = program.around(best.values, columns, program.lower[columns], program.upper[columns])
    model = highs.load(part, part.switches, **_QUICK)
    highs.start_from(model, np.zeros(len(columns)))
    highs.run(model, best.goal.seconds_left)
    if highs.has_values(model):
        found = np.array(model.getSolution().col_value)
        change[columns] = np.where(part.switches, np.round(found), found)
    return change, model.getInfo().simplex_iteration_count


def _families(regions: Regions, random: np.random.Generator) -> list[_Family]:
    """Some products or some periods at all the sites that ship, or some periods of one site and all that feeds it."""
    periods = int(regions.period.max()) + 1

    def in_turn(names: Ints) -> Iterator[int]:
        return cycle(random.permutation(names).tolist())

    def some_periods(count: int) -> Flags:
        first = np.clip(random.integers(periods) - count // 2, 0, max(0, periods - count))
        return np.isin(regions.period, first + np.arange(count))

    def feeding(sites: Ints) -> _Family:
        turn = in_turn(sites)
        return _Family(lambda size: regions.within(regions.upstream(next(turn)) & some_periods(size)), 4)

    products = in_turn(np.unique(regions.product[regions.program.balance]))
    hubs = np.setdiff1d(regions.receivers, regions.leaves)
    if regions.timeline.is_long:
        return _stretches(regions, products)
    return [
        _Family(lambda size: regions.within(regions.inner & np.isin(regions.product, list(islice(products, size)))), 1),
        _Family(lambda size: regions.within(regions.inner & some_periods(size)), 2),
        *(feeding(sites) for sites in (hubs, regions.leaves) if sites.size),
    ]


def _stretches(regions: Regions, products: Iterator[int]) -> list[_Family]:
    """Fix and optimise, along a long calendar: a stretch of the whole network, or a longer one of a single product.

    Goods may move a little before and after the stretch, on the lanes and in the runs that are open there.
    """
    timeline, switches = regions.timeline, regions.program.switches
    margin = 2 * timeline.lead_time + 2

    def sweeping(among: Callable[[], Flags], size: int) -> _Family:
        place = 0.0

        def draw(size: int) -> Flags:
            nonlocal place
            # Steps of the golden ratio cover the calendar evenly, and keep two draws in a row apart.
            place = (place + 0.618034) % 1
            first = round(place * timeline.periods) - size // 2
            free = np.where(
                switches, timeline.between(first, size), timeline.between(first - margin, size + 2 * margin)
            )
            return among() & free

        return _Family(draw, size)

    everything = np.ones(len(switches), dtype=bool)
    size = int(np.clip(_SWITCHES * timeline.periods / switches.sum(), 2, 100))
    families = [sweeping(lambda: everything, size)]
    if (count := len(np.unique(regions.product[regions.program.balance]))) > 1:
        families.append(sweeping(lambda: regions.within(regions.product == next(products)), min(100, size * count)))
    return families
