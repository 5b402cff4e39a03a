"""Cuts the last plan's loads and runs down to tonight's goods and capacities, with no solve.

All that draw on a buffer or a limit give up the same share, which is seldom the least change. It is a start for the
solve that seeks that, and the answer where a large factory leaves no time for a better one.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from rollplan.models.activities import Lots
from rollplan.models.arrays import Floats, summed
from rollplan.models.balance import DUST
from rollplan.models.plan import Plan
from rollplan.models.standstill import valid_plan
from rollplan.models.window import Window

_ROUNDS = 100
"""In one period. Each passes a cut one step on, along lanes and processes with no lead time."""


def cut_to_fit(window: Window) -> Plan | None:
    """For a window with a price on change. None if cuts do not mend it: a site lacks room, say."""
    network, periods, lanes = window.network, window.periods, window.problem.lanes
    routes, runs = window.routes(network), window.runs(network)
    takes, gives = vstack([routes.takes, runs.takes], format="csr"), vstack([routes.gives, runs.gives], format="csr")
    least, ends, split = np.c_[routes.least, runs.least], np.c_[routes.ends, runs.ends], len(network.leg)
    lots = Lots(
        np.c_[routes.lots.minimum, runs.lots.minimum],
        np.c_[routes.lots.multiple, runs.lots.multiple],
        runs.lots.whole_units,
    )
    most = np.c_[routes.most, np.minimum(runs.most, window.problem.processes.capacity.over(periods))]
    started = np.minimum(np.c_[routes.called_for, runs.called_for], most)
    given, stock = window.wanted_and_given(network.cell)[1], np.zeros(len(network.cell))
    space = window.problem.space[network.carried]
    for step, period in enumerate(periods):
        own = Lots(lots.minimum[step], lots.multiple[step], lots.whole_units)
        uses, room = _limits(window, period, started[step, split:])
        uses, min_load = hstack([takes, uses], format="coo"), lanes.min_load.at(period)
        for _ in range(_ROUNDS):
            before = started[step].copy()
            there = stock + given[step] + (started * (ends == step)).sum(axis=0) @ gives
            needed, share = before @ uses, np.ones(len(before))
            have = np.r_[there, room].clip(0)
            covered = np.divide(have, needed, out=np.ones(len(have)), where=needed > have + DUST)
            np.minimum.at(share, uses.row, covered[uses.col])
            cut = own.lowered(before * share)
            cut[:split] *= (summed(cut[:split] * space, network.lane, len(lanes)) >= min_load - DUST)[network.lane]
            started[step] = np.maximum(cut, least[step])
            if (started[step] == before).all():
                break
        stock = there - started[step] @ takes
    return valid_plan(window, network, started[:, :split], started[:, split:], reserves=True)


def _limits(window: Window, period: int, made: Floats) -> tuple[csr_array, Floats]:
    """For lanes and then resources: what a unit uses [activity, limit], and the room [limit] that the setups leave."""
    problem, network, draws = window.problem, window.network, window.problem.processes.draws
    routes, lanes, resources = len(network.leg), len(problem.lanes), len(problem.resources)
    amount = np.r_[problem.space[network.carried], draws.usage.at(period)]
    where = np.r_[np.arange(routes), routes + draws.process], np.r_[network.lane, lanes + draws.resource]
    uses = csr_array((amount, where), (routes + len(made), lanes + resources))
    uses.eliminate_zeros()
    setups = summed((made[draws.process] > 0) * draws.setup_usage.at(period), draws.resource, resources)
    hours = np.where(
        np.isfinite(problem.overtime_cost.at(period)), np.inf, problem.resource_capacity.at(period) - setups
    )
    return uses, np.r_[problem.lanes.capacity.at(period), hours]
