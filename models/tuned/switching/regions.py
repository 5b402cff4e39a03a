"""Regions of a network that are small enough to plan again while the rest stands still."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.program import TOLERANCE, Role
from rollplan.models.tuned.switching.timeline import Timeline, is_long
from rollplan.models.tuned.tightening.arcs import Arcs

_SMALL = 8000
"""Columns, up to which all quantities can move while a region's switches do."""


@dataclass(frozen=True)
class Shape:
    """How a region grows from its centre. It takes in all of an axis whose weight is 0."""

    periods: float = 0
    products: float = 0
    sites: float = 0
    among: str = "all"
    """Or only the sites that ship ("inner"), or the centre and all that feed it ("upstream")."""
    is_wide: bool = False
    """Whether quantities may move outside the region too, on the lanes and in the runs that are open."""


class Regions:
    """A region is the balances nearest to a switch that is on, with the columns between them."""

    def __init__(self, arcs: Arcs) -> None:
        self._arcs, program = arcs, arcs.program
        self.timeline, self._nodes = Timeline(program), np.flatnonzero(program.balance)
        self._period = program.cell[self._nodes, 0]
        self._site, self._product = (
            np.unique(program.cell[self._nodes, axis], return_inverse=True)[1] for axis in (1, 2)
        )
        self._sites, self._products = int(self._site.max()) + 1, int(self._product.max()) + 1
        gives, takes = (csr_array(side[:, self._nodes] > 0, dtype=float) for side in (arcs.gives.T.tocsr(), arcs.takes))
        self._gives, self._touches = gives, gives + takes  # [column, node]
        self._ends = self._touches.sum(axis=1)
        self._limits = csr_array(program.matrix[program.role == Role.LIMIT.value] != 0, dtype=float)
        self._head = np.zeros(len(program.cost), np.int64)
        self._head[gives.tocoo().row] = gives.tocoo().col
        tails = takes.tocoo()
        column, tail = (array[gives.sum(axis=1)[tails.row] > 0] for array in (tails.row, tails.col))
        head = self._head[column]
        moves, makes = self._site[tail] != self._site[head], self._product[tail] != self._product[head]
        self._moves = column[moves], self._site[tail[moves]], self._site[head[moves]]
        self._recipes = self._product[tail[makes]], self._product[head[makes]]
        self._ships = np.isin(range(self._sites), self._moves[1])
        rows = np.flatnonzero(arcs.switch >= 0)
        passes = arcs.passes[rows].tocoo()
        self._passes = csr_array((passes.data, (arcs.switch[rows][passes.row], passes.col)), (len(program.cost),) * 2)

    def shapes(self) -> list[Shape]:
        """Those that differ in this network."""
        periods, products, sites = (int(size > 1) for size in (self.timeline.periods, self._products, self._sites))
        shapes = [Shape(periods), Shape(0, products), Shape(periods, products)]
        if self._ships.any() and not self._ships.all() and self._ships.sum() > 1 and periods:
            shapes = [Shape(shape.periods, shape.products, among="inner") for shape in shapes]
            shapes += [Shape(periods, among="upstream")]
        shapes += [Shape(0, 0, sites), Shape(periods, 0, sites)] * sites
        if len(self._ends) <= _SMALL or is_long(self._arcs.program):
            shapes += [Shape(shape.periods, shape.products, shape.sites, is_wide=True) for shape in shapes]
        return [each for each in dict.fromkeys(shapes) if each.periods or each.products or each.sites] or [Shape()]

    def draw(self, shape: Shape, share: float, values: Floats, random: np.random.Generator) -> Flags:
        """The columns of a region with this share of the balances that the shape can take in."""
        switches = self._arcs.program.switches
        carried = self._passes @ (values > TOLERANCE) * switches
        goods = np.flatnonzero(self._passes[[_any(carried > 0, switches, random)]].toarray()[0] * (values > TOLERANCE))
        heads = self._head[goods] if goods.size else random.integers(len(self._nodes), size=1)
        centre = int(random.choice(heads))
        apart = np.abs(self._period - self._period[centre] + random.uniform(-0.5, 0.5)) * 2 / self.timeline.periods
        distances = [shape.periods * apart]
        if shape.products:
            distances.append(shape.products * self._product_ranks(self._product[heads], random)[self._product])
        if shape.sites:
            distances.append(shape.sites * self._site_ranks(self._site[centre], values, random)[self._site])
        distance = np.max(distances, axis=0) + 1e-6 * apart
        among = self._among(shape, self._site[centre])[self._site]
        region = among & (distance <= np.quantile(distance[among], min(share, 1)))
        return self._widened(region, values) if shape.is_wide else self._within(region)

    def _among(self, shape: Shape, site: int) -> Flags:
        if shape.among != "upstream":
            return self._ships | (shape.among == "all")
        _, origin, destination = self._moves
        back = csr_array((np.ones(len(origin)), (destination, origin)), (self._sites,) * 2)
        return np.isin(range(self._sites), csgraph.breadth_first_order(back, site, return_predecessors=False))

    def _product_ranks(self, first: Ints, random: np.random.Generator) -> Floats:
        """Those that pass the centre come first, and then their neighbours in the bill of materials."""
        return _ranks(self._products, *self._recipes, first, random)

    def _site_ranks(self, first: int, values: Floats, random: np.random.Generator) -> Floats:
        """Along the lanes that are in use."""
        column, origin, destination = self._moves
        used = values[column] > TOLERANCE
        return _ranks(self._sites, origin[used], destination[used], np.array([first]), random)

    def _within(self, region: Flags) -> Flags:
        return self._with_switches((self._touches @ region == self._ends) & (self._ends > 0))

    def _widened(self, region: Flags, values: Floats) -> Flags:
        gate, timeline = self._arcs.gate, self.timeline
        own = self._with_switches(self._gives @ region > 0)
        periods, margin = self._period[region], 2 * timeline.lead_time + 6
        near = timeline.between(periods.min() - margin, np.ptp(periods) + 1 + 2 * margin)
        is_open = (gate < 0) | own[gate] | (values[gate] > 0.5)
        wide: Flags = own | (near & is_open & ~self._arcs.program.switches)
        return wide

    def _with_switches(self, goods: Flags) -> Flags:
        """And with rent, overtime and the like."""
        beside = (self._limits.T @ (self._limits @ goods) > 0) & (self._ends == 0)
        is_other = ~self._arcs.program.switches | (np.diff(self._passes.indptr) == 0)
        free: Flags = goods | (beside & (is_other | (self._passes @ goods > 0)))
        return free


def _any(wanted: Flags, others: Flags, random: np.random.Generator) -> int:
    return int(random.choice(np.flatnonzero(wanted if wanted.any() else others)))


def _ranks(size: int, one: Ints, other: Ints, first: Ints, random: np.random.Generator) -> Floats:
    """From 0 to 1, by the distance from `first` along these edges, whose lengths are drawn anew.

    A far jump to anywhere stands for all that the edges do not show.
    """
    pairs = np.unique(one * size + other)
    start = random.exponential(size / 3, size)
    start[first] = random.random(len(first))
    tails, heads = np.r_[pairs // size, np.full(size, size)], np.r_[pairs % size, np.arange(size)]
    graph = csr_array((np.r_[random.exponential(1, len(pairs)), start] + 1e-9, (tails, heads)), (size + 1,) * 2)
    distance = csgraph.dijkstra(graph, directed=False, indices=size)[:size]
    ranks: Floats = (np.argsort(np.argsort(distance)) + 1) / size
    return ranks
