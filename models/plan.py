"""What a solve starts from and what it gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rollplan.models.arrays import Amounts, Floats, Ints, places


class NoPlanError(Exception):
    """No plan exists, or none was found in time."""


class NoPlanInTimeError(NoPlanError):
    """A plan may well exist."""


@dataclass(frozen=True)
class Accounts:
    """How each claim stands. `claims` says what that is, and how it is numbered."""

    claim: Ints
    owed: Floats  # [claim]: its part of the backlog
    wanted: Floats  # [claim], since the first planned period
    missed: Floats  # [claim]: its backlog and lost sales, summed over the periods since then

    def of(self, claims: Ints) -> Accounts:
        place = places(self.claim, claims)
        return Accounts(claims, *(np.append(array, 0)[place] for array in (self.owed, self.wanted, self.missed)))


NO_ACCOUNTS = Accounts(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class State:
    """The network as `period` opens."""

    period: int
    cell: Ints
    """The sites and products with stock or backlog, sorted."""
    stock: Floats  # [cell]
    backlog: Floats  # [cell]
    on_the_road: Amounts  # [site, product], by period of arrival, with what the runs under way will give
    accounts: Accounts = NO_ACCOUNTS
    """Kept only with priorities or `fair_share`."""
    allowance: float = 0.0
    """`steady` of the cost of the periods planned so far, less what their solves have spent on it."""
    under_way: Amounts | None = None
    """The part of `on_the_road` that runs give. No solve tells the two apart."""

    def of(self, cells: Ints) -> tuple[Floats, Floats]:
        """The stock and the backlog of these cells."""
        place = places(self.cell, cells)
        return np.append(self.stock, 0)[place], np.append(self.backlog, 0)[place]


@dataclass(frozen=True)
class Shipments:
    """One entry per period, lane and product with a quantity above 0."""

    period: Ints
    lane: Ints
    product: Ints
    quantity: Floats
    arrives: Ints

    def before(self, period: int) -> Shipments:
        kept = self.period < period
        return Shipments(
            self.period[kept], self.lane[kept], self.product[kept], self.quantity[kept], self.arrives[kept]
        )


@dataclass(frozen=True)
class Plan:
    """Decisions and their outcome. The first axis of each array runs over `periods`."""

    periods: range
    cell: Ints
    """[buffer]: its site and product, sorted."""
    shipments: Shipments
    made: Floats  # [period, process], by the start
    stock: Floats  # [period, buffer], at the close
    backlog: Floats  # [period, buffer], at the close
    lost: Floats  # [period, buffer]
    served: Floats  # [period, buffer]

    @property
    def shortage(self) -> float:
        """What `service = "first"` minimises."""
        return float(np.sum(self.backlog) + np.sum(self.lost))

    def before(self, period: int) -> Plan:
        periods = range(self.periods.start, min(period, self.periods.stop))
        arrays = (array[: len(periods)] for array in (self.made, self.stock, self.backlog, self.lost, self.served))
        return Plan(periods, self.cell, self.shipments.before(period), *arrays)


@dataclass(frozen=True)
class Solution:
    """A plan for a whole window, with what is proven about the cost that the solve minimised."""

    plan: Plan
    objective: float
    bound: float
    status: Literal["optimal", "time_limit"] = "optimal"
    """Optimal means within the gap that was asked for, and with the least shortage if service comes first."""
    prices: dict[str, Floats] | None = None
    """By kind of limit, [period, limit]: the relaxation's dual prices, where the solve gave them for free."""
    shortage_bound: float = 0.0
    """No plan has less shortage. Where service comes first, `bound` is on the plans with no more than this plan.

    With priorities or `fair_share`, `bound` is on the plans that are no worse by any measure of `service.Service`, and
    this on those with no more shortage of any priority but the last.
    """
    spent: float = 0.0
    """The part of `objective` that a plan which changes the last one more would save."""
    unfrozen: Floats | None = None
    """[period]: the frozen units that had to change."""

    @property
    def gap(self) -> float:
        distance = self.objective - self.bound
        return distance / abs(self.objective) if distance > 1e-12 * abs(self.objective) and self.objective else 0.0
