"""The buffers and routes of a window. Only those that exist are numbered.

A buffer is a product at a site, and a route a product on a lane. Routes and processes are both activities, which take
from buffers and give to buffers: a route by its `source` and `target`, a process by its `components` and `yields`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Flags, Floats, Ints, places
from rollplan.models.links import Links
from rollplan.models.problem import Problem


@dataclass(frozen=True)
class Network:
    """Whatever leads to a buffer from where goods can be is a route, so goods that leave the network never return."""

    cell: Ints  # [buffer], sorted
    site: Ints  # [buffer]
    product: Ints  # [buffer]
    leg: Ints  # [route], sorted
    lane: Ints  # [route]
    source: Ints  # [route]: a buffer
    target: Ints  # [route]: a buffer
    yields: csr_array  # [process, buffer]
    components: csr_array  # [process, buffer]

    @property
    def carried(self) -> Ints:
        """[route]: its product."""
        return self.product[self.source]

    def fed_by(self, buffers: Flags) -> Flags:
        """These buffers, and all that routes lead to from them."""
        return _reached(buffers, self.source, self.target)


def numbered(problem: Problem, links: Links, certain: Ints, sources: Ints, optional: Ints) -> Network:
    """The `certain` cells, and those by which goods can get from the `sources` to them or to the `optional` ones."""
    cell, leg = links.upstream(np.concatenate([certain, optional]))
    source, target = (places(cell, ends) for ends in links.ends(leg))
    has_goods = _reached(places(sources, cell) >= 0, source, target)
    exists, used = has_goods | (places(certain, cell) >= 0), has_goods[source]
    if not exists.all() or not used.all():
        buffer = np.cumsum(exists) - 1
        cell, leg, source, target = cell[exists], leg[used], buffer[source[used]], buffer[target[used]]

    def over_buffers(process: Ints, cells: Ints, share: Floats) -> csr_array:
        place = places(cell, cells)
        known = place >= 0
        return csr_array((share[known], (process[known], place[known])), (len(problem.processes), len(cell)))

    products, recipes = len(problem.products), (over_buffers(*problem.outputs), over_buffers(*problem.inputs))
    return Network(cell, cell // products, cell % products, leg, leg // products, source, target, *recipes)


def _reached(start: Flags, source: Ints, target: Ints) -> Flags:
    size = len(start)
    # One step settles a network of depots and markets, which spares it the graph.
    reached = start.copy()
    reached[target[start[source]]] = True
    rest = ~reached[target]
    if not rest.any():
        return reached
    first = np.flatnonzero(reached)
    tail, head = np.r_[source[rest], np.full(len(first), size)], np.r_[target[rest], first]
    graph = csr_array((np.ones(len(tail)), (tail, head)), (size + 1, size + 1))
    reached[csgraph.breadth_first_order(graph, size, return_predecessors=False)[1:]] = True
    return reached
