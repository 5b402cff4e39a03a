"""The expected cost of the forecast's error, as tiers on a window's stock and shortage.

Each unit of buffer saves less than the one before, so a solver fills the tiers in order with no rule to make it. With
widths of 10 and 10 that save 4 and 1 a unit, a stock of 13 forgoes 7 of the possible 50.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rollplan.models.arrays import Floats, Ints, places
from rollplan.models.plan import Plan


@dataclass(frozen=True)
class Steps:
    """Arrays are [tier, period, buffer], with the greatest saving first. A width of 0 is no tier."""

    width: Floats
    saving: Floats
    """Off the holding or the shortage cost of each unit."""

    def saved(self, quantity: Floats) -> float:
        below = np.cumsum(self.width, axis=0) - self.width
        return float(np.sum(np.clip(quantity - below, 0, self.width) * self.saving))


@dataclass(frozen=True)
class Tiers:
    cell: Ints  # [buffer], sorted
    stock: Steps
    shortage: Steps
    """The first units of a planned shortage cost less than the rest, as demand may well stay below the forecast."""
    unhedged: Floats
    """[period, buffer]: the cost with neither stock nor shortage."""

    def of(self, cells: Ints) -> Tiers:
        place = places(self.cell, cells)

        def picked(array: Floats) -> Floats:
            return np.where(place >= 0, array[..., place], 0)

        stock, shortage = (Steps(picked(side.width), picked(side.saving)) for side in (self.stock, self.shortage))
        return Tiers(cells, stock, shortage, picked(self.unhedged))

    def cost(self, plan: Plan) -> float:
        """On top of the holding and shortage costs of the forecast coming true."""
        own = self.of(plan.cell)
        return float(self.unhedged.sum()) - own.stock.saved(plan.stock) - own.shortage.saved(plan.backlog + plan.lost)

    def as_safety_stock(self, holding: Floats) -> tuple[Floats, Floats]:
        """[period, buffer]: the stock that saves more than it costs to hold, and its mean saving."""
        width = self.stock.width * (self.stock.saving > holding)
        level = width.sum(axis=0)
        return level, (width * self.stock.saving).sum(axis=0) / np.where(level > 0, level, 1)

    def scaled(self, goods: float, money: float) -> Tiers:
        stock, shortage = (Steps(s.width * goods, s.saving * (money / goods)) for s in (self.stock, self.shortage))
        return replace(self, stock=stock, shortage=shortage, unhedged=self.unhedged * money)


def steps_of(width: Floats, saving: Floats) -> Steps:
    """From tiers in any order. Those that no buffer has are left out."""
    exists = (width > 1e-9) & (saving > 0)
    order = np.argsort(np.where(exists, -saving, 1), axis=0, kind="stable")[: exists.sum(axis=0).max(initial=0)]
    return Steps(*(np.take_along_axis(array * exists, order, axis=0) for array in (width, saving)))
