"""Annealing on the spanning trees of a network flow, for lanes that each carry one product or a few.

Fixed costs are concave, so an optimum lies at a vertex (Hirsch and Dantzig, 1968). A change is one pivot of the network
simplex method: an arc enters the tree, and goods go round its cycle until another arc is empty or full. It is judged by
the true cost. Limits other than the switches' are left to the linear program that follows.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from rollplan.models.arrays import Flags, Floats, Ints, places
from rollplan.models.tuned.compiling import compiled_in_place, inlined
from rollplan.models.tuned.tightening.arcs import Arcs

_DUST = 1e-7
_HOT, _COLD = 0.11, 0.05
"""As shares of the usual fee."""
_WAIVED = 0.75
_SHARED = 4
"""The most arcs to a switch, on average. With more, one pivot seldom empties it."""


class Graph(NamedTuple):
    """Arrays are [arc]. The last node is the outside, from which runs come and to which closing stock goes."""

    column: Ints
    tail: Ints
    head: Ints
    cost: Floats
    lower: Floats
    upper: Floats
    gate: Ints
    """The column of its switch. The last column stands for none."""
    share: Floats
    """Of a step of that switch, for each unit."""
    fee: Floats  # [column + 1]
    steps: Floats  # [column + 1]: the most


class Tree(NamedTuple):
    flow: Floats  # [arc]
    load: Floats  # [column + 1], in steps
    parent: Ints  # [node], or -1
    link: Ints  # [node]: the arc to its parent
    mark: Ints  # [node]
    cycle: Ints  # [place]: nodes, whose links make up the cycle


class Pivots:
    """At full price, a tree that has lost an arc through two equal sums would never part with it, however poor.

    So most of the fee that all switches have in common is waived at first.
    """

    def __init__(self, graph: Graph, values: Floats) -> None:
        self._graph, nodes = graph, int(np.r_[graph.tail, graph.head].max()) + 1
        flow = values[graph.column].clip(graph.lower, graph.upper)
        parent, link = _spanning_forest(graph, (flow > graph.lower + _DUST) & (flow < graph.upper - _DUST), nodes)
        load = np.bincount(graph.gate, flow * graph.share, len(graph.fee)).astype(np.float64)
        self._tree = Tree(flow, load, parent, link, np.zeros(nodes, np.int64), np.zeros(nodes, np.int64))
        fee = graph.fee[graph.gate]
        is_paid = (fee > 0) & (flow > 0) if (fee * flow).any() else fee > 0
        self._usual, self._common = float(np.median(fee[is_paid])), float(np.quantile(fee[fee > 0], 0.01))
        price = fee + graph.cost * flow[is_paid].mean()
        rank = np.minimum(_ranks(graph.head, price), _ranks(graph.tail, price))
        chance = np.where(fee > 0, np.exp(-rank / 2) + 1e-3, 0.3)
        self._entering = np.repeat(np.arange(len(fee)), np.ceil(chance * 100).astype(np.int64) // 2)
        """Each arc as often as it should be tried: most often the cheapest at either of its ends."""

    def change(self, share: float, cooled: float, seed: int) -> None:
        graph, count = self._graph, math.ceil(share * 8000 * len(self._tree.parent))
        fee = graph.fee - np.minimum(graph.fee, self._common) * _WAIVED * (1 - cooled)
        heat = self._usual * _HOT * (_COLD / _HOT) ** cooled
        _try_pivots(graph._replace(fee=fee), self._tree, self._entering, count, heat, seed)

    def guide(self) -> Floats:
        values = np.ceil(self._tree.load[:-1] - _DUST)
        values[self._graph.column] = self._tree.flow
        return values


def load() -> None:
    """Compiles the pivots, or reads them from Numba's cache."""
    whole, real = np.zeros(1, np.int64), np.zeros(1)
    graph = Graph(whole, whole, whole, real, real, real, whole, real, real, real)
    _try_pivots(graph, Tree(real, real, whole, whole, whole, whole), whole, 0, 1.0, 0)


def _ranks(group: Ints, price: Floats) -> Ints:
    """From 0 within each group."""
    order = np.lexsort((price, group))
    ranks: Ints = (np.arange(len(group)) - np.searchsorted(group[order], group[order]))[np.argsort(order)]
    return ranks


def graph_of(arcs: Arcs) -> Graph | None:
    """None unless the goods are a network flow, and few of them share a switch."""
    program, gives, takes = arcs.program, arcs.gives.tocoo(), arcs.takes.tocoo()
    count, outside = len(program.cost), len(arcs.need)
    head, tail, gates = np.full(count, outside), np.full(count, outside), arcs.gate[arcs.gate >= 0]
    head[gives.col], tail[takes.row] = gives.row, takes.col
    is_flow = (np.r_[gives.data, takes.data] == 1).all() and np.count_nonzero(
        np.r_[head, tail] < outside
    ) == gives.nnz + takes.nnz
    if (
        not is_flow
        or program.choices.any()
        or len(gates) > _SHARED * len(np.unique(gates))
        or not program.cost[gates].any()
    ):
        return None
    column = np.flatnonzero(head != tail)
    gate = np.where(arcs.gate[column] < 0, count, arcs.gate[column])
    fee = np.r_[np.where(program.switches, program.cost, 0), 0]
    cost, lower, upper = program.cost[column], program.lower[column], program.upper[column]
    steps = np.r_[program.upper, np.inf]
    return Graph(column, tail[column], head[column], cost, lower, upper, gate, 1 / arcs.most[column], fee, steps)


def _spanning_forest(graph: Graph, is_between: Flags, nodes: int) -> tuple[Ints, Ints]:
    """With as many as can be of the arcs that are neither empty nor full."""
    pair = np.minimum(graph.tail, graph.head) * nodes + np.maximum(graph.tail, graph.head)
    order = np.argsort(is_between, kind="stable")
    pairs = np.unique(pair)
    arc = order[places(pair[order], pairs)]
    forest = csgraph.minimum_spanning_tree(csr_array((2.0 - is_between[arc], np.divmod(pairs, nodes)), (nodes, nodes)))
    roots = np.unique(csgraph.connected_components(forest)[1], return_index=True)[1]
    parent = (
        csgraph.dijkstra(forest, False, roots, return_predecessors=True, min_only=True)[1].clip(-1).astype(np.int64)
    )
    node = np.arange(nodes)
    return parent, arc[places(pairs, (np.minimum(node, parent) * nodes + np.maximum(node, parent)).clip(0))]


@inlined
def _room(graph: Graph, tree: Tree, arc: int, way: float) -> float:
    if way < 0:
        return float(tree.flow[arc] - graph.lower[arc])
    gate = graph.gate[arc]
    return float(min(graph.upper[arc] - tree.flow[arc], (graph.steps[gate] - tree.load[gate]) / graph.share[arc]))


@inlined
def _cost(graph: Graph, tree: Tree, arc: int, more: float) -> float:
    load = tree.load[graph.gate[arc]] - _DUST
    steps = np.ceil(load + more * graph.share[arc]) - np.ceil(load)
    return float(more * graph.cost[arc] + steps * graph.fee[graph.gate[arc]])


@inlined
def _push(graph: Graph, tree: Tree, arc: int, more: float) -> None:
    tree.flow[arc] += more
    tree.load[graph.gate[arc]] += more * graph.share[arc]


@inlined
def _find_cycle(tree: Tree, source: int, target: int, stamp: int) -> tuple[int, int]:
    """Lists the nodes from `target` up to where the two meet, and then from `source`. Gives where each list ends."""
    node, count = source, 0
    while node >= 0:
        tree.mark[node], node = stamp, tree.parent[node]
    top = target
    while tree.mark[top] != stamp:
        tree.cycle[count], top, count = top, tree.parent[top], count + 1
    node, middle = source, count
    while node != top:
        tree.cycle[count], node, count = node, tree.parent[node], count + 1
    return middle, count


@inlined
def _way(graph: Graph, tree: Tree, place: int, middle: int) -> float:
    """Goods go up the tree from the target, and down it to the source."""
    node = tree.cycle[place]
    return 1.0 if (graph.tail[tree.link[node]] == node) == (place < middle) else -1.0


@compiled_in_place
def _try_pivots(graph: Graph, tree: Tree, entering: Ints, count: int, heat: float, seed: int) -> None:
    np.random.seed(seed)
    for node in range(len(tree.mark)):
        tree.mark[node] = -1
    for stamp in range(count):
        arc = entering[int(np.random.random() * len(entering))]
        way = -1.0 if tree.flow[arc] > graph.lower[arc] + _DUST and np.random.random() < 0.5 else 1.0
        source, target = (graph.tail[arc], graph.head[arc]) if way > 0 else (graph.head[arc], graph.tail[arc])
        if (tree.link[source] == arc and tree.parent[source] >= 0) or (
            tree.link[target] == arc and tree.parent[target] >= 0
        ):
            continue
        middle, length = _find_cycle(tree, source, target, stamp)
        amount, leaves = _room(graph, tree, arc, way), -1
        for place in range(length):
            room = _room(graph, tree, tree.link[tree.cycle[place]], _way(graph, tree, place, middle))
            if room <= amount:
                amount, leaves = max(room, 0.0), place
        if amount == math.inf:
            continue
        change = _cost(graph, tree, arc, way * amount)
        for place in range(length):
            change += _cost(graph, tree, tree.link[tree.cycle[place]], amount * _way(graph, tree, place, middle))
        if change > 0 and (change > 12 * heat or change > -heat * math.log(1 - np.random.random())):
            continue
        _push(graph, tree, arc, way * amount)
        for place in range(length):
            _push(graph, tree, tree.link[tree.cycle[place]], amount * _way(graph, tree, place, middle))
        # The branch below the arc that leaves now hangs from the one that enters, upside down.
        parent, link = (source, arc) if leaves < middle else (target, arc)
        for place in range(0 if leaves < middle else middle, leaves + 1):
            node = tree.cycle[place]
            tree.parent[node], tree.link[node], parent, link = parent, link, node, tree.link[node]
