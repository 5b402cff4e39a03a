"""Processes that yield a pack, a fraction or co-products. They tie products together, so prices cannot plan them.

In a relaxation each output is made alone, and bears an equal share of the process's cost and of its use of any limit.
The runs that cover what the relaxation makes are then fixed, and what they yield becomes supply.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csc_array, diags_array, hstack

from rollplan.models.arrays import Floats, summed
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.pricing.reach import packed
from rollplan.models.tuned.program import Kind
from rollplan.models.window import Window


class Outputs:
    """`program` is the model's in fractions, with a further column for each output of each such run."""

    def __init__(self, model: Model) -> None:
        program, self._made = model.program, model.goods.made
        columns = self._made.grid[self._made.where & packed(model.window.problem)]
        entries = program.matrix[:, columns].tocoo()
        gives = program.balance[entries.row]
        row, run, self._yield = entries.row[gives], entries.col[gives], -entries.data[gives]
        self._column, self._first = columns[run], len(program.cost)
        share = 1 / (np.bincount(run, minlength=len(columns))[run] * self._yield)
        uses = diags_array(1.0 * ~program.balance) @ program.matrix[:, self._column] @ diags_array(share)
        alone = csc_array(uses - coo_array((np.ones(len(row)), (row, np.arange(len(row)))), uses.shape))
        alone.eliminate_zeros()
        alone.sort_indices()
        none, closed = np.zeros(len(row)), program.fixing(columns, 0)
        self.program = replace(
            program,
            cost=np.r_[program.cost, program.cost[self._column] * share],
            service=np.r_[program.service, none],
            lower=np.r_[closed.lower, none],
            upper=np.r_[closed.upper, none + np.inf],
            kind=np.full(self._first + len(row), Kind.REAL, np.int8),
            start=np.zeros(self._first + len(row), np.int8),
            matrix=hstack([program.matrix, alone], format="csc"),
            ceiling=None,
        )

    def runs(self, values: Floats) -> Floats:
        """[period, process]: the fewest runs that yield these values of every output."""
        runs = np.zeros(self._first)
        np.maximum.at(runs, self._column, values[self._first :] / self._yield)
        return self._made.spread(runs)


def within_limits(window: Window, wanted: Floats) -> Floats:
    """[period, process]: runs that keep up with the wanted ones as far as capacities allow, and whole if units are.

    Runs of 0.4 in each period become 1, 0, 1, 0, 0. On a full resource, the largest fractions are rounded up first.
    """
    problem, processes = window.problem, window.problem.processes
    capacity, draws, is_whole = processes.capacity.over(window.periods), processes.draws, problem.rules.whole_units
    resource, usage = np.zeros(len(processes), np.int64), np.ones(capacity.shape)  # resource 0 stands for none
    resource[draws.process], usage[:, draws.process] = draws.resource + 1, draws.usage.over(window.periods)
    runs, behind = np.zeros(wanted.shape), np.zeros(len(processes))
    for step, period in enumerate(window.periods):
        room = np.where(np.isinf(problem.overtime_cost.at(period)), problem.resource_capacity.at(period), np.inf)
        room, behind = np.r_[np.inf, room], behind + wanted[step]
        due = np.clip(behind, 0, np.floor(capacity[step] + 1e-9) if is_whole else capacity[step])
        used = summed(due * usage[step], resource, len(room))
        due *= np.divide(room, used, out=np.ones(len(room)), where=used > room)[resource]
        runs[step] = np.floor(due + 1e-9) if is_whole else due
        part = due - runs[step]
        order = np.lexsort((-part, resource))
        order = order[part[order] > 1e-6]
        taken = np.r_[0, np.cumsum(usage[step, order])]
        on_resource = taken[1:] - taken[np.searchsorted(resource[order], resource[order])]
        left = room - summed(runs[step] * usage[step], resource, len(room))
        runs[step, order[on_resource <= left[resource[order]]]] += 1
        behind -= runs[step]
    return runs
