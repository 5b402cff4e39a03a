"""Annealing on the deliveries and runs of a network in which goods flow one way."""

from __future__ import annotations

import math
from typing import Any, get_type_hints

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.annealing.changes import begin, try_changes
from rollplan.models.tuned.annealing.netting import LOAD, PAID, PRICE, empty_draft
from rollplan.models.tuned.annealing.supply import Lists, Supply

_HOT, _COLD = 0.35, 0.008
"""As shares of a switch's fee."""


class Deliveries:
    """Full trucks between the sites that ship would block every change beyond them.

    So they are paid by use at first, and by whole trucks only little by little.
    """

    def __init__(self, supply: Supply, values: Floats) -> None:
        self._supply, self._columns = supply, len(values)
        self._gates = gates = np.flatnonzero((supply.switch >= 0) & (np.diff(supply.users.first) > 0))
        fee = supply.fee[gates]
        self._tried = np.repeat(gates, np.sqrt(9 * fee / np.median(fee[fee > 0])).clip(1, 9).round().astype(np.int64))
        """The dearer, the more often."""
        buffer = supply.head[supply.users.item[supply.users.first[gates]]] // supply.periods
        self._trunks = gates[(np.diff(supply.feeds.first)[buffer] > 0) & (supply.steps[gates] > 1)]
        self._rules = np.flatnonzero((supply.switch < 0) & (supply.fee == supply.penalty))
        self._draft = draft = empty_draft(supply)
        begin(supply, draft, values[supply.column] * supply.gives)
        draft.fair[:] = draft.figures[PRICE, : len(draft.fair)] + 0.01 * supply.opening
        draft.hardness[:], draft.fee[self._rules] = 1, supply.opening

    def change(self, share: float, cooled: float, seed: int) -> None:
        supply, draft, rules = self._supply, self._draft, self._rules
        draft.hardness[self._trunks] = min(1, cooled / 0.8) ** 2
        # A penalty grows for as long as its limit is broken.
        is_broken = draft.figures[LOAD, rules] > supply.size[rules] + 1e-4
        growth = np.where(is_broken, 1.05 if cooled < 0.9 else 1.3, 0.99)
        draft.fee[rules] = (draft.fee[rules] * growth).clip(supply.opening / 10, supply.penalty)
        count = math.ceil(share * max(12 * len(self._gates), 20_000))
        try_changes(supply, draft, self._tried, count, _HOT * (_COLD / _HOT) ** cooled, seed)

    def guide(self) -> Floats:
        values = np.zeros(self._columns)
        np.maximum.at(values, self._supply.switch[self._gates], self._draft.figures[PAID, self._gates])
        return values


def load() -> None:
    """Compiles the changes, or reads them from Numba's cache."""
    whole, real = np.zeros(0, np.int64), np.zeros(0)
    blank: dict[object, Any] = {int: 1, float: 1.0, Ints: whole, Floats: real, Lists: Lists(whole, whole, real)}
    supply = Supply(*(blank[kind] for kind in get_type_hints(Supply).values()))
    begin(supply, empty_draft(supply), real)
    try_changes(supply, empty_draft(supply), whole, -1, 1.0, 0)
