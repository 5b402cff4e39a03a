"""The network simplex method for one product after another, compiled with Numba.

An arc's cost is convex and piecewise linear, since the more it takes of a shared limit, the dearer that gets. An arc
in the tree lies on one piece. Any other may rest where two pieces meet, with one slope up and another down.

All compiled code is in this file, because Numba's cache notices changes to no other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.compiling import compiled

Small = NDArray[np.int32]
_PIVOTS_PER_ARC = 50
"""Far more than a solve takes. It ends one that cycles."""


class Arcs(NamedTuple):
    """Sorted by product. Nodes count from each product's first, and the one after its last is the outside world."""

    first_arc: Ints  # [product + 1]
    first_node: Ints  # [product + 1]
    tail: Small  # [arc]
    head: Small  # [arc]
    cost: Floats  # [arc]
    shortage: Floats  # [arc]
    upper: Floats  # [arc]
    first_use: Small  # [arc + 1]
    limit: Small  # [use]
    takes: Floats  # [use]: of that limit, per unit
    unit: float
    """1 for whole units, or else 0."""


class Basis(NamedTuple):
    flow: Floats  # [arc]
    tree: Small  # [node]: the arc to its parent, or -1 for an artificial one to the outside world
    unplaced: Floats  # [node]: what that artificial arc carries away
    excess: Floats  # [limit]: its use less its capacity

    def copy(self) -> Basis:
        return Basis(self.flow.copy(), self.tree.copy(), self.unplaced.copy(), self.excess.copy())


class Terms(NamedTuple):
    """A limit costs `price + rise × excess` per unit, from 0 to `most`. With a rise of inf it jumps when full."""

    price: Floats  # [limit]
    rise: Floats  # [limit]
    most: Floats  # [limit]
    grain: Floats  # [limit]: how much of it one piece covers
    per_cost: float
    per_shortage: float
    tolerance: float


class _Work(NamedTuple):
    """One product as it is solved. Its artificial arcs follow its own, one for each node."""

    tail: Small  # [arc]
    head: Small  # [arc]
    flow: Floats  # [arc]
    up: Floats  # [arc]: the slope above its flow, or inf if it cannot enter the tree that way
    down: Floats  # [arc]
    low: Floats  # [arc]: the ends of its piece, while it is in the tree
    high: Floats  # [arc]


class _Tree(NamedTuple):
    """Arrays are [node]."""

    parent: Small
    arc: Small
    slope: Floats
    """Of that arc, from parent to child."""
    potential: Floats
    depth: Small
    child: Small
    """The youngest."""
    older: Small
    younger: Small


def sweep(arcs: Arcs, basis: Basis, terms: Terms, products: Ints, commit: bool) -> float:
    """Plans these products again in turn, and gives what they cost at `price`: NaN if one has no optimum.

    Without `commit`, the basis is only where each starts.
    """
    nodes = int(np.diff(arcs.first_node).max()) + 1
    size = int(np.diff(arcs.first_arc).max()) + nodes
    work = _Work(*np.zeros((2, size), np.int32), *np.zeros((5, size)))
    tree = _Tree(*np.zeros((2, nodes), np.int32), *np.zeros((2, nodes)), *np.zeros((4, nodes), np.int32))
    return _sweep(arcs, basis, terms, products, commit, work, tree)


@compiled
def _sweep(arcs: Arcs, basis: Basis, terms: Terms, products: Ints, commit: bool, work: _Work, tree: _Tree) -> float:
    total = 0.0
    for product in products:
        first, count = arcs.first_arc[product], arcs.first_arc[product + 1] - arcs.first_arc[product]
        least = terms.tolerance + 1e-14 * _load(arcs, basis, terms, product, work, tree)
        cursor, pivots = 0, _PIVOTS_PER_ARC * count
        while True:
            entering, way, cursor = _entering(work, tree.potential, count, cursor, least)
            if entering < 0:
                break
            rate, work.low[entering], work.high[entering] = _piece(
                arcs, basis, terms, first + entering, work.flow[entering], way
            )
            leaving, pivots = _pivot(work, tree, entering, way, rate), pivots - 1
            if leaving < 0 or pivots < 0:
                total = math.nan
                break
            if leaving < count:
                _rest(arcs, basis, terms, work, first, leaving)
        total += _store(arcs, basis, terms, product, work, tree, commit)
    return total


@compiled
def _piece(arcs: Arcs, basis: Basis, terms: Terms, arc: int, at: float, way: float) -> tuple[float, float, float]:
    """The slope and the two ends of the piece that lies above `at`, or below it for a `way` of -1."""
    rate = terms.per_cost * arcs.cost[arc] + terms.per_shortage * arcs.shortage[arc]
    start, stop, was = 0.0, arcs.upper[arc], basis.flow[arc]
    for use in range(arcs.first_use[arc], arcs.first_use[arc + 1]):
        limit, takes = arcs.limit[use], arcs.takes[use]
        price, rise, excess = terms.price[limit], terms.rise[limit], basis.excess[limit]
        if rise == 0:
            rate += takes * price
            continue
        # The limit is free up to this flow, or with a jump, full from it on.
        is_jump = rise == math.inf
        edge = -(excess if is_jump else excess + price / rise) / takes
        if arcs.unit:
            edge = np.floor(edge + 1e-9) if takes > 0 else np.ceil(edge - 1e-9)
        edge += was
        is_above = at >= edge if way > 0 else at > edge
        start, stop = (max(start, edge), stop) if is_above else (start, min(stop, edge))
        if is_above != (takes > 0):
            rate += takes * price * is_jump
        elif is_jump:
            rate += takes * terms.most[limit]
        else:
            # Pieces double in width away from where the flow was, so that a long move takes few pivots.
            width = terms.grain[limit] / abs(takes)
            width = max(1.0, np.floor(width)) if arcs.unit else width
            moved = at - was + way * width * 1e-7
            near, far = 0.0, width
            while far < abs(moved):
                near, far = far, 2 * far
            near, far = (near, far) if moved > 0 else (-far, -near)
            start, stop = max(start, was + near), min(stop, was + far)
            rate += takes * min(max(price + rise * (excess + takes * (near + far) / 2), 0.0), terms.most[limit])
    return rate, start, stop


@compiled
def _rest(arcs: Arcs, basis: Basis, terms: Terms, work: _Work, first: int, own: int) -> None:
    """Gives an arc outside the tree its two slopes."""
    arc, at = first + own, work.flow[own]
    work.up[own] = _piece(arcs, basis, terms, arc, at, 1.0)[0] if at < arcs.upper[arc] else math.inf
    work.down[own] = _piece(arcs, basis, terms, arc, at, -1.0)[0] if at > 0 else -math.inf


@compiled
def _load(arcs: Arcs, basis: Basis, terms: Terms, product: int, work: _Work, tree: _Tree) -> float:
    """Takes up a product's last flow and tree. Gives the cost of its artificial arcs, if they carry anything."""
    first, base = arcs.first_arc[product], arcs.first_node[product]
    count, root = arcs.first_arc[product + 1] - first, arcs.first_node[product + 1] - base
    for own in range(count):
        work.tail[own], work.head[own], work.flow[own] = (
            arcs.tail[first + own],
            arcs.head[first + own],
            basis.flow[first + own],
        )
        _rest(arcs, basis, terms, work, first, own)
    for node in range(root + 1):
        tree.child[node] = -1
    tree.depth[root], tree.potential[root], artificial = 0, 0.0, 0.0
    for node in range(root):
        own = int(basis.tree[base + node])
        if own >= 0:
            way = 1.0 if work.flow[own] < arcs.upper[first + own] else -1.0
            rate, work.low[own], work.high[own] = _piece(arcs, basis, terms, first + own, work.flow[own], way)
            work.up[own], work.down[own] = math.inf, -math.inf
        else:
            own, left = count + node, basis.unplaced[base + node]
            for arc in range(first, first + count if left and not artificial else first):
                artificial += (
                    2 * (terms.per_cost * abs(arcs.cost[arc]) + terms.per_shortage * arcs.shortage[arc])
                    + 1e3 * terms.tolerance
                )
            work.tail[own], work.head[own] = (node, root) if left >= 0 else (root, node)
            work.flow[own], work.low[own], work.high[own] = abs(left), 0.0, math.inf if left else 0.0
            rate = artificial if left else 0.0
        tree.arc[node], tree.slope[node] = own, rate if work.head[own] == node else -rate
        _hang(tree, node, work.tail[own] + work.head[own] - node)
    for node in range(root):
        if tree.parent[node] == root:
            _set_potentials(tree, node)
    return artificial


@compiled
def _store(arcs: Arcs, basis: Basis, terms: Terms, product: int, work: _Work, tree: _Tree, commit: bool) -> float:
    """Gives the product's cost at `price`."""
    first, base, total = arcs.first_arc[product], arcs.first_node[product], 0.0
    count = arcs.first_arc[product + 1] - first
    for arc in range(first, first + count):
        flow = work.flow[arc - first]
        if flow or basis.flow[arc]:
            total += flow * (terms.per_cost * arcs.cost[arc] + terms.per_shortage * arcs.shortage[arc])
            for use in range(arcs.first_use[arc], arcs.first_use[arc + 1]):
                total += flow * arcs.takes[use] * terms.price[arcs.limit[use]]
                if commit:
                    basis.excess[arcs.limit[use]] += arcs.takes[use] * (flow - basis.flow[arc])
            if commit:
                basis.flow[arc] = flow
    for node in range(arcs.first_node[product + 1] - base if commit else 0):
        own = tree.arc[node]
        left = work.flow[own] if own >= count and abs(work.flow[own]) > 1e-9 else 0.0
        basis.tree[base + node] = own if own < count else -1
        basis.unplaced[base + node] = left if work.tail[own] == node else -left
    return total


@compiled
def _entering(work: _Work, potential: Floats, count: int, cursor: int, least: float) -> tuple[int, float, int]:
    """Block search: the best of the next few arcs, or -1 if none gains at all, its way, and where to go on."""
    entering, way, seen, block = -1, 0.0, 0, max(16, int(math.sqrt(count)))
    while entering < 0 and seen < count:
        stop = min(count, cursor + block)
        # With unsigned indices, Numba leaves out its test for negative ones.
        for own in range(np.uint64(cursor), np.uint64(stop)):
            worth = potential[np.uint32(work.head[own])] - potential[np.uint32(work.tail[own])]
            gain = max(worth - work.up[own], work.down[own] - worth)
            if gain > least:
                entering, way, least = numba.int64(own), 1.0 if worth > work.up[own] else -1.0, gain
        seen, cursor = seen + stop - cursor, stop if stop < count else 0
    return entering, way, cursor


@compiled
def _pivot(work: _Work, tree: _Tree, entering: int, way: float, rate: float) -> int:
    """Sends goods round the cycle that an arc closes. Gives the arc that stops them, or -1 if none does."""
    tail, flow, low, high, parent = work.tail, work.flow, work.low, work.high, tree.parent
    # They go down the tree to `source`, over the entering arc, and up again from `target`.
    source, target = (tail[entering], work.head[entering]) if way > 0 else (work.head[entering], tail[entering])
    amount = high[entering] - flow[entering] if way > 0 else flow[entering] - low[entering]
    falling, rising, cut, cuts_rising, leaving, is_full = source, target, -1, False, entering, way > 0
    while falling != rising:
        is_rising = tree.depth[rising] >= tree.depth[falling]
        node = rising if is_rising else falling
        own = tree.arc[node]
        grows = (tail[own] == node) == is_rising
        room = high[own] - flow[own] if grows else flow[own] - low[own]
        # Of equals the last on the way leaves, which keeps the method from stalling.
        if room < amount or (room == amount and is_rising):
            amount, cut, cuts_rising, leaving, is_full = room, node, is_rising, own, grows
        rising, falling = (parent[node], falling) if is_rising else (rising, parent[node])
    if amount == math.inf:
        return -1
    if amount > 0:
        flow[entering] += way * amount
        for node, more in ((source, -amount), (target, amount)):
            while node != rising:
                flow[tree.arc[node]] += more if tail[tree.arc[node]] == node else -more
                node = parent[node]
    flow[leaving] = high[leaving] if is_full else low[leaving]
    if cut >= 0:
        # The part below the cut now hangs from the entering arc, so the path up to the cut turns over.
        work.up[entering], work.down[entering] = math.inf, -math.inf
        top, below = (target, source) if cuts_rising else (source, target)
        node, arc, slope = top, entering, rate if work.head[entering] == top else -rate
        while below != cut:
            above, its_arc, its_slope = parent[node], tree.arc[node], tree.slope[node]
            _unhang(tree, node)
            _hang(tree, node, below)
            tree.arc[node], tree.slope[node] = arc, slope
            node, below, arc, slope = above, node, its_arc, -its_slope
        _set_potentials(tree, top)
    return leaving


@compiled
def _hang(tree: _Tree, node: int, below: int) -> None:
    tree.parent[node], tree.older[node], tree.younger[node] = below, tree.child[below], -1
    if tree.child[below] >= 0:
        tree.younger[tree.child[below]] = node
    tree.child[below] = node


@compiled
def _unhang(tree: _Tree, node: int) -> None:
    if tree.younger[node] >= 0:
        tree.older[tree.younger[node]] = tree.older[node]
    else:
        tree.child[tree.parent[node]] = tree.older[node]
    if tree.older[node] >= 0:
        tree.younger[tree.older[node]] = tree.younger[node]


@compiled
def _set_potentials(tree: _Tree, top: int) -> None:
    """Of a node and all below it, and their depths."""
    node = top
    while True:
        tree.depth[node] = tree.depth[tree.parent[node]] + 1
        tree.potential[node] = tree.potential[tree.parent[node]] + tree.slope[node]
        if tree.child[node] >= 0:
            node = tree.child[node]
            continue
        while node != top and tree.older[node] < 0:
            node = tree.parent[node]
        if node == top:
            return
        node = tree.older[node]


@compiled
def users(arcs: Arcs, flow: Floats, limits: NDArray[np.bool_]) -> Ints:
    """The products that could take less of these limits."""
    found = np.zeros(len(arcs.first_arc) - 1, np.bool_)
    for product in range(len(found)):
        for arc in range(arcs.first_arc[product], arcs.first_arc[product + 1]):
            for use in range(arcs.first_use[arc], arcs.first_use[arc + 1]):
                found[product] |= limits[arcs.limit[use]] and (flow[arc] > 0 or arcs.takes[use] < 0)
    return np.flatnonzero(found)


def load() -> None:
    """Compiles the methods, or reads them from Numba's cache, by running them on a product with no arc."""
    ends, none, nothing = np.zeros(2, np.int64), np.zeros(0, np.int32), np.zeros(0)
    arcs = Arcs(ends, ends, none, none, nothing, nothing, nothing, none, none, nothing, 1.0)
    sweep(
        arcs,
        Basis(nothing, none, nothing, nothing),
        Terms(nothing, nothing, nothing, nothing, 1.0, 0.0, 0.0),
        ends[:1],
        True,
    )
    users(arcs, nothing, nothing > 0)
