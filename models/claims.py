"""A claim is the demand of one priority for one product at one site. Without priorities, a buffer has one at most.

It goes by one number: its cell × the number of priorities + its rank, where a rank of 0 is the most urgent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints, distinct, places, summed
from rollplan.models.balance import DUST
from rollplan.models.plan import Accounts, Plan, State
from rollplan.models.problem import Problem


@dataclass(frozen=True)
class Claims:
    """Those of some periods, sorted by cell and then by rank."""

    number: Ints  # [claim]
    cell: Ints  # [claim]
    rank: Ints  # [claim]
    demand: Floats  # [period, claim]
    opening: Accounts
    carries_backlog: bool

    @property
    def wanted(self) -> Floats:
        """[period, claim]: the demand, with the opening backlog in the first period."""
        return np.vstack([self.demand[0] + self.opening.owed, self.demand[1:]])

    @property
    def most_short(self) -> Floats:
        """[period, claim]"""
        return np.cumsum(self.wanted, axis=0) if self.carries_backlog else self.wanted

    @property
    def has_rival(self) -> Flags:
        """[claim]: whether its buffer has another."""
        is_same: Flags = np.diff(self.cell, prepend=-1, append=-1) == 0
        return is_same[:-1] | is_same[1:]

    def every(self, stride: int) -> Claims:
        number, cell, rank = self.number[::stride], self.cell[::stride], self.rank[::stride]
        return Claims(number, cell, rank, self.demand[:, ::stride], self.opening.of(number), self.carries_backlog)

    def shortage(self, plan: Plan) -> Floats:
        """[period, claim]. A site serves its most urgent claim first, so what it lacks falls on the least urgent.

        A site that owes 5 of priority 1 and 10 of priority 2, and is short of 12, is short of 2 and 10.
        """
        buffer, short = places(plan.cell, self.cell), self.wanted
        from_last = np.searchsorted(self.cell, self.cell, side="right") - 1 - np.arange(len(self.cell))
        turns = [np.flatnonzero(from_last == turn) for turn in range(from_last.max(initial=-1) + 1)]
        for step, lacking in enumerate(plan.backlog + plan.lost):
            if step and self.carries_backlog:
                short[step] += short[step - 1]
            dust = DUST + 1e-14 * (lacking + plan.served[step])
            for claim in turns:
                at = buffer[claim]
                short[step, claim] = np.where(lacking[at] > dust[at], np.minimum(short[step, claim], lacking[at]), 0)
                lacking[at] -= short[step, claim]
        return short

    def closed(self, shortage: Floats, before: Accounts) -> Accounts:
        """The accounts after these periods. Those of claims that had no part in them stay as they were."""
        number = distinct(self.number, before.claim)
        after, own = before.of(number), places(number, self.number)
        after.owed[own] = shortage[-1] * self.carries_backlog
        after.wanted[own] = self.opening.wanted + self.demand.sum(axis=0)
        after.missed[own] += shortage.sum(axis=0)
        return after


def claims_of(problem: Problem, opening: State, periods: range) -> Claims:
    """`periods` start with the opening one. Backlog that no account explains comes last."""
    ranks, known = max(1, len(problem.priorities)), opening.accounts
    demand = problem.demand if problem.demand_by_priority is None else problem.demand_by_priority
    explained = summed(known.owed, places(opening.cell, known.claim // ranks) + 1, len(opening.cell) + 1)[1:]
    rest = opening.backlog - explained
    has_rest = rest > DUST + 1e-14 * explained
    last = (opening.cell[has_rest] + 1) * ranks - 1
    number = distinct(demand.during(periods).cell, known.claim[known.owed > 0], last)
    accounts = known.of(number)
    accounts.owed[places(number, last)] += rest[has_rest]
    np.maximum(accounts.wanted, accounts.owed, out=accounts.wanted)
    cell, rank = np.divmod(number, ranks)
    return Claims(number, cell, rank, demand.of(periods, number), accounts, problem.rules.on_shortage != "lost")
