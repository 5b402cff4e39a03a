"""The least that must have started by each period if nothing is to be short: textbook MRP, as a bound.

A buffer needs its demand and what others must take from it, less all that it is given. Where one activity alone
supplies it, that activity must have started as much a lead time earlier, raised to a lot, and so takes from the buffers
below. The same holds of a product with one process, over all sites together.

A need of 5, 5 and 5 in packs of 12 gives 12, 12 and 24. The relaxation would stop at 15, and buy components for 15.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from rollplan.models.activities import Lots
from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.levels import levels_of
from rollplan.models.tuned.formulation.goods import Goods

_DENSE = 60
"""Periods, beyond which a row over all earlier ones costs more than it tightens."""


@dataclass(frozen=True)
class Needs:
    """Arrays [period, activity], with the routes before the processes, and summed from the first period on."""

    started: Floats
    is_rounded: Flags
    """Where a lot has raised it."""
    made: Floats
    """[period, product]: what processes must have given."""


def needs_of(goods: Goods) -> Needs:
    routes, runs, network = goods.routes, goods.runs, goods.network
    takes, gives = vstack([routes.takes, runs.takes], format="csr"), vstack([routes.gives, runs.gives], format="csr")
    buffers, products = len(network.cell), len(goods.window.problem.products)
    pooled = csr_array((np.ones(buffers), network.product, np.arange(buffers + 1)), (buffers, products))
    is_run = np.arange(takes.shape[0]) >= len(network.leg)
    is_open, ends = np.c_[routes.most, runs.most] > 0, np.c_[routes.ends, runs.ends]
    firm, lots = np.cumsum(np.c_[routes.least, runs.least], axis=0), _lots_of_sums(goods, is_open)
    net = np.cumsum(goods.wanted - goods.given, axis=0)
    usable = is_open.any(axis=0)
    alone, makes_alone = _sole_suppliers(gives, usable), _sole_suppliers(gives @ pooled, usable & is_run)
    in_time = _last_in_time(np.where(is_open, ends, 0))

    started = wanted = firm
    level, circle = levels_of(takes, gives)
    for _ in range(level.max(initial=0) + circle.max(initial=0) + 1):
        wanted, made = firm.copy(), (net + (started * is_run) @ takes) @ pooled
        for need, (activity, item, share) in (net + started @ takes, alone), (made, makes_alone):
            need = np.maximum.accumulate(need, axis=0)
            np.maximum.at(wanted.T, activity, (need[in_time[:, activity], item] / share).T)
        wanted[wanted < 1e-7] = 0
        started = lots.raised(wanted * (1 - 1e-12))
    made = np.maximum.accumulate((net + (started * is_run) @ takes) @ pooled, axis=0).clip(0)
    return Needs(started, started > wanted + 1e-6, made)


def add_rounded_needs(goods: Goods, needs: Needs) -> None:
    """A row for each period in which the rounded need rises."""
    where = needs.is_rounded & (np.diff(needs.started, axis=0, prepend=0) > 0)
    where[_DENSE:-1], where[-1] = False, where[-1] | (needs.is_rounded[-1] & (len(where) > _DENSE))
    rows = goods.builder.add_rows("rounded_needs", where, lower=needs.started, implied=True).grid
    columns = np.c_[goods.shipped.grid, goods.made.grid]
    for step in np.flatnonzero(where.any(axis=1)):
        goods.builder.enter(rows[step, where[step]], columns[: step + 1, where[step]])


def _sole_suppliers(gives: csr_array, usable: Flags) -> tuple[Ints, Ints, Floats]:
    """Activity, item and yield, for each item that just one of these gives."""
    entries = gives.tocoo()
    activity, item, share = (array[usable[entries.row]] for array in (entries.row, entries.col, entries.data))
    sole = np.bincount(item, minlength=gives.shape[1])[item] == 1
    return activity[sole], item[sole], share[sole]


def _last_in_time(ends: Ints) -> Ints:
    """[period, activity]: the last period by which no later start can have ended. A closed period's `ends` are 0."""
    size = len(ends)
    soonest = np.minimum.accumulate(np.where(ends >= np.arange(size)[:, None], ends, size)[::-1], axis=0)[::-1]
    last: Ints = np.minimum(np.r_[soonest[1:], np.full_like(soonest[:1], size)], size) - 1
    return last


def _lots_of_sums(goods: Goods, is_open: Flags) -> Lots:
    """What a sum of lots keeps to: the least of the minimums, and the multiple if that never changes."""
    routes, runs = goods.routes.lots, goods.runs.lots
    minimum, multiple = np.c_[routes.minimum, runs.minimum], np.c_[routes.multiple, runs.multiple]
    least, smallest = (np.where(is_open, sizes, np.inf).min(axis=0) for sizes in (minimum, multiple))
    is_steady = smallest == np.where(is_open, multiple, 0).max(axis=0)
    return Lots(np.nan_to_num(least, posinf=0), np.where(is_steady, smallest, 0), runs.whole_units)
