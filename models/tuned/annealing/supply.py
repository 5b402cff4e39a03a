"""A program as MRP sees it: buffers from the customer back to the supplier, each with its ways to be supplied."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csgraph, csr_array

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.program import Program, Role
from rollplan.models.tuned.tightening.arcs import Arcs, ones_at

_OPENING = 0.02
"""Of the dearest fee, for each unit of a usual demand."""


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
    """None where goods can go round in a circle, and where there are minimums or packs, which are not kept here."""
    program = arcs.program
    if arcs.has_lots or not (arcs.need > 0).any() or (ordered := _in_order(arcs)) is None:
        return None
    rows, is_way, feeds = ordered
    gives, takes, width = csr_array(arcs.gives[rows].T), arcs.takes[:, rows], len(program.cost)  # [column, node]
    ways = np.flatnonzero(is_way)[np.argsort(gives[is_way].indices, kind="stable")]
    head, amount = gives[ways].indices.astype(np.int64), gives[ways].data
    is_stock = (np.diff(takes.indptr) == 1) & ~is_way & (program.service == 0) & np.isinf(program.upper)
    per_unit, stock = ones_at(ways, width, 1 / amount), _last_of(takes, is_stock)  # [way or node, column]
    short = _last_of(gives, program.service == 1)

    by_row, is_limit = csr_array(program.matrix), program.role == Role.LIMIT.value
    is_used = (by_row > 0) @ (is_way | is_stock) & ~((by_row < 0) @ is_way)
    limits = np.flatnonzero(is_limit & np.isfinite(program.row_upper) & is_used)
    entries, switch = csr_array(by_row[limits].T), arcs.switch[limits]  # [column, limit]
    uses, is_gate, own = per_unit @ entries, switch >= 0, ones_at(switch.clip(0), width, np.where(switch >= 0, 1.0, 0))
    if not (fees := (own @ program.cost)[uses.sum(axis=0) > 0]).any():
        return None
    opening = float(_OPENING * fees.max() / arcs.need[arcs.need > 0].mean())
    penalty = float(250 * opening + 10 * (per_unit @ program.cost).max())
    guards = np.flatnonzero(is_limit & (program.row_lower > 0))
    guarded = (stock @ by_row[guards].T == 1).multiply(program.row_lower[guards])
    return Supply(
        periods=len(rows) // feeds.shape[0],
        need=arcs.need[rows],
        safety=guarded.max(axis=1).toarray() if guards.size else np.zeros(len(rows)),
        holding=stock @ program.cost,
        shortage=np.where((short.sum(axis=1) > 0) & (not _limits_shortage(program)), short @ program.cost, penalty),
        stored=_lists(stock @ entries),
        first_way=np.searchsorted(head, np.arange(len(rows) + 1)),
        column=ways,
        head=head,
        cost=per_unit @ program.cost,
        gives=amount,
        least=program.lower[ways] * amount,
        most=program.upper[ways] * amount,
        takes=_lists(per_unit @ takes),
        uses=_lists(uses),
        users=_lists(uses.T),
        feeds=_lists(feeds),
        switch=switch,
        size=np.where(is_gate, arcs.size[limits], program.row_upper[limits]),
        fee=np.where(is_gate, own @ program.cost, _prices_beyond(program, entries, penalty)),
        fewest=own @ program.lower,
        steps=own @ program.upper.clip(max=1e9),
        setup=_lists(own @ entries.multiply(entries > 0)),
        penalty=penalty,
        opening=opening,
    )


def _in_order(arcs: Arcs) -> tuple[Ints, Flags, csr_array] | None:
    """The row of each node, the columns that are ways, and [buffer, buffer] which feeds which. None for a circle."""
    program, rows = arcs.program, np.flatnonzero(arcs.program.balance)
    buffer = np.unique(program.cell[rows, 1:], axis=0, return_inverse=True)[1].ravel()
    count = int(buffer.max()) + 1
    into, out_of = (side @ ones_at(buffer, count) for side in (arcs.gives[rows].T.tocsr(), arcs.takes[:, rows]))
    is_way = (np.diff(into.indptr) == 1) & (into.multiply(out_of).sum(axis=1) == 0)
    is_way &= (program.service == 0) & (program.upper > 0)
    feeds = csr_array(out_of[is_way].T @ into[is_way])
    if csgraph.connected_components(feeds, connection="strong")[0] < count or not is_way.any():
        return None
    edges, depth = feeds.tocoo(), np.zeros(count, np.int64)
    while (depth[edges.row] <= depth[edges.col]).any():
        np.maximum.at(depth, edges.row, depth[edges.col] + 1)
    order = np.argsort(depth, kind="stable")
    return rows[np.lexsort((program.cell[rows, 0], np.argsort(order)[buffer]))], is_way, feeds[order][:, order]


def _last_of(matrix: csr_array, columns: Flags) -> csr_array:
    """[node, column]: a 1 for the last of these columns that has an entry [column, node], if any has."""
    entries, last = matrix.tocoo(), np.full(matrix.shape[1], -1)
    np.maximum.at(last, entries.col, np.where(columns[entries.row], entries.row, -1))
    return ones_at(last.clip(0), matrix.shape[0], np.where(last >= 0, 1.0, 0))


def _limits_shortage(program: Program) -> bool:
    """Whether a row holds the whole shortage to its least, so that its cost says nothing."""
    short = program.service > 0
    return bool(short.any() and ((program.matrix > 0) @ (1.0 * short) == short.sum()).any())


def _prices_beyond(program: Program, entries: csr_array, penalty: float) -> Floats:
    """[limit]: that of overtime or rent, or else the penalty."""
    bought, prices = entries.tocoo(), np.full(entries.shape[1], penalty)
    is_price = (bought.data == -1) & (np.diff(program.matrix.indptr) == 1)[bought.row] & ~program.switches[bought.row]
    prices[bought.col[is_price]] = program.cost[bought.row[is_price]]
    return prices


def _lists(matrix: csr_array | csc_array) -> Lists:
    rows = csr_array(matrix)
    rows.eliminate_zeros()
    return Lists(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data.astype(np.float64))
