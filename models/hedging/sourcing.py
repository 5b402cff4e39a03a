"""The cheapest way by which each buffer is refilled, which tells how long it waits and who depends on whom."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from rollplan.models.arrays import Flags, Floats, Ints, places
from rollplan.models.window import Window

_LEVELS = 100
"""The longest way that is followed. Components in a circle would go on for ever."""


@dataclass(frozen=True)
class Sourcing:
    """Arrays are [buffer]."""

    cell: Ints
    value: Floats
    """Of a unit: freight and making, from where goods start."""
    charges: Floats
    """The trucks and setups on that way."""
    lead_time: Ints
    """Of the last lane or process on it, and the window's length where there is none."""
    is_refilled: Flags
    takes: csr_array
    """[buffer, buffer]: what the first takes from the second for each unit."""

    def exploded(self, buffers: Ints) -> csr_array:
        """[buffer, these]: the units that pass through each buffer for one unit of these, not counting that one."""
        level = csr_array(eye_array(len(self.cell), format="csr")[buffers])
        total = csr_array(level.shape)
        for _ in range(_LEVELS):
            if not (level := level @ self.takes).nnz:
                break
            total += level
        return csr_array(total.T)


def sourcing_of(window: Window, cells: Ints) -> Sourcing:
    """By Bellman and Ford's method, on the network with these cells. An activity counts as it is when it opens."""
    problem, periods, network = window.problem, window.periods, window.network_with(cells)
    routes, runs, lanes = window.routes(network), window.runs(network), problem.lanes
    takes, gives = vstack([routes.takes, runs.takes], format="csr"), vstack([routes.gives, runs.gives]).tocoo()
    is_open = np.c_[routes.most, runs.most] > 0
    when = is_open.argmax(axis=0), np.arange(is_open.shape[1])
    box = lanes.container_cost.over(periods)
    freight = routes.cost + (box / lanes.container_size.over(periods))[:, network.lane] * problem.space[network.carried]
    cost = np.where(is_open[when], np.c_[freight, runs.cost][when], np.inf)
    lead_time = np.c_[routes.ends, runs.ends][when] - when[0]
    charge = np.c_[(lanes.fixed_cost.over(periods) + box)[:, network.lane], problem.processes.setup_cost.over(periods)]

    size = len(network.cell)
    value, entry = np.full(size, np.inf), np.full(size, -1)
    has_way_in = np.bincount(gives.col, np.isfinite(cost[gives.row]), size) > 0
    # Goods that are simply there count as a source only for what nothing else reaches.
    for sources in np.zeros(size, bool), ~has_way_in, places(window.given_cells, network.cell) >= 0:
        value[sources & np.isinf(value)] = 0
        is_settled = np.isfinite(value)
        for _ in range(_LEVELS):
            offer = (cost + 1e-9 * lead_time + takes @ value)[gives.row] / gives.data
            better = np.flatnonzero((offer < value[gives.col] * (1 - 1e-12)) & ~is_settled[gives.col])
            if not better.size:
                break
            better = better[np.argsort(-offer[better], kind="stable")]
            value[gives.col[better]], entry[gives.col[better]] = offer[better], better

    is_refilled = entry >= 0
    way, share = np.append(gives.row, len(cost))[entry], np.append(gives.data, 1)[entry]
    chosen = csr_array(diags_array(1 / share) @ vstack([takes, csr_array((1, size))], format="csr")[way])
    own = charges = np.append(charge[when], 0)[way]
    for _ in range(len(problem.sites)):
        if np.array_equal(charges, further := own + (chosen > 0) @ charges):
            break
        charges = further
    waits = np.append(lead_time, len(periods))[way]
    return Sourcing(network.cell, np.nan_to_num(value, posinf=0).round(8), charges, waits, is_refilled, chosen)
