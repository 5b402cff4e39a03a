"""Once it is settled which fractions are lost, the rest of the demand can be stated in whole units.

A demand of 0.4 in each period becomes 1, 0, 1, 0, 0, and the 0.6, 0.2, 0.8, … that stay on the shelf take room and
count towards the safety stock. If the first 0.4 is lost, it becomes 0, 1, 0, 1, 0. Whole units may still be lost too.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Floats, Layer, ever, places, summed
from rollplan.models.balance import DUST, settle
from rollplan.models.network import Network
from rollplan.models.plan import Plan
from rollplan.models.standstill import sites_allow
from rollplan.models.tuned.pricing.stand_in import amounts_of, restated
from rollplan.models.window import Window


class Whole:
    """`window` stands in for the `true` one: its plans carry over, and its bounds do not."""

    def __init__(self, true: Window, network: Network, lost: Floats | float, by_run: bool = False) -> None:
        """Of the sales `lost` [period, buffer], it fixes the fraction of each period, or of each run of periods."""
        self._true, self._network, problem, periods, cells = true, network, true.problem, true.periods, network.cell
        wanted, given = true.wanted_and_given(cells)
        spare = given % 1 * ever(wanted)
        lost = np.minimum(lost, wanted)
        fractions = _after_whole_units(lost, wanted) if by_run else np.maximum(0, lost - np.floor(lost + 1e-9))
        lacking = np.cumsum(wanted - fractions - spare, axis=0)
        taken = np.maximum.accumulate(np.ceil(lacking - 1e-9 - 1e-15 * np.cumsum(wanted, axis=0)).clip(0))
        self._staying = staying = np.maximum(0, taken - lacking)
        used = summed(staying * problem.space[network.product], network.site, len(problem.sites))
        is_hard = np.isinf(problem.overflow_cost.over(periods))
        self.crowded = ever((used > problem.storage.over(periods) + DUST) & is_hard)
        """[site]: where what stays does not fit."""
        own = places(cells, true.network.cell)
        demand = amounts_of(true, cells, np.diff(taken, axis=0, prepend=0))
        self.window = restated(true, demand, (given - spare)[:, own], staying[:, own])
        target = problem.safety_stock.of_cells(periods, cells)
        step, buffer = np.nonzero(target * staying)
        if step.size:
            left = np.maximum(0, target - staying)[step, buffer]
            layer = Layer(step + periods.start, (network.site[buffer], network.product[buffer]), left)
            safety = replace(problem.safety_stock, layers=(*problem.safety_stock.layers, layer))
            self.window = replace(self.window, problem=replace(self.window.problem, safety_stock=safety))

    def carried_over(self, plan: Plan) -> Plan | None:
        """Its shipments and runs, with the stock and the lost sales that truly follow. None if a site overflows.

        Each buffer serves all that later shipments leave, unless it does better to hold back what was planned.
        """
        true, cells, problem = self._true, self._network.cell, self._true.problem

        def keeping(kept: Floats) -> Plan:
            return settle(problem, true.opening, cells, plan.shipments, plan.made, kept)

        taken = np.bincount(self._network.source, minlength=len(cells)) > 0
        found = keeping(plan.stock * taken)
        planned = plan.stock + self._staying
        if problem.rules.service == "first":  # a sale may only be lost in place of a later one
            planned = np.minimum(planned, found.stock + found.lost.sum(axis=0) - np.cumsum(found.lost, axis=0))
        if (planned > found.stock + 1e-9).any():
            holding_back = keeping(np.maximum(planned, plan.stock * taken))
            found = keeping(np.where(self._cost(holding_back) < self._cost(found), holding_back.stock, found.stock))
        return found if sites_allow(true, found) else None

    def _cost(self, plan: Plan) -> Floats:
        """[buffer]"""
        problem = self._true.problem
        holding, shortage, target, penalty = (
            rates.of_cells(plan.periods, plan.cell)
            for rates in (problem.holding_cost, problem.shortage_cost, problem.safety_stock, problem.safety_penalty)
        )
        cost = self._true.inventory_weight * (holding * plan.stock + shortage * plan.lost)
        total: Floats = (cost + penalty * np.maximum(0, target - plan.stock)).sum(axis=0)
        return total


def _after_whole_units(lost: Floats, wanted: Floats) -> Floats:
    """[period, buffer]: of each run of lost sales, only what follows its last whole unit.

    Losing 0.6 three times is one unit, which the stand-in may yet serve, and then 0, 0.2 and 0.6. That unit tells the
    prices what is still wanted, but the stand-in pays to hold it even if it is lost, so its plans are a little worse.
    """
    in_run, total = np.zeros(lost.shape), np.zeros(lost.shape)
    goes_on = (lost > 1e-9) | (wanted == 0)
    for step in range(len(lost)):
        in_run[step] = (lost[step] + in_run[step - 1]) * goes_on[step]
    for step in reversed(range(len(lost))):
        total[step] = np.where(goes_on[step + 1], total[step + 1], in_run[step]) if step + 1 < len(lost) else in_run[-1]
    fractions: Floats = np.clip(in_run - np.floor(total + 1e-9), 0, lost)
    return fractions
