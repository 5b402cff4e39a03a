"""What a plan does with some products, and what can stand in the way of one more unit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rollplan.models.activities import Lots
from rollplan.models.arrays import Flags, Floats, Ints, distinct
from rollplan.models.links import Links
from rollplan.models.network import Network, numbered
from rollplan.models.problem import Problem


class Limit(NamedTuple):
    weight: float
    owner: str
    """What its number counts: one of `limits.KINDS`."""


LIMITS = {
    "lane": Limit(1.0, "lane"),
    "resource": Limit(1.01, "resource"),
    "setup": Limit(1.015, "resource"),
    "process": Limit(1.02, "process"),
    "storage": Limit(1.03, "storage"),
    "min_load": Limit(1.04, "lane"),
    "lane_lot": Limit(1.05, "lane"),
    "process_lot": Limit(1.05, "process"),
    "lane_lead_time": Limit(1.1, "lane"),
    "process_lead_time": Limit(1.1, "process"),
    "supply": Limit(1.2, "storage"),
    "no_source": Limit(1.2, "storage"),
}
"""Each limit counts about 1. Among equally many, a capacity is named before a lead time, and that before supply."""
STEP = 1e-7
"""The weight of a move that nothing hinders."""


@dataclass(frozen=True)
class Course:
    """Over the committed periods. The network has the components of its products too."""

    network: Network
    shipped: Floats  # [period, route]
    made: Floats  # [period, process]
    stock: Floats  # [period, buffer]
    short: Floats  # [period, buffer]
    opening_stock: Floats  # [buffer]


def with_components(problem: Problem, products: Ints) -> Ints:
    """These products, and all that goes into them on any level."""
    while len(more := distinct(products, _taken_for(problem, products) % len(problem.products))) > len(products):
        products = more
    return products


def network_around(problem: Problem, links: Links, products: Ints, cells: Ints) -> Network:
    """The cells that a plan touches, the components of the products, and all that leads to these from their sources."""
    cells = distinct(cells, _taken_for(problem, products))
    return numbered(problem, links, cells, np.concatenate([cells, problem.supply.cell, problem.outputs[1]]), cells[:0])


def _taken_for(problem: Problem, products: Ints) -> Ints:
    """The cells from which the processes that give these products take their components."""
    (maker, made, _), (taker, taken, _) = problem.outputs, problem.inputs
    return taken[np.isin(taker, maker[np.isin(made % len(problem.products), products)])]


def coded(kind: str, blocks: ArrayLike, which: ArrayLike) -> Ints:
    """A kind of limit and which one it is, as one number, or -1 where it does not block."""
    return np.where(blocks, np.asarray(which, np.int64) * len(LIMITS) + list(LIMITS).index(kind), -1)


def weight_of(codes: Ints) -> Floats:
    weights = np.array([limit.weight for limit in LIMITS.values()])
    return np.where(codes >= 0, weights[codes % len(LIMITS)], 0)


def haste(lead_time: Ints) -> Floats:
    """More weight for a short lead time, so that of two in a row the longer one is named."""
    return 0.05 / np.maximum(lead_time, 1)


def lacks(room: Floats, amount: ArrayLike) -> Flags:
    return np.maximum(room, 0) < np.asarray(amount, np.float64) * (1 - 1e-6)


def in_steps(amount: Floats, step: ArrayLike) -> Floats:
    """Rounded up to at least one step. A step of 0 leaves it as it is."""
    size = np.asarray(step, np.float64)
    return np.where(size > 0, np.maximum(1, np.ceil(amount / np.where(size > 0, size, 1) - 1e-9)) * size, amount)


def next_lot(lots: Lots, done: Floats, wanted: Floats, where: tuple[Ints, Ints]) -> Floats:
    """The least that may be added to what is `done`, and gives what is wanted: 12 for 1 with packs of 12."""
    step = np.maximum(lots.multiple[where], lots.whole_units)
    return in_steps(np.maximum(wanted, lots.minimum[where] - done[where]), step)
