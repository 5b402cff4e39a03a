"""The cheapest schedule of a family, by branch and bound over the cycle, the trips and the multiples."""

from __future__ import annotations

import heapq
import itertools
import math
import time
from dataclasses import replace

import numpy as np

from rollplan.models.plan import NoPlanError
from rollplan.models.replenishment.family import Family, Schedule
from rollplan.models.replenishment.relaxation import Region, Relaxed, relax

TOLERANCE = 1e-9
"""No schedule is cheaper than the one returned by more than this share of its cost."""


def cheapest_schedule(family: Family, deadline: float = math.inf) -> Schedule:
    """A family of several items needs some cost per cycle: without one, every shorter cycle is cheaper."""
    search = _Search(family)
    if len(family.demand_rate) == 1:
        return search.best
    serial = itertools.count()
    regions = [(0.0, next(serial), search.everything(), family.full_load_rate)]
    while regions:
        bound, _, region, price = heapq.heappop(regions)
        if bound >= search.target:
            break
        if time.monotonic() > deadline:
            gap = 1 - bound / search.best.cost
            raise NoPlanError(f"the time ran out with the best cycle proven only within {gap:.4%}. Raise time_limit")
        found, price, parts = search.explore(region, price)
        for part in parts:
            heapq.heappush(regions, (max(bound, found), next(serial), part, price))
    return search.best


class _Search:
    def __init__(self, family: Family) -> None:
        self.family = family
        self.best = family.best_schedule(np.ones_like(family.demand_rate))
        self.ordered_apart = float(2 * np.sum(np.sqrt(family.item_order_cost * family.holding)))
        """The items' own costs if each had its economic cycle, which is the least that they can be."""

    @property
    def target(self) -> float:
        """A region whose bound reaches this holds nothing better than the best schedule so far."""
        return self.best.cost * (1 - TOLERANCE)

    def everything(self) -> Region:
        """Outside this region, the cost per cycle or the holding alone rules a schedule out."""
        family, ones = self.family, np.ones_like(self.family.demand_rate)
        spare = max(self.best.cost - self.ordered_apart, self.best.cost * TOLERANCE)
        longest = self.best.cost / float(np.sum(family.holding))
        shortest = min(longest, (family.order_cost + family.transport_cost(1)) / spare)
        # No item is ordered for longer than its holding alone would use up the best cost.
        most_load = self.best.cost * float(np.max(family.demand_rate / family.holding))
        most_trips = family.trips(most_load) if family.pays_for_trips else 1
        return Region(shortest, longest, 1, most_trips, ones, ones * np.inf)

    def explore(self, region: Region, price: float) -> tuple[float, float, list[Region]]:
        """The region's bound, the price that gave it, and the parts still to explore.

        The bound is concave in the price. The search brackets its peak, between a choice that overloads the trips and
        one that leaves room, and stops as soon as it knows whether the peak reaches the target.
        """
        family = self.family
        bound = self.ordered_apart + (family.order_cost + family.transport_cost(region.fewest_trips)) / region.longest
        over: Relaxed | None = None
        under: Relaxed | None = None
        step = 0.02 * max(price, family.full_load_rate)
        while bound < self.target:
            relaxed = relax(family, region, price)
            bound = max(bound, relaxed.bound)
            self.best = min(self.best, family.best_schedule(relaxed.multiples), key=lambda schedule: schedule.cost)
            if relaxed.excess == 0 or (relaxed.excess < 0 and price == 0):
                # A whole choice is then a real schedule at its real cost, so nothing here beats it.
                return bound, price, [] if relaxed.whole else _halve_cycles(region)
            over, under = (relaxed, under) if relaxed.excess > 0 else (over, relaxed)
            if over is None or under is None:
                price, step = max(0.0, price + math.copysign(step, relaxed.excess)), step * 4
                continue
            rise = under.bound - over.bound - under.excess * (under.price - over.price)
            price = over.price + rise / (over.excess - under.excess)
            peak = over.bound + over.excess * (price - over.price)
            if peak < self.target or (bound < self.target and not over.price < price < under.price):
                return bound, relaxed.price, _split(family, region, over, under)
        return bound, price, []


def _split(family: Family, region: Region, over: Relaxed, under: Relaxed) -> list[Region]:
    """Two parts, neither of which holds both choices."""
    if not (over.whole and under.whole):
        return _halve_cycles(region)
    if over.trips != under.trips:
        load = max(over, under, key=lambda choice: choice.bound)
        filled = math.floor(load.cycle * float(family.demand_rate @ load.multiples) / family.vehicle_capacity)
        fewer, more = sorted((over.trips, under.trips))
        trips = min(max(filled, fewer), more - 1)
        return [replace(region, most_trips=trips), replace(region, fewest_trips=trips + 1)]
    moved = family.demand_rate * np.abs(over.multiples - under.multiples)
    led_by_one_item = moved.max() >= moved.sum() / 4 > 0
    if not led_by_one_item and not math.isclose(over.cycle, under.cycle, rel_tol=1e-4):
        return _split_cycles(region, math.sqrt(over.cycle * under.cycle))
    if not moved.any():
        return []  # One schedule, whose bound meets its cost but for rounding.
    largest = np.flatnonzero(moved == moved.max())
    item = int(largest[len(largest) // 2])
    return _split_multiples(family, region, item, (over.multiples[item] + under.multiples[item]) // 2)


def _halve_cycles(region: Region) -> list[Region]:
    return _split_cycles(region, math.sqrt(region.shortest * region.longest))


def _split_cycles(region: Region, cycle: float) -> list[Region]:
    return [replace(region, longest=cycle), replace(region, shortest=cycle)]


def _split_multiples(family: Family, region: Region, item: int, multiple: float) -> list[Region]:
    """The item's multiple is at most `multiple`, or above it.

    An item that is dearer to order than another, and no dearer to hold or carry, need never be ordered more often:
    swapping their multiples would cost no more. Using that keeps alike items from being tried in every order.
    """
    lead = np.stack([-family.item_order_cost, family.holding, family.demand_rate])
    lead -= lead[:, [item]]
    alike = ~lead.any(axis=0)
    position = np.arange(lead.shape[1])
    oftener = np.where(alike, position <= item, (lead >= 0).all(axis=0))
    rarer = np.where(alike, position >= item, (lead <= 0).all(axis=0))
    parts = (
        replace(region, highest=np.where(oftener, np.minimum(region.highest, multiple), region.highest)),
        replace(region, lowest=np.where(rarer, np.maximum(region.lowest, multiple + 1), region.lowest)),
    )
    return [part for part in parts if np.all(part.lowest <= part.highest)]
