"""Rents for the sites in which the fractions alone would not fit.

A slow mover leaves half a unit on its shelf on average, which the whole flows cannot shed at any price. So these rents
come from the shelves themselves: they rise where a site overflows and fall where it has room (a subgradient method),
and in the end only rise, until every site fits.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rollplan.models.arrays import Flags, Floats, summed
from rollplan.models.tuned.formulation.goods import Goods
from rollplan.models.tuned.pricing.lost_sales.shelves import Job, Shelves

_SETTLING, _MOST = 25, 80
"""Steps."""
_FIRST_RENT = 0.05
"""As a share of what it costs to lose the sale of a unit."""
_LEAST_RISE = 0.03
"""Once the rents have settled."""


def make_room(
    goods: Goods, shelves: Shelves, price: Floats, crowded: Flags, seconds_left: Callable[[], float]
) -> tuple[Floats, Floats]:
    """The sales to lose [period, buffer] and the rents [period, site], if goods upstream cost `price` [node]."""
    arcs, nodes, site = shelves.arcs, shelves.nodes, goods.network.site
    room = np.where(crowded, goods.window.problem.storage.over(goods.window.periods), np.inf)
    holds = np.flatnonzero(arcs.job >= Job.HOLD.value)
    buffer = nodes.buffer[arcs.head[holds]]
    row, space = nodes.period[arcs.head[holds]] * len(crowded) + site[buffer], goods.space[buffer]
    losses = arcs.cost[arcs.job == Job.LOSE.value]
    usual = _FIRST_RENT * float(losses.sum() or 1) / float(space.sum() or 1)
    rent, settled = np.zeros((2, *room.shape))
    for step in range(_MOST):
        cost = arcs.cost.copy()
        cost[holds] += rent.ravel()[row] * space
        flow = replace(shelves, arcs=arcs._replace(cost=cost)).offer(price).flow.sum(axis=1)
        used = summed(flow[holds] * space, row, room.size).reshape(room.shape)
        over = np.clip(used / (room + 1e-9) - 1, -1, 1)
        if step < _SETTLING and seconds_left():
            settled = rent = np.maximum(0, rent + over * (usual + rent) / (1 + step / 8))
        elif (over > 0).any():
            rise = _LEAST_RISE * 1.2 ** max(0, step - _SETTLING - 10) if seconds_left() else 1
            rent = rent + (over > 0) * rise * (usual + rent)
        else:
            break
    lost = np.zeros(goods.wanted.shape)
    lost[:, shelves.buffers] = shelves.lost(flow).T
    return lost, settled
