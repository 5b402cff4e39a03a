"""A window as a program."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Floats
from rollplan.models.balance import settle, shipments_of
from rollplan.models.plan import Plan
from rollplan.models.tuned.formulation import limits
from rollplan.models.tuned.formulation.builder import Builder
from rollplan.models.tuned.formulation.goods import Goods
from rollplan.models.tuned.formulation.switches import add_switches
from rollplan.models.tuned.program import TOLERANCE
from rollplan.models.window import Window


class Model:
    """`columns` and `rows` name the blocks of `program`. With `limited` off, its capacities may be eased."""

    def __init__(self, window: Window, may_be_short: bool, limited: bool = True) -> None:
        builder = Builder()
        self.window = window
        self.goods = goods = Goods(builder, window, may_be_short)
        limits.add_storage(goods)
        limits.add_safety_stock(goods)
        self._may_hold_back = limits.add_served(goods)
        limits.add_closing(goods)
        limits.add_capacities(goods)
        add_switches(goods, limited)
        self.columns, self.rows, self.program = builder.columns, builder.rows, builder.program()

    def plan(self, values: Floats) -> Plan:
        goods, window = self.goods, self.window
        quantity = values[goods.shipped.span]
        moving = np.flatnonzero(quantity)
        cells = np.flatnonzero(goods.shipped.where)[moving]
        step, lane, product = np.unravel_index(cells, goods.shipped.where.shape)
        shipments = shipments_of(window.problem, step + window.opening.period, lane, product, quantity[moving])
        made = goods.made.spread(values)
        made[made < 1e-9] = 0
        kept = np.where(self._may_hold_back & (goods.shortage(values) > TOLERANCE), goods.stock(values), 0)
        return settle(window.problem, window.opening, shipments, made, np.where(kept > TOLERANCE, kept, 0))
