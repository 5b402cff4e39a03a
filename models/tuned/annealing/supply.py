"""A program as MRP sees it: buffers from the customer back to the supplier, each with its ways to be supplied."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csgraph, csr_array

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.program import Role
from rollplan.models.tuned.tightening.arcs import Arcs, ones_at


class Lists(NamedTuple):
    """The entries of each row of a matrix."""

    first: Ints
    item: Ints
    amount: Floats


class Supply(NamedTuple):
    """A node is buffer * periods + period. A way is a shipment or a run, and a limit is a row other than a balance."""

    periods: int
    need: Floats  # [node]
    safety: Floats  # [node]
    holding: Floats  # [node]
    shortage: Floats  # [node]: the cost of each unit short
    stored: Lists  # [node]: the limits on its stock
    first_way: Ints  # [node + 1]
    column: Ints  # [way]
    head: Ints  # [way]: the node that it supplies
    cost: Floats  # [way]. This and the rest are per unit that arrives
    gives: Floats  # [way]: what one of its column does
    least: Floats  # [way]
    most: Floats  # [way]
    takes: Lists  # [way]: nodes
    uses: Lists  # [way]: limits
    users: Lists  # [limit]: ways
    feeds: Lists  # [buffer]: the buffers that take from it
    switch: Ints  # [limit]: the column that opens it, or -1
    size: Floats  # [limit]: its capacity, or that of one step of its switch
    fee: Floats  # [limit]: the cost of a step, or of each unit beyond the capacity
    fewest: Floats  # [limit]: steps
    steps: Floats  # [limit]: the most
    setup: Lists  # [limit]: the other limits that a step uses
    penalty: float
    """For each unit that breaks a rule."""
    opening: float
    """What a closed switch is taken to add to the cost of a unit."""


def supply_of(arcs: Arcs) -> Supply | None:
    """None where goods can go round in a circle, or where there are minimums or packs, which MRP here does not keep."""
    program = arcs.program
    is_limit, pattern = program.role == Role.LIMIT.value, abs(program.matrix)
    is_goods = pattern.T @ program.balance > 0
    if arcs.has_lots:
        return None
    rows, periods = np.flatnonzero(program.balance), int(program.cell[:, 0].max()) + 1
    buffer = np.unique(program.cell[rows, 1:], axis=0, return_inverse=True)[1].ravel()
    count, gives, takes = int(buffer.max()) + 1, csr_array(arcs.gives[rows].T), arcs.takes[:, rows]  # [column, row]
    into, out_of = (side @ ones_at(buffer, count) for side in (gives, takes))  # [column, buffer]
    is_way = (np.diff(gives.indptr) == 1) & (into.multiply(out_of).sum(axis=1) == 0) & (program.service == 0)
    flows = csr_array(into[is_way].T @ out_of[is_way])  # [buffer, the buffers that supply it]
    if len(rows) != count * periods or csgraph.connected_components(flows, connection="strong")[0] < count:
        return None
    order = np.argsort(_depths(flows), kind="stable")
    by_node = np.argsort(np.argsort(order)[buffer] * periods + program.cell[rows, 0])
    rows, gives, takes = rows[by_node], gives[:, by_node], takes[:, by_node]

    ways = np.flatnonzero(is_way & (program.upper > 0))
    ways = ways[np.argsort(gives[ways].indices, kind="stable")]
    head, amount = gives[ways].indices.astype(np.int64), gives[ways].data
    per_unit = ones_at(ways, len(is_way), 1 / amount)
    limits = np.flatnonzero(is_limit & np.isfinite(program.row_upper) & (pattern @ is_goods > 0))
    entries, switch = csr_array(program.matrix[limits].T), arcs.switch[limits]  # [column, limit]
    is_gate = switch >= 0
    fees = program.cost[switch[is_gate]]
    if not (fees > 0).any() or not (arcs.need > 0).any():
        return None
    opening = 0.15 * fees.max() / arcs.need[arcs.need > 0].mean()
    penalty = 30 * opening + 10 * (program.cost[ways] / amount).max(initial=0)

    is_stock = (np.diff(takes.indptr) == 1) & ~is_way & (program.service == 0) & (program.kind < 2)
    stock = _first(csc_array(takes.multiply((is_stock & (np.diff(gives.indptr) <= 1))[:, None])))
    short = _first(csc_array(gives.multiply((program.service == 1)[:, None])))
    is_capped = (pattern @ (program.service > 0) > 0)[limits] & ~(pattern @ (program.service == 0) > 0)[limits]
    is_first = bool((is_capped & (np.diff(entries.tocsc().indptr) > periods)).any())
    guards = np.flatnonzero(is_limit & (program.row_lower > 0))
    safety = csr_array(program.matrix[guards][:, stock] == 1).T.multiply(program.row_lower[guards])

    fee = np.full(len(limits), penalty)
    bought = csr_array(entries.multiply((~is_goods & ~program.switches & np.isinf(program.upper))[:, None]) < 0).tocoo()
    fee[bought.col] = program.cost[bought.row]
    fee[is_gate] = fees
    setup = ones_at(switch.clip(0), len(is_way), 1.0 * is_gate) @ entries.multiply(entries > 0)
    uses = per_unit @ entries
    return Supply(
        *(periods, arcs.need[rows], safety.max(axis=1).toarray() if guards.size else np.zeros(len(rows))),
        program.cost[stock],
        np.where((short >= 0) & (not is_first), program.cost[short], penalty),
        _lists(entries[stock]),
        *(np.searchsorted(head, np.arange(len(rows) + 1)), ways, head, program.cost[ways] / amount, amount),
        *(program.lower[ways] * amount, program.upper[ways] * amount),
        *map(_lists, (per_unit @ takes, uses, uses.T, flows[order][:, order].T)),
        *(switch, np.where(is_gate, arcs.size[limits], program.row_upper[limits]), fee),
        *(program.lower[switch] * is_gate, program.upper[switch].clip(max=1e9) * is_gate, _lists(setup)),
        *(penalty, opening),
    )


def _depths(flows: csr_array) -> Ints:
    """[buffer]: the longest way from one that supplies no other."""
    edges, depth = flows.tocoo(), np.zeros(flows.shape[0], np.int64)
    while (depth[edges.col] <= depth[edges.row]).any():
        np.maximum.at(depth, edges.col, depth[edges.row] + 1)
    return depth


def _first(matrix: csc_array) -> Ints:
    """[column]: the row of its first entry, or -1."""
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return np.where(np.diff(matrix.indptr) > 0, np.append(matrix.indices, 0)[matrix.indptr[:-1]], -1)


def _lists(matrix: csr_array | csc_array) -> Lists:
    rows = csr_array(matrix)
    rows.eliminate_zeros()
    return Lists(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data.astype(np.float64))
