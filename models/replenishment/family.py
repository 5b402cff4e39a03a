"""A family of products, and what a way of ordering them costs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rollplan.models.arrays import Floats

_ROUNDING = 1e-12
"""A load this much above a whole number of trips, as a share, still fits."""


@dataclass(frozen=True)
class Schedule:
    """An order every `cycle`, which holds each item once in `multiples` times."""

    multiples: Floats  # [item], whole numbers
    cycle: float
    cost: float
    """Per unit of time, without `Family.goods_cost`."""


@dataclass(frozen=True)
class Family:
    """Model P2 of the paper. With cycle T, multiples m and n trips, the cost (8) per unit of time is

        (k + Σ kᵢ/mᵢ + c·n + f·⌈n/d⌉) / T  +  r·T/2 · Σ sᵢ·βᵢ·mᵢ  +  Σ (sᵢ + a)·βᵢ

    where, by (2), n = ⌈T · Σ βᵢ·mᵢ / p⌉: the trips are those of an order that holds every item.
    """

    order_cost: float  # k
    carrying_rate: float  # r
    item_order_cost: Floats  # kᵢ [item]
    demand_rate: Floats  # βᵢ [item]
    unit_cost: Floats  # sᵢ [item]
    unit_freight: float = 0  # a
    vehicle_capacity: float = math.inf  # p
    trip_cost: float = 0  # c
    vehicle_cost: float = 0  # f
    trips_per_vehicle: int = 1  # d

    @cached_property
    def holding(self) -> Floats:
        """[item]: the holding cost per unit of time, for each unit of time between an item's orders."""
        return self.carrying_rate * self.unit_cost * self.demand_rate / 2

    @property
    def goods_cost(self) -> float:
        """The part of the cost that no schedule changes."""
        return float((self.unit_cost + self.unit_freight) @ self.demand_rate)

    @property
    def pays_for_trips(self) -> bool:
        return math.isfinite(self.vehicle_capacity) and self.trip_cost + self.vehicle_cost > 0

    @property
    def full_load_rate(self) -> float:
        """What trips and vehicles cost per unit when all are full."""
        return (self.trip_cost + self.vehicle_cost / self.trips_per_vehicle) / self.vehicle_capacity

    def trips(self, load: float) -> int:
        return max(1, math.ceil(load / self.vehicle_capacity * (1 - _ROUNDING)))

    def vehicles(self, trips: int) -> int:
        return -(-trips // self.trips_per_vehicle)

    def transport_cost(self, trips: int) -> float:
        return self.trip_cost * trips + self.vehicle_cost * self.vehicles(trips)

    def best_schedule(self, multiples: Floats) -> Schedule:
        """The cheapest cycle for these multiples.

        Trips cost at least `full_load_rate`, and exactly that when every vehicle is full. So no cycle beyond the two
        full fleets either side of the classic economic cycle can be better than they are.
        """
        ordering = self.order_cost + float(np.sum(self.item_order_cost / multiples))
        holding, flow = float(self.holding @ multiples), float(self.demand_rate @ multiples)
        economic = math.sqrt(ordering / holding)
        if not self.pays_for_trips:
            return Schedule(multiples, economic, 2 * holding * economic)
        fleet = self.trips_per_vehicle if self.vehicle_cost else 1
        below = math.floor(economic * flow / self.vehicle_capacity / fleet) * fleet
        trips = np.arange(max(1, below), below + fleet + 1, dtype=np.float64)
        fixed = ordering + self.trip_cost * trips + self.vehicle_cost * np.ceil(trips / self.trips_per_vehicle)
        cycles = np.minimum(np.sqrt(fixed / holding), trips * self.vehicle_capacity / flow)
        costs = fixed / cycles + holding * cycles
        best = int(np.argmin(costs))
        return Schedule(multiples, float(cycles[best]), float(costs[best]))
