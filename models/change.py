"""The last published plan, and how far another is from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from rollplan.models.arrays import Amounts, Floats, Ints, places, summed
from rollplan.models.plan import Plan

NOISE = 1e-7
"""A quantity that differs by less has not changed."""


@dataclass(frozen=True)
class LastPlan:
    """Its loads and runs by their start, in tonight's numbering, with one row for each."""

    periods: range
    """Those that it committed and that tonight's calendar has. In these, no row means that nothing was to start."""
    loads: Amounts  # [lane, product]
    runs: Amounts  # [process, 1]
    gone: Floats
    """[period of the calendar]: its units on lanes, in processes and of products that no longer exist."""
    is_repeated: bool = False
    """Whether it was planned from the very inputs and settings of tonight."""
    is_given_up: bool = False
    """Whether to keep to it has left a later window with no plan, so that it now only measures the change."""

    def during(self, periods: range) -> range:
        return overlap(self.periods, periods)

    def scaled(self, factor: float) -> LastPlan:
        loads, runs = (replace(rows, quantity=rows.quantity * factor) for rows in (self.loads, self.runs))
        return self if factor == 1 else replace(self, loads=loads, runs=runs, gone=self.gone * factor)

    def with_starts_of(self, plan: Plan) -> LastPlan:
        """Another plan in its place."""
        shipments, (step, process) = plan.shipments, np.nonzero(plan.made)
        order = np.argsort(shipments.period, kind="stable")
        leg = shipments.lane * self.loads.shape[1] + shipments.product
        loads = Amounts(self.loads.shape, shipments.period[order], leg[order], shipments.quantity[order])
        runs = Amounts(self.runs.shape, step + plan.periods.start, process, plan.made[step, process])
        return replace(self, loads=loads, runs=runs)

    def changes(self, plan: Plan) -> tuple[Floats, Floats]:
        """Two arrays [period of the plan]: the units by which its loads and runs are above these, and below."""
        shared, new, size = self.during(plan.periods), self.with_starts_of(plan), len(plan.periods)
        more, less = np.zeros(size), np.zeros(size)
        for before, after in (self.loads, new.loads), (self.runs, new.runs):
            period, difference = _differences(before.during(shared), after.during(shared))
            more += summed(difference.clip(0), period - plan.periods.start, size)
            less += summed((-difference).clip(0), period - plan.periods.start, size)
        return more, less

    def changed(self, plan: Plan) -> Floats:
        """[period of the plan]: the sum of the absolute differences."""
        more, less = self.changes(plan)
        return more + less


@dataclass(frozen=True)
class ChangePrice:
    """What a solve pays for each unit by which a load or a run differs from the last plan's."""

    more: Floats  # [period of the window]
    less: Floats  # [period of the window]
    budget: float = math.inf
    """The most that the plan may cost, without this price."""

    def paid(self, last: LastPlan, plan: Plan) -> float:
        more, less = last.changes(plan)
        return float(self.more @ more + self.less @ less)


def overlap(one: range, other: range) -> range:
    start = max(one.start, other.start)
    return range(start, max(start, min(one.stop, other.stop)))


def _differences(old: Amounts, new: Amounts) -> tuple[Ints, Floats]:
    """For each row that either has: its period, and the new quantity less the old."""
    width = math.prod(old.shape)
    place = places(old.period * width + old.cell, new.period * width + new.cell)
    dropped = np.bincount(place + 1, minlength=len(old.cell) + 1)[1:] == 0
    difference = np.r_[new.quantity - np.append(old.quantity, 0)[place], -old.quantity[dropped]]
    size = np.r_[new.quantity, old.quantity[dropped]]
    return np.r_[new.period, old.period[dropped]], difference * (np.abs(difference) > NOISE + 1e-13 * size)
