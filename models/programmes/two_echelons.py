"""Zhang, Yan and Gao's model (1): a warehouse buys in lots, and supplies a centre by several modes.

The state is the total dispatched so far. Fix the setups and containers of an optimal plan, and what is left is a
network flow, which has an optimum with no cycle of slack arcs. Two facts follow, whatever the costs:

- The warehouse buys only when it is empty, its first purchase apart (Property 3.1). So a lot is whatever is dispatched
  until the next purchase, and the state needs only the period of the last one.
- Between two times at which a site is empty, one load at most is neither full containers nor a minimum load
  (Theorem 3.4). So each total is a running demand or the opening stock, give or take containers and minimum loads.

The paper then picks a pair of modes by a formula that can be wrong. Here each mode takes its turn to add a load.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.programmes.clock import check_time
from rollplan.models.programmes.dispatch import Levels, Mode
from rollplan.models.programmes.lattice import common_step, to_the_end
from rollplan.models.programmes.tariffs import Tariff
from rollplan.models.search import Search

MOST_STATES = 5_000_000
"""Levels times periods. Each takes 12 bytes for the way back."""


@dataclass(frozen=True)
class Chain:
    """Sequences run over the periods."""

    needs: Sequence[Fraction]
    """What must have been dispatched by each close: the paper's d(1, t), less the centre's opening stock."""
    stock: Fraction
    """The warehouse's opening stock."""
    purchases: Sequence[Sequence[Tariff]]  # K
    modes: Sequence[Sequence[Mode]]  # S, A, p and w
    warehouse_holding: Floats  # h′
    centre_holding: Floats  # h
    closes_empty: bool
    whole_units: bool


@dataclass(frozen=True)
class Decisions:
    bought: list[tuple[int, int, float]]
    """Period, process and quantity."""
    sent: list[tuple[int, int, float]]
    """Period, lane and quantity."""


@dataclass(frozen=True)
class _Lot:
    """The purchase that feeds the dispatches from `start` on. With no tariff, it is the opening stock alone."""

    start: int
    tariff: Tariff | None
    rate: float
    """Per unit bought, with holding at the warehouse to the calendar's end. A dispatch takes its share back off."""


def cheapest_decisions(chain: Chain, search: Search) -> Decisions | None:
    """None if demand cannot be met, or there are too many states."""
    modes = [mode for period in chain.modes for mode in period]
    sizes = [mode.container_size for mode in modes if mode.container_size]
    step = common_step([*sizes, *(mode.least for mode in modes)])
    if chain.whole_units and step.denominator > 1:
        step = Fraction(1)
    # More than this is never dispatched: the last load could be cut, or dropped, and its goods not bought.
    surplus = 0 if chain.closes_empty else max((mode.least for mode in modes), default=0)
    levels = Levels.through([*chain.needs, chain.stock], step, max(chain.needs[-1], chain.stock) + surplus)
    passes = sum(mode.passes(levels) for mode in modes)
    if levels.size * len(chain.needs) > MOST_STATES or levels.size * passes > 10 * MOST_STATES:
        return None
    programme = _Programme(chain, levels, search)
    closing = programme.run()
    end = levels.index(chain.needs[-1]) if chain.closes_empty else int(np.argmin(closing))
    return programme.trace(end) if np.isfinite(closing[end]) else None


class _Programme:
    """Costs leave out a constant: the holding that the opening stock and demand would give if nothing were done."""

    def __init__(self, chain: Chain, levels: Levels, search: Search) -> None:
        self.chain, self.levels, self.search = chain, levels, search
        self.stock = levels.index(chain.stock)
        self.covered = np.maximum(levels.totals, float(chain.stock))
        """[level]: the opening stock and all purchases, when nothing bought is left."""
        self.lots = [_Lot(0, None, 0)]
        self.least: list[Floats] = [np.where(np.arange(levels.size) == 0, 0, np.inf)]
        """[period, level]: the least cost as each period opens, with nothing bought left at the warehouse."""
        self.last_lot: list[Ints] = []
        """[period, level]: the lot that gives that cost at each close."""

    def run(self) -> Floats:
        """[level]: the least cost at the calendar's end."""
        holding = to_the_end(self.chain.warehouse_holding)
        live, costs = [0], self._open(self.lots[0])[None]
        for period, tariffs in enumerate(self.chain.purchases):
            for tariff in tariffs:
                lot = _Lot(period, tariff, tariff.rate + float(holding[period]))
                opened = self._open(lot)
                kept = [row for row, older in enumerate(live) if not self._beats(lot, opened, older, costs[row])]
                live, costs = [*(live[row] for row in kept), len(self.lots)], np.vstack([costs[kept], opened])
                self.lots.append(lot)
            costs = self._close(period, self._dispatch(period, costs)[-1])
            if live[0] == 0:
                costs[0, self.stock + 1 :] = np.inf
            paid = costs + np.array([self.lots[lot].rate for lot in live])[:, None] * self.covered
            self.least.append(paid.min(axis=0))
            self.last_lot.append(np.array(live, dtype=np.int32)[paid.argmin(axis=0)])
        return self.least[-1]

    def trace(self, level: int) -> Decisions:
        """Walks back from the last total, working each lot's periods out again."""
        decisions, stop, total = Decisions([], []), len(self.chain.needs), self.levels.total
        while stop:
            lot, end = self.lots[self.last_lot[stop - 1][level]], level
            openings = [self._open(lot)]
            for period in range(lot.start, stop - 1):
                openings.append(self._close(period, self._dispatch(period, openings[-1])[-1]))
            for period in reversed(range(lot.start, stop)):
                turns = zip(self.chain.modes[period], self._dispatch(period, openings.pop()), strict=False)
                for mode, before in reversed(list(turns)):
                    # Of equally cheap loads, the smallest.
                    start = level - int(np.argmin((before[: level + 1] + mode.costs(self.levels, level))[::-1]))
                    decisions.sent.append((period, mode.tariffs[0].owner, float(total(level) - total(start))))
                    level = start
            if lot.tariff:
                bought = total(max(end, self.stock)) - total(max(level, self.stock))
                decisions.bought.append((lot.start, lot.tariff.owner, float(bought)))
            stop = lot.start
        return decisions

    def _open(self, lot: _Lot) -> Floats:
        """[level]: the cost with the lot's setup paid. Adding `rate × covered` at a later level pays for its goods."""
        return self.least[lot.start] + (lot.tariff.fixed if lot.tariff else 0) - lot.rate * self.covered

    def _beats(self, lot: _Lot, opened: Floats, older: int, costs: Floats) -> bool:
        """Whether an older lot can be dropped: it is no cheaper at any level now, nor for any unit to come."""
        if older == 0:
            return not np.isfinite(costs).any()
        dearer = self.lots[older].rate - lot.rate
        return dearer >= 0 and bool(np.all(costs + dearer * self.covered >= opened))

    def _dispatch(self, period: int, costs: Floats) -> list[Floats]:
        """The costs before each mode's turn, and after the last."""
        turns = [costs]
        for mode in self.chain.modes[period]:
            check_time(self.search)
            turns.append(mode.send(self.levels, turns[-1]))
        return turns

    def _close(self, period: int, costs: Floats) -> Floats:
        chain = self.chain
        closed: Floats = costs + (chain.centre_holding[period] - chain.warehouse_holding[period]) * self.levels.totals
        closed[..., : self.levels.index(chain.needs[period])] = np.inf
        return closed
