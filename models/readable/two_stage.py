"""One period of Ji, Chen and Yan's model. The numbers in brackets are their equations.

Their shipments for this period (X) and for the next (V) are one variable here, `ship`: the part of it that is V shows
as the destination's `stock`. `ship` is whole, as (9) asks, unless `whole_units` is off.
"""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from rollplan.models.plan import Solution
from rollplan.models.readable.goods import Goods, Term
from rollplan.models.readable.optimise import optimise
from rollplan.models.search import Search
from rollplan.models.window import Window


def solve(window: Window, search: Search) -> Solution:
    return optimise(build(window), search)


def build(window: Window) -> Goods:
    goods = Goods(window)
    model = goods.model

    def balance(model: Term, *cell: int) -> Term:
        """(4): goods are shipped, served or kept. A destination has arrivals where an origin has departures."""
        coming = goods.at_hand(*cell) + goods.arriving(*cell)
        return coming == goods.leaving(*cell) + model.serve[cell] + model.stock[cell]

    def demand(model: Term, *cell: int) -> Term:
        """(5), with room for shortage."""
        return model.serve[cell] + model.short[cell] == goods.owed(*cell)

    def next_demand(model: Term, t: int, buffer: int) -> Term:
        """(6): a destination keeps no more than the next period takes."""
        return model.stock[t, buffer] <= goods.stock_limit[buffer]

    model.balance = pyo.Constraint(goods.cells, rule=balance)
    model.demand = pyo.Constraint(goods.cells, rule=demand)
    model.next_demand = pyo.Constraint(goods.closing_cells(np.isfinite(goods.stock_limit)), rule=next_demand)
    model.storage = pyo.Constraint(goods.limited, rule=goods.fits)  # (7) and (8)
    model.closes_empty = pyo.Constraint(goods.closing_cells(window.closes_empty), rule=goods.is_empty)
    # (3). The closing price is the rational shipping cost (14), which (10) adds to holding at an origin.
    model.cost = pyo.Objective(expr=goods.freight() + goods.inventory_cost() + goods.closing_price())
    return goods
