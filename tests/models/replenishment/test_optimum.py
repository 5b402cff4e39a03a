import itertools
import math

import numpy as np
import pytest

from rollplan.models.plan import NoPlanError
from rollplan.models.replenishment import relaxation
from rollplan.models.replenishment.family import Family
from rollplan.models.replenishment.optimum import cheapest_schedule


def random_family(seed, items=None):
    dice = np.random.default_rng(seed)
    items = items or int(dice.integers(1, 5))
    order_cost, demand_rate, unit_cost = dice.integers(0, 60, items) * 1.0, *dice.uniform(1, 7, (2, items)) ** 2
    if seed % 5 == 0:
        alike = dice.integers(0, min(2, items), items)
        order_cost, demand_rate, unit_cost = order_cost[alike], demand_rate[alike], unit_cost[alike]
    family = {"order_cost": dice.choice((2, 15, 80)), "carrying_rate": dice.choice((0.002, 0.02))}
    if seed % 4:
        family |= {"vehicle_capacity": dice.uniform(60, 900), "trip_cost": dice.choice((0, 5, 40, 200))}
    if seed % 4 > 1:
        family |= {"vehicle_cost": dice.choice((10, 90)), "trips_per_vehicle": int(dice.integers(1, 5))}
    return Family(item_order_cost=order_cost, demand_rate=demand_rate, unit_cost=unit_cost, **family)


def cost_of(family, multiples, cycle, trips):
    """The paper's (8), without the goods."""
    ordering = family.order_cost + np.sum(family.item_order_cost / multiples, axis=-1)
    transport = family.trip_cost * trips + family.vehicle_cost * math.ceil(trips / family.trips_per_vehicle)
    return (ordering + transport) / cycle + family.carrying_rate * cycle / 2 * (
        multiples @ (family.unit_cost * family.demand_rate)
    )


def enumerated(family, multiples):
    """The least cost over these rows of multiples and every number of trips, each with its best cycle by (9)."""
    least = math.inf
    holding = family.carrying_rate / 2 * (multiples @ (family.unit_cost * family.demand_rate))
    trips = 0
    while True:
        trips += 1
        free = np.sqrt((cost_of(family, multiples, 1, trips) - holding) / holding)
        full = trips * family.vehicle_capacity / (multiples @ family.demand_rate)
        least = min(least, cost_of(family, multiples, np.minimum(free, full), trips).min())
        if np.all(holding * full > least):
            return least


def assert_matches_enumeration(family):
    schedule = cheapest_schedule(family)
    load = schedule.cycle * schedule.multiples @ family.demand_rate
    trips = max(1, math.ceil(load / family.vehicle_capacity - 1e-9))
    assert cost_of(family, schedule.multiples, schedule.cycle, trips) == pytest.approx(schedule.cost, rel=1e-12)
    ranges = [range(1, max(7, int(multiple) + 3)) for multiple in schedule.multiples]
    assert schedule.cost == pytest.approx(enumerated(family, np.array(list(itertools.product(*ranges)))), rel=2e-9)


@pytest.mark.parametrize("seed", range(200))
def test_the_search_finds_what_enumeration_does(seed):
    assert_matches_enumeration(random_family(seed))


@pytest.mark.parametrize("seed", range(200, 240))
def test_the_flat_bound_for_very_large_multiples_loses_nothing(seed, monkeypatch):
    monkeypatch.setattr(relaxation, "_MOST_DROPS", 4)
    assert_matches_enumeration(random_family(seed))


@pytest.mark.parametrize("seed", range(8))
def test_no_change_to_one_multiple_improves_a_family_of_200(seed):
    family = random_family(seed, items=200)
    schedule = cheapest_schedule(family)
    nearby = np.maximum(1, schedule.multiples + np.vstack([np.eye(200), -np.eye(200)]))
    assert schedule.cost == pytest.approx(enumerated(family, nearby), rel=2e-9)


def test_a_search_out_of_time_claims_no_optimum():
    with pytest.raises(NoPlanError, match="time_limit"):
        cheapest_schedule(random_family(1, items=3), deadline=0)
