"""The levels of a bill of materials, which MRP calls low-level codes."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Ints


def levels_of(takes: csr_array, gives: csr_array) -> tuple[Ints, Ints]:
    """From two matrices [activity, item], two arrays [activity]: its level, and the size of its circle or 0.

    An activity whose outputs no other takes is on level 0, and any other is below all that take from it. The
    activities of a circle share a level.
    """
    count, items = takes.shape
    taking, giving = takes.tocoo(), gives.tocoo()
    tail, head = np.r_[taking.row, count + giving.col], np.r_[count + taking.col, giving.row]
    graph = csr_array((np.ones(len(tail)), (tail, head)), (count + items, count + items))
    groups, group = csgraph.connected_components(graph, connection="strong")
    crossing = group[tail] != group[head]
    above, below, steps = group[tail[crossing]], group[head[crossing]], 1 * (tail[crossing] < count)
    level = np.zeros(groups, np.int64)
    while (deeper := level[above] + steps > level[below]).any():
        np.maximum.at(level, below[deeper], (level[above] + steps)[deeper])
    in_circle = np.bincount(group, minlength=groups) > 1
    return level[group[:count]], (np.bincount(group[:count], minlength=groups) * in_circle)[group[:count]]
