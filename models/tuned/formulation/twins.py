"""Rows that tell the relaxation what whole shipments mean for a fractional demand that may be lost.

Take an offset between 0 and 1 off the demand so far, and round up. A demand of 0.4 and 0.4 becomes 1 and 0 for offsets
below 0.4, then 0 and 1 up to 0.8, and 0 and 0 beyond. Let a twin of the buffer meet each such whole demand with the
same shipments. The buffer's stock, lost sales and shortfall of safety stock are then the mean of its twins'. That holds
only for whole shipments: 0.4 in each period would leave the first twin short and the last with stock. This is the
extended formulation of a mixing set. It grows with the square of the periods, so it is for small windows.
"""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import ever
from rollplan.models.tuned.formulation.goods import Goods

_MOST_TWINS = 30_000
"""Times periods. With more, the relaxation takes longer than the rows save."""
_LEAST_SHARE = 1e-5
"""Of the offsets. A rarer twin is left out, which only weakens the rows."""


def add_twins(goods: Goods) -> None:
    """For whole units and lost sales."""
    window, builder, network = goods.window, goods.builder, goods.network
    chosen = ~goods.is_whole & ever(goods.owed)
    for recipes in network.yields, network.components:
        chosen[recipes.indices[recipes.data % 1 > 0]] = False
    if goods.tiers or not 0 < chosen.sum() * len(goods.wanted) <= _MOST_TWINS:
        return
    guarded = builder.rows["safety"].where & chosen
    need = np.cumsum(goods.wanted - goods.given, axis=0)
    aim = need + guarded * window.problem.safety_stock.of_cells(window.periods, network.cell)
    edges = np.sort(np.vstack([need % 1, aim % 1]), axis=0)
    widths = np.diff(edges, axis=0, prepend=0, append=1)
    place, buffer = np.nonzero((widths > _LEAST_SHARE) & chosen)  # [twin]
    if len(buffer) * len(need) > _MOST_TWINS:
        return
    share = widths[place, buffer]
    offset = np.vstack([0 * edges[0], edges])[place, buffer] + share / 2
    whole_need, whole_aim = np.ceil(need[:, buffer] - offset), np.ceil(aim[:, buffer] - offset)  # [period, twin]

    # A twin loses no less than 0. What arrives is read off the buffer's own balance.
    everywhere, own = np.ones(whole_need.shape, dtype=bool), goods.surplus.grid[:, buffer]
    stock = builder.add_columns("twin_stock", everywhere, 0).grid
    rows = builder.add_rows("twin", everywhere, lower=np.diff(need[:, buffer] - whole_need, axis=0, prepend=0)).grid
    for columns, sign in (stock, 1), (own, -1):
        builder.enter(rows, columns, sign)
        builder.enter(rows[1:], columns[:-1], -sign)
    builder.enter(rows, goods.deficit.grid[:, buffer])
    means = builder.add_rows("twins_stock", np.broadcast_to(chosen, need.shape), lower=0).grid
    builder.enter(means, goods.surplus.grid)
    builder.enter(means[:, buffer], stock, -share)

    below = builder.add_columns("twin_below_safety", guarded[:, buffer], 0).grid
    rows = builder.add_rows("twin_safety", guarded[:, buffer], lower=whole_aim - whole_need).grid
    builder.enter(rows, below)
    builder.enter(rows, stock)
    means = builder.add_rows("twins_below_safety", guarded, lower=0).grid
    builder.enter(means, builder.columns["below_safety"].grid)
    builder.enter(means[:, buffer], below, -share)
