"""Which lanes take which products in some periods, with "all products" never multiplied out.

A product on a lane goes by one number, its leg: lane × the number of products + product.
"""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Flags, Ints, distinct, places, runs
from rollplan.models.problem import Problem


class Links:
    """With a `stride` of 10, only every tenth product is followed from cell to cell."""

    def __init__(self, problem: Problem, periods: range, stride: int = 1) -> None:
        self._stride = stride
        self._products, self._sites, self._lanes = len(problem.products), len(problem.sites), problem.lanes
        self.takes_all: Flags = np.zeros(len(problem.lanes), dtype=bool)  # [lane]
        legs = [np.zeros(0, np.int64)]
        for layer in problem.lanes.unit_cost.layers:
            lane, product = layer.during(periods).index
            if lane is not None and product is None:
                self.takes_all[lane] = True
            elif lane is not None and product is not None:
                legs.append(lane * self._products + product)
        listed = distinct(*legs)
        self.listed: Ints = listed[~self.takes_all[listed // max(1, self._products)]]
        """The legs of the other lanes."""
        self._sources, self._targets = self.ends(self.listed)

    def ends(self, legs: Ints) -> tuple[Ints, Ints]:
        """The cells that the legs leave, and those that they reach."""
        lane, product = np.divmod(legs, self._products)
        origin, destination = self._lanes.origin * self._products, self._lanes.destination * self._products
        return origin[lane] + product, destination[lane] + product

    def on(self, lanes: Flags) -> Ints:
        """Every leg of these lanes."""
        products = np.arange(0, self._products, self._stride)
        general = np.flatnonzero(lanes & self.takes_all)[:, None] * self._products + products
        return np.concatenate([general.ravel(), self.listed[lanes[self.listed // self._products]]])

    def products_on(self, lanes: Flags) -> Flags:
        """[product]: whether any of these lanes takes it."""
        taken = np.full(self._products, (lanes & self.takes_all).any())
        taken[self.listed[lanes[self.listed // self._products]] % self._products] = True
        return taken

    def into(self, cells: Ints) -> Ints:
        general = self._general(cells, self._lanes.destination, np.arange(len(self._lanes)), None)
        return np.concatenate([general, self.listed[places(cells, self._targets) >= 0]])

    def out_of(self, cells: Ints, rank: Ints | None = None, most: Ints | None = None) -> Ints:
        """Of the lanes that take all products, each cell gets the `most` [cell] that come first by `rank` [lane]."""
        general = self._general(cells, self._lanes.origin, np.arange(len(self._lanes)) if rank is None else rank, most)
        return np.concatenate([general, self.listed[places(cells, self._sources) >= 0]])

    def count_out_of(self, cells: Ints) -> Ints:
        general = np.bincount(self._lanes.origin[self.takes_all], minlength=self._sites)[cells // self._products]
        return general + np.bincount(places(cells, self._sources) + 1, minlength=len(cells) + 1)[1:]

    def upstream(self, cells: Ints) -> tuple[Ints, Ints]:
        """The cells with all that lead to them, and the legs between these. Both are sorted."""
        found = frontier = self._followed(cells)
        legs = [found[:0]]
        while frontier.size:
            legs.append(self.into(frontier))
            frontier = _beyond(found, self.ends(legs[-1])[0])
            found = distinct(found, frontier)
        return found, distinct(*legs)

    def downstream(self, cells: Ints) -> Ints:
        found = frontier = self._followed(cells)
        while frontier.size:
            frontier = _beyond(found, self.ends(self.out_of(frontier))[1])
            found = distinct(found, frontier)
        return found

    def _followed(self, cells: Ints) -> Ints:
        return distinct(cells if self._stride == 1 else cells[cells % self._products % self._stride == 0])

    def _general(self, cells: Ints, end: Ints, rank: Ints, most: Ints | None) -> Ints:
        lanes = np.flatnonzero(self.takes_all)
        lanes = lanes[np.lexsort((rank[lanes], end[lanes]))]
        first = np.searchsorted(end[lanes], np.arange(self._sites + 1))
        site, product = np.divmod(cells, self._products)
        count = np.diff(first)[site] if most is None else np.minimum(np.diff(first)[site], most)
        legs: Ints = lanes[runs(first[site], count)] * self._products + np.repeat(product, count)
        return legs


def _beyond(known: Ints, cells: Ints) -> Ints:
    return distinct(cells[places(known, cells) < 0])
