"""The two dynamic programmes beside the integer model, and joint replenishment of 200 items.

Run as `python -m benchmarks.papers`. Times are those of the solve alone.
"""

import math
import random
import statistics
import time

import numpy as np

from rollplan.models.costs import objective
from rollplan.models.plan import NoPlanError
from rollplan.models.policies import co_product, lookahead, lot_sizing
from rollplan.models.replenishment.family import Family
from rollplan.models.replenishment.optimum import cheapest_schedule
from rollplan.models.search import Search
from rollplan.models.window import Window
from tests.projects import problem_of, rows

TIME_LIMIT = 10
"""Seconds for each solve of the integer model."""
FAMILIES = 20


def warehouse_and_depot(periods):
    """The `lot-sizing` example's costs, with a demand of up to 60 pallets a period."""
    dice = random.Random(periods)
    ends = "Warehouse", "Depot"
    return {
        "demand": rows(
            "period site product quantity", *((t, "Depot", "pallet", dice.randint(0, 60)) for t in range(periods))
        ),
        "production": rows("site process product setup_cost", ("Warehouse", "purchase", "pallet", 600)),
        "lanes": rows(
            "origin destination mode unit_cost fixed_cost container_cost container_size min_load",
            (*ends, "groupage", 24, 10, None, None, None),
            (*ends, "truck", 4, 40, 270, 24, None),
            (*ends, "rail", 2, 190, 200, 24, 48),
        ),
        "costs": rows("site holding_cost", ("Warehouse", 2), ("Depot", 5)),
    }


def two_regions(periods):
    """Lee and Hong's setups and unit costs, with demands of 1 to 10 and a fixed cost on the lanes both ways."""
    dice = random.Random(periods)
    cells = [(t, site) for t in range(periods) for site in ("North", "South")]
    local = [dice.randint(1, 10) for _ in cells]
    shared = dice.sample(local, len(local))
    return {
        "demand": rows(
            "period site product quantity",
            *((*cell, "petrol", quantity) for cell, quantity in zip(cells, local, strict=True)),
            *((*cell, "solvent", quantity) for cell, quantity in zip(cells, shared, strict=True)),
        ),
        "production": rows(
            "site process setup_cost unit_cost", ("North", "distil", 30, 8), ("South", "distil", 20, 10)
        ),
        "yields": rows("process product quantity", ("distil", "petrol", 1), ("distil", "solvent", 1)),
        "lanes": rows(
            "origin destination product unit_cost fixed_cost",
            *(
                (*ends, *terms)
                for ends in (("North", "South"), ("South", "North"))
                for terms in (("solvent", 1, None), (None, None, 5))
            ),
        ),
        "costs": rows("holding_cost", (1,)),
    }


def compare(policy, tables):
    problem, opening = problem_of(tables, policy="lookahead", closing_stock="zero", on_shortage="fail", gap=0)
    started = time.perf_counter()
    plan = policy.programme(problem, opening, Search())
    seconds = time.perf_counter() - started
    exact = objective(Window(problem, opening, len(problem.periods)), plan)
    started = time.perf_counter()
    try:
        solution = lookahead.POLICY.solve(problem, opening, Search(time.monotonic() + TIME_LIMIT))
    except NoPlanError:
        found = "no plan | "
    else:
        if not solution.bound - 1e-6 * exact <= exact <= solution.objective + 1e-6 * exact:
            raise AssertionError(f"{exact} is outside the integer model's {solution.bound} to {solution.objective}")
        found = f"{solution.objective:,.0f} | {solution.gap:.2%}"
    return f"{seconds:.3f} | {exact:,.0f} | {time.perf_counter() - started:.2f} | {found}"


def family_of(seed, items, trip_cost, vehicle_cost):
    """Each item's figures are spread evenly in the logarithm, over two or three powers of ten."""
    dice = np.random.default_rng(seed)
    order_cost, demand_rate, unit_cost = (
        np.exp(dice.uniform(math.log(least), math.log(most), items))
        for least, most in ((1, 100), (0.1, 100), (0.5, 50))
    )
    capacity = 5000 if trip_cost else math.inf
    return Family(200, 0.001, order_cost, demand_rate, unit_cost, 0, capacity, trip_cost, vehicle_cost, 2)


def main():
    print("| Policy | Periods | Programme, s | Optimum | Integer model, s | Its cost | Its gap |")
    print("| --- | --: | --: | --: | --: | --: | --: |")
    for policy, tables in (lot_sizing, warehouse_and_depot), (co_product, two_regions):
        for periods in 12, 24, 52:
            print(f"| `{policy.POLICY.name}` | {periods} | {compare(policy, tables(periods))} |", flush=True)

    print(f"\n| {FAMILIES} families of 200 items | Median, s | Slowest, s |\n| --- | --: | --: |")
    for case, costs in {"No transport limit": (0, 0), "Trips": (400, 0), "Trips and a fleet": (400, 300)}.items():
        seconds = []
        for seed in range(FAMILIES):
            family, started = family_of(seed, 200, *costs), time.perf_counter()
            cheapest_schedule(family)
            seconds.append(time.perf_counter() - started)
        print(f"| {case} | {statistics.median(seconds):.3f} | {max(seconds):.3f} |")


if __name__ == "__main__":
    main()
