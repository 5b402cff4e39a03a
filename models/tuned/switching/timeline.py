"""When each column of a program is decided."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Flags
from rollplan.models.tuned.program import Program, Role

_LONG = 30
"""Periods, from which decisions at the two ends of a calendar have little to do with each other."""


def is_long(program: Program) -> bool:
    return bool(program.cell[:, 0].max(initial=0) + 1 >= _LONG)


class Timeline:
    """A shipment is decided when it leaves, and a switch with the goods that it lets through."""

    def __init__(self, program: Program) -> None:
        self.periods = int(program.cell[:, 0].max(initial=0)) + 1
        entries = program.matrix.tocoo()
        in_balance = program.balance[entries.row]
        column, period = entries.col[in_balance], program.cell[entries.row[in_balance], 0]
        self.period = np.full(len(program.cost), self.periods)  # [column]
        np.minimum.at(self.period, column, period)
        self.lead_time = int((period - self.period[column]).max(initial=0))
        """The longest on any lane, and at least 1 where stock is carried."""
        is_goods = (self.period < self.periods)[entries.col]
        in_limit = program.role[entries.row] == Role.LIMIT.value
        limit_period = np.full(len(program.role), self.periods)
        np.minimum.at(limit_period, entries.row[in_limit & is_goods], self.period[entries.col[in_limit & is_goods]])
        np.minimum.at(self.period, entries.col[~is_goods], limit_period[entries.row[~is_goods]])

    def between(self, first: int, count: int) -> Flags:
        """The columns of so many periods, from the first on."""
        return (first <= self.period) & (self.period < first + count)
