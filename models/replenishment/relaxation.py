"""A lower bound on the cost of every schedule in a region, from putting a price on the load.

At a price μ the limit "the load fits n trips" leaves the constraints, and μ·(Σ βᵢ·mᵢ − n·p/T) joins the cost. That
term is never above 0 for a real schedule, so the least cost is a lower bound. The items then part company: each has a
best multiple for every cycle, which drops by one at known cycles. One sweep over those gives the least cost exactly.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.replenishment.family import Family

_MOST_DROPS = 5000


@dataclass(frozen=True)
class Region:
    """A range for the cycle, the trips and each multiple. The ends belong to it."""

    shortest: float
    longest: float
    fewest_trips: int
    most_trips: int
    lowest: Floats  # [item]
    highest: Floats  # [item], inf for no limit


@dataclass(frozen=True)
class Relaxed:
    """The cheapest choice in a region at one price."""

    price: float
    bound: float
    excess: float
    """The load less the room on the trips, per unit of time. It is the slope of `bound` in `price`."""
    multiples: Floats
    cycle: float
    trips: int
    whole: bool
    """False if the bound let some multiples be fractions."""


def relax(family: Family, region: Region, price: float) -> Relaxed:
    first, last = (_best_multiples(family, region, price, cycle) for cycle in (region.shortest, region.longest))
    # To keep the sweep short, items with very many drops get a flat bound: their best fraction at the longest cycle.
    loose = (first - last > _MOST_DROPS / len(first)) & (np.sum(first - last) > _MOST_DROPS)
    fractions = np.sqrt(_ratio(family, price, region.longest)[loose])
    loose_flow = float(family.demand_rate[loose] @ fractions)
    loose_cost = 2 * float(np.sum(family.item_order_cost[loose] / fractions)) / region.longest

    drops = np.where(loose, 0, first - last).astype(np.int64)
    item = np.repeat(np.arange(len(drops)), drops)
    reached = last[item] + np.arange(len(item)) - np.repeat(np.cumsum(drops) - drops, drops)
    added = family.item_order_cost[item] / (reached * (reached + 1))
    # The cycle at which the item costs the same with either multiple: the root of holding·T² + μ·β·T = added.
    freight = price * family.demand_rate[item]
    at = 2 * added / (freight + np.sqrt(freight**2 + 4 * family.holding[item] * added))
    order = np.argsort(at, kind="stable")
    item, added = item[order], added[order]

    def running(at_last: Floats, changes: Floats) -> Floats:
        """[drop]: a sum over the items, before each drop and after the last."""
        sums: Floats = np.sum(at_last[~loose]) + np.append(np.cumsum(changes[::-1])[::-1], 0)
        return sums

    room = family.vehicle_capacity if family.pays_for_trips else 0
    trips = min(_trip_candidates(family, region), key=lambda n: family.transport_cost(n) - price * room * n)
    shared = family.order_cost + family.transport_cost(trips) - price * room * trips
    fixed = shared + running(family.item_order_cost / last, -added)
    holding = running(family.holding * last, family.holding[item])
    flow = running(family.demand_rate * last, family.demand_rate[item])
    economic = np.sqrt(np.maximum(fixed, 0) / holding) if not loose.all() else np.where(fixed > 0, np.inf, 0)
    cycles = np.clip(economic, region.shortest, region.longest)
    costs = fixed / cycles + holding * cycles + price * flow + loose_cost
    best = int(np.argmin(costs))
    cycle = float(cycles[best])
    swept = last + np.bincount(item[best:], minlength=len(last))
    multiples = np.where(loose, _best_multiples(family, region, price, cycle), swept)
    excess = float(flow[best]) + loose_flow - room * trips / cycle if room else 0.0
    return Relaxed(price, float(costs[best]), excess, multiples, cycle, trips, whole=not loose.any())


def _ratio(family: Family, price: float, cycle: float) -> Floats:
    """[item]: the cost that a multiple divides, over the cost that it multiplies."""
    return family.item_order_cost / (cycle * (family.holding * cycle + price * family.demand_rate))


def _best_multiples(family: Family, region: Region, price: float, cycle: float) -> Floats:
    """The least m for which m·(m + 1) reaches the ratio."""
    return np.clip(np.ceil(np.sqrt(_ratio(family, price, cycle) + 0.25) - 0.5), region.lowest, region.highest)


def _trip_candidates(family: Family, region: Region) -> list[int]:
    """A linear cost plus a step per vehicle is least at an end of the range, or at its first or last full fleet."""
    fewest, most, fleet = region.fewest_trips, region.most_trips, family.trips_per_vehicle
    candidates = fewest, family.vehicles(fewest) * fleet, most // fleet * fleet, most
    return [trips for trips in candidates if fewest <= trips <= most]
