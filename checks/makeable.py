"""An upper limit on the goods of each product that the whole network can have had by each period.

Goods move anywhere at once, and each product has every resource and every component to itself. With 100 spokes in
stock, 12 to a wheel, and two periods' wait for more, at most 8.3 wheels can have been made by the second period.
"""

from __future__ import annotations

import numpy as np

from rollplan.data.tables.figures import counted
from rollplan.models.arrays import Floats, Ints, summed
from rollplan.models.problem import Problem

_LEVELS = 100
"""Passes down the components within one period. Each pass leaves a valid limit, and a lossy circle never settles."""


class Makeable:
    """Call `close` for each committed period in turn. Periods are counted from the first of them."""

    def __init__(self, problem: Problem) -> None:
        self._problem, products = problem, len(problem.products)
        process, cell, share = problem.outputs
        self._gives = process, cell % products, share
        process, cell, quantity = problem.inputs
        self._takes = process, cell % products, quantity
        periods, processes = len(problem.committed), len(problem.processes)
        self._had: list[Floats] = []  # [period][product]
        self._started = np.zeros(processes)
        # By the period in which runs end, and summed up to it once that has come. The last row is for all later ones.
        self._room = np.zeros((periods + 1, processes))
        self._shared = np.zeros((periods + 1, products))
        self._ended = np.zeros((periods + 1, processes))
        self._lead_times: list[Ints] = []  # [period][process]

    def close(self, given: Floats) -> Floats:
        """[product]: `given`, which is all stock and arrivals so far, with all that can have been made."""
        now, problem = len(self._had), self._problem
        period, every = problem.committed[now], np.arange(len(problem.processes))
        lead_time = problem.processes.lead_time.at(period).astype(np.int64)
        ends = np.minimum(now + lead_time, len(problem.committed))
        most = self._open_capacity(period, ends)
        if now:
            self._room[now] += self._room[now - 1]
            self._shared[now] += self._shared[now - 1]
            self._ended[now] = np.maximum(self._ended[now], self._ended[now - 1])
        (maker, product, share), (taker, part, quantity) = self._gives, self._takes
        started = self._started + most
        for _ in range(_LEVELS):
            ended = np.maximum(self._ended[now], np.where(ends == now, started, 0))
            made = summed(np.minimum(ended, self._room[now])[maker] * share, product, len(given))
            had: Floats = given + np.minimum(made, self._shared[now])
            before = started.copy()
            np.minimum.at(started, taker, had[part] / quantity)
            if np.array_equal(started, before):
                break
        self._ended[ends, every] = np.maximum(self._ended[ends, every], started)
        self._started = started
        self._had.append(had)
        self._lead_times.append(lead_time)
        return had

    def _open_capacity(self, period: int, ends: Ints) -> Floats:
        """[process]: the most that can start. Books it, and what it can give, to the periods in which it would end."""
        problem, draws = self._problem, self._problem.processes.draws
        most, products = np.array(problem.processes.capacity.at(period)), len(problem.products)
        hours = np.where(np.isfinite(problem.overtime_cost.at(period)), np.inf, problem.resource_capacity.at(period))
        usage, left = draws.usage.at(period), np.maximum(0, hours[draws.resource] - draws.setup_usage.at(period))
        allowed = np.divide(left, usage, out=np.full(len(usage), np.inf), where=usage > 0)
        np.minimum.at(most, draws.process, allowed)
        self._room[ends, np.arange(len(most))] += most

        # The processes that make one product, and are tightest on one resource, share it.
        order = np.lexsort((allowed, draws.process))
        order = order[np.isfinite(allowed[order])]
        drawing, first = np.unique(draws.process[order], return_index=True)
        tightest = np.full(len(most), -1)
        tightest[drawing] = order[first]
        maker, product, share = self._gives
        output, draw, slot = most[maker] * share, tightest[maker], ends[maker] * products + product
        alone, shares = draw < 0, (draw >= 0) & (output > 0)
        resources = max(1, len(hours))
        pairs, pair = np.unique(slot[shares] * resources + draws.resource[draw[shares]], return_inverse=True)
        best = np.zeros(len(pairs))
        np.maximum.at(best, pair, share[shares] / usage[draw[shares]])
        together = np.minimum(summed(output[shares], pair, len(pairs)), hours[pairs % resources] * best)
        np.add.at(self._shared.reshape(-1), slot[alone], output[alone])
        np.add.at(self._shared.reshape(-1), pairs // resources, together)
        return most

    def why_short(self, product: int, now: int, unit: str) -> str:
        """A sentence that follows the scarcest components down, or nothing where there is no more to say."""
        names, chain = self._problem.products, [product]
        (maker, output, share), (taker, part, quantity) = self._gives, self._takes
        while True:
            makers = np.flatnonzero(output == chain[-1])
            if not len(makers):
                reason = "no process makes or buys"
                break
            made = np.minimum(self._ended[now], self._room[now])[maker[makers]] * share[makers]
            order = np.lexsort((self._lead_times[0][maker[makers]], self._room[now, maker[makers]] == 0, -made))
            process = maker[makers[order[0]]]
            starts = [at for at in range(now + 1) if at + self._lead_times[at][process] <= now]
            if not starts:
                reason = f"takes {counted(int(self._lead_times[0][process]), unit)}"
                break
            parts = np.flatnonzero(taker == process)
            enough = self._had[starts[-1]][part[parts]] / quantity[parts]
            if not len(parts) or enough.min() >= self._room[now, process] or part[parts[enough.argmin()]] in chain:
                reason = "" if len(chain) == 1 else "cannot be made or bought any faster"
                break
            chain.append(part[parts[enough.argmin()]])
            now = starts[-1]
        if len(chain) == 1:
            return f' "{names[product]}" {reason}.' if reason.startswith("takes") else ""
        needs = ", which needs ".join(f'"{names[each]}"' for each in chain[1:])
        return f' "{names[product]}" needs {needs}, which {reason}.'
