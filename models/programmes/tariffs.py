"""Concave costs as the cheapest of a few straight lines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.problem import Discounts, Problem


@dataclass(frozen=True)
class Tariff:
    """`fixed + rate × quantity`, for a quantity above 0."""

    owner: int
    """A lane or a process."""
    fixed: float
    rate: float

    def cost(self, quantity: float) -> float:
        return self.fixed + self.rate * quantity


def production_tariffs(problem: Problem, chosen: Iterable[int], period: int) -> list[Tariff]:
    """Those of the chosen processes that exist in the period."""
    processes = problem.processes
    capacity, setup, unit = (
        rates.at(period) for rates in (processes.capacity, processes.setup_cost, processes.unit_cost)
    )
    return [
        tariff
        for process in chosen
        if capacity[process] > 0
        for tariff in _tiers(Tariff(process, float(setup[process]), float(unit[process])), processes.discounts, 1)
    ]


def lane_tariffs(problem: Problem, chosen: Iterable[int], product: int, period: int) -> list[Tariff]:
    """Those of the chosen lanes that the product can use in the period. Containers are not counted."""
    lanes, space = problem.lanes, float(problem.space[product])
    fixed = lanes.fixed_cost.at(period)
    (unit,) = lanes.unit_cost.of(range(period, period + 1), np.arange(len(lanes)), np.full(len(lanes), product))
    return [
        tariff
        for lane in chosen
        if np.isfinite(unit[lane])
        for tariff in _tiers(Tariff(lane, float(fixed[lane]), float(unit[lane])), lanes.discounts, space)
    ]


def cheapest(tariffs: Sequence[Tariff], quantity: float) -> Tariff:
    return min(tariffs, key=lambda tariff: tariff.cost(quantity))


def least_costs(tariffs: Sequence[Tariff], quantities: Floats) -> Floats:
    """0 for no quantity, and inf for one below 0 or with no tariff."""
    costs = np.where(quantities == 0, 0, np.inf)
    for tariff in tariffs:
        np.minimum(costs, tariff.fixed + tariff.rate * quantities, out=costs, where=quantities > 0)
    return costs


def _tiers(list_price: Tariff, discounts: Discounts, volume_per_unit: float) -> list[Tariff]:
    """Each tier's line, extended back to 0. It is the lowest of them just where its tier applies."""
    tariffs = [list_price]
    owned = discounts.owner == list_price.owner
    for above, discount in sorted(
        zip(discounts.above[owned].tolist(), discounts.discount[owned].tolist(), strict=True)
    ):
        last = tariffs[-1]
        tariffs.append(Tariff(last.owner, last.fixed + discount * above, last.rate - discount * volume_per_unit))
    return tariffs
