"""The price on change. With `short` for what a load or run lacks of the last plan's, and prices for more and for less:

    paid = more * (quantity - last) + (more + less) * short          quantity + short >= last

That is the form of a safety stock, so `pricing.flows` makes two arcs of it: one up to the last quantity, one beyond.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rollplan.models.change import ChangePrice
from rollplan.models.tuned.formulation.goods import Goods
from rollplan.models.tuned.program import Program


class Change:
    def __init__(self, goods: Goods, price: ChangePrice) -> None:
        builder, self._more, self._less = goods.builder, price.more[:, None], price.less[:, None]
        self._blocks = []
        for name, quantity, activities in ("loads", goods.shipped, goods.routes), ("runs", goods.made, goods.runs):
            assert activities.last is not None
            where = quantity.where & (activities.last > 0)
            rows = builder.add_rows(f"last_{name}", where, lower=activities.last)
            short = builder.add_columns(f"short_of_last_{name}", where, 0)
            builder.enter(rows.numbers, quantity.grid[where])
            builder.enter(rows.numbers, short.numbers)
            self._blocks.append((quantity, short, rows))

    def priced(self, program: Program) -> Program:
        cost, offset = np.array(program.cost), np.array(program.row_offset)
        for quantity, short, rows in self._blocks:
            cost[quantity.span] += quantity.pick(self._more)
            cost[short.span] += short.pick(self._more + self._less)
            offset[rows.span] -= rows.pick(self._more) * program.row_lower[rows.span]
        return replace(program, cost=cost, row_offset=offset)
