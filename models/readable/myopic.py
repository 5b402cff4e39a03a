"""One period of the transportation-cum-inventory model. The numbers in brackets are the paper's equations.

The paper has one product, no storage limit and no hubs. Its purchase and order costs are the same for every plan.
"""

from __future__ import annotations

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

    def held(model: Term, *cell: int) -> Term:
        """(13) and (15): what is neither shipped nor served is held."""
        shipped = goods.leaving(*cell) - goods.arriving(*cell)
        return model.stock[cell] == goods.at_hand(*cell) - shipped - model.serve[cell]

    def unfulfilled(model: Term, *cell: int) -> Term:
        """(14) and (16): what is owed and not served is short."""
        return model.short[cell] == goods.owed(*cell) - model.serve[cell]

    model.held = pyo.Constraint(goods.cells, rule=held)
    model.unfulfilled = pyo.Constraint(goods.cells, rule=unfulfilled)
    model.storage = pyo.Constraint(goods.limited, rule=goods.fits)
    model.closes_empty = pyo.Constraint(goods.closing_cells(window.closes_empty), rule=goods.is_empty)
    # (12), with the weights of (1).
    model.cost = pyo.Objective(
        expr=window.inventory_weight * goods.inventory_cost() + window.transport_weight * goods.freight()
    )
    return goods
