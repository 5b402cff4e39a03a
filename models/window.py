"""The periods that one solve covers, as both engines take them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.plan import State
from rollplan.models.problem import Problem


@dataclass(frozen=True)
class Window:
    problem: Problem
    opening: State
    stop: int
    transport_weight: float = 1.0
    inventory_weight: float = 1.0
    """On holding, shortage and rent."""
    stock_price: Floats | None = None
    """[site, product]: added to the cost of each unit in stock at the window's close."""
    stock_limit: Floats | None = None
    """[site, product]: the most stock at the window's close, inf for no limit."""

    @property
    def periods(self) -> range:
        return range(self.opening.period, self.stop)

    @property
    def closes_empty(self) -> bool:
        return self.problem.rules.closing_stock == "zero" and self.stop == len(self.problem.periods)

    def inflow(self, period: int) -> Floats:
        """[site, product]: what comes in whatever the plan."""
        return self.problem.supply.at(period) + self.opening.on_the_road.at(period)

    def departures(self, period: int) -> tuple[Floats, Floats]:
        """The least and the most of each product that may leave on each lane: two arrays [lane, product].

        A load that cannot arrive inside the window is held to its firm quantity, or topped up to the lane's minimum.
        """
        problem, lanes = self.problem, self.problem.lanes
        most = np.where(np.isfinite(lanes.unit_cost.at(period)), np.inf, 0.0)
        late = period + lanes.lead_time.at(period) >= self.stop
        if not lanes.firm.quantity.size:
            most[late] = 0
            return np.broadcast_to(0.0, most.shape), most
        least = self._whole(lanes.firm.at(period))
        lacking = np.maximum(0, lanes.min_load.at(period) - least @ problem.space)
        topped_up = np.where(least > 0, least + self._whole(lacking[:, None] / problem.space), 0)
        most[late] = np.minimum(most, topped_up)[late]
        return least, most

    def _whole(self, quantity: Floats) -> Floats:
        return np.ceil(quantity - 1e-9) + 0.0 if self.problem.rules.whole_units else quantity
