"""The price on changing the last plan, and the budget. docs/model.md gives the equations under the same names."""

from __future__ import annotations

import math

import pyomo.environ as pyo

from rollplan.models.activities import Activities
from rollplan.models.change import ChangePrice
from rollplan.models.readable.goods import Goods, Term


def add_change(goods: Goods, price: ChangePrice) -> None:
    model = goods.model
    cost = model.cost.expr
    model.changed_loads, model.changed_runs = pyo.Block(), pyo.Block()
    paid = _paid(model.changed_loads, model.ship, goods.routes, price)
    paid += _paid(model.changed_runs, getattr(model, "make", {}), goods.runs, price)
    if math.isfinite(price.budget) and pyo.is_potentially_variable(cost):
        model.budget = pyo.Constraint(expr=cost <= price.budget)
    model.cost.expr = cost + paid


def _paid(block: Term, quantity: Term, activities: Activities, price: ChangePrice) -> Term:
    last, keys = activities.last, [key for key in quantity if price.less[key[0]]]
    assert last is not None
    block.more = pyo.Var(keys, domain=pyo.NonNegativeReals)
    block.less = pyo.Var(keys, domain=pyo.NonNegativeReals)
    block.change = pyo.Constraint(
        keys, rule=lambda block, *key: quantity[key] == float(last[key]) + block.more[key] - block.less[key]
    )
    return sum(float(price.more[t]) * block.more[t, one] + float(price.less[t]) * block.less[t, one] for t, one in keys)
