"""Splits each flow by the demand that it serves: the multi-commodity reformulation, which planners call pegging.

A relaxation pays a tenth of a truck that carries a tenth of what it could. Here each demand has its own share, from 0
to 1, of each arc on its way, and a share needs as much of the arc's switch: to bring all of a demand, pay for all of
the truck (Krarup and Bilde, 1977; Rardin and Wolsey, 1993).

A demand is traced only so many periods from its own (Van Vyve and Wolsey, 2006), and no further than a run that takes
components. From there it draws on the program's own columns, which now hold only the goods that are not pegged. Any
solution can be split like this, so none is lost.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, csc_array, csr_array, diags_array, eye_array, hstack

from rollplan.models.arrays import Flags, Floats, Ints, distinct, places
from rollplan.models.tuned.program import TOLERANCE, Program, Role
from rollplan.models.tuned.tightening.arcs import Arcs, entries_of, ones_at

_MESH = 6
"""Ways into a balance, on average."""


@dataclass(frozen=True)
class Trace:
    """A node is a demand at a balance, numbered demand * rows + row."""

    traced: Ints
    """The nodes whose arcs have shares, sorted."""
    frontier: Ints
    """The nodes that those arcs come from, and that are not traced."""
    shares: int


@dataclass(frozen=True)
class Pegged:
    program: Program
    """Its first columns are those of the plain program."""
    joined: csr_array
    """[plain column, column]: adds the shares up again."""
    draws: Ints
    """The column of each node of the frontier."""


class Pegging:
    def __init__(self, arcs: Arcs) -> None:
        self._arcs, program = arcs, arcs.program
        self._rows = len(program.role)
        self._demands = np.flatnonzero(arcs.need > TOLERANCE)
        gives, takes, count = arcs.gives.tocoo(), arcs.takes.tocoo(), len(program.cost)
        head, is_single = np.zeros(count, np.int64), np.bincount(gives.col, minlength=count) == 1
        head[gives.col] = gives.row
        # One run serves the demands of all its co-products at once, so it cannot be shared out among them.
        self._is_traceable = arcs.gives @ ~is_single == 0  # [row]
        is_move = (np.diff(arcs.takes.indptr) == 1) & (arcs.gives.sum(axis=0) == 1)
        is_move = is_move[takes.row] & (takes.data == 1)
        is_move &= program.cell[takes.col, 2] == program.cell[head[takes.row], 2]
        self._tail = np.full(count, -1)
        """[column]: where a shipment, stock or backlog comes from. -1 for a run or a lost sale."""
        self._tail[takes.row[is_move]] = takes.col[is_move]

    def start(self) -> Trace:
        return Trace(np.zeros(0, np.int64), np.arange(len(self._demands)) * self._rows + self._demands, 0)

    def deeper(self, trace: Trace, demands: Ints | None, most: int) -> Trace | None:
        """One period further, for these demands or all. None if that adds nothing, or takes more than `most` shares."""
        gives, traced, frontier, shares = self._arcs.gives, trace.traced, trace.frontier, trace.shares
        nodes = frontier if demands is None else frontier[np.isin(frontier // self._rows, demands)]
        while (nodes := nodes[self._is_traceable[nodes % self._rows] & (places(traced, nodes) < 0)]).size:
            shares += int(np.diff(gives.indptr)[nodes % self._rows].sum())
            if shares > most:
                return None
            node, entry = entries_of(gives, nodes % self._rows)
            tail = self._tail[gives.indices[entry]]
            (demand, head), tail = np.divmod(nodes[node[tail >= 0]], self._rows), tail[tail >= 0]
            traced, tails = distinct(traced, nodes), demand * self._rows + tail
            frontier = distinct(frontier, tails)
            # A shipment's lead time is no choice, so only stock and backlog count as a step.
            nodes = distinct(tails[self._arcs.program.cell[tail, 1] != self._arcs.program.cell[head, 1]])
        return Trace(traced, frontier[places(traced, frontier) < 0], shares) if shares > trace.shares else None

    def cut_short(self, trace: Trace, pegged: Pegged, values: Floats) -> Ints:
        """The demands that draw on their frontier."""
        return distinct(trace.frontier[values[pegged.draws] > TOLERANCE] // self._rows)

    def tightens(self, trace: Trace) -> bool:
        """Not at a single site, where the lot-sizing inequalities say as much, nor in a mesh, where the links do."""
        arcs, (demand, balance) = self._arcs, np.divmod(trace.traced, self._rows)
        node, entry = entries_of(arcs.gives, balance)
        is_small = (
            2 * arcs.need[self._demands[demand[node]]]
            < np.where(arcs.gate >= 0, arcs.most, 0)[arcs.gives.indices[entry]]
        )
        sites = arcs.program.cell[balance, 1]
        return bool(is_small.any() and sites.min() < sites.max() and trace.shares <= _MESH * len(trace.traced))

    def pegged(self, trace: Trace) -> Pegged:
        arcs, program = self._arcs, self._arcs.program
        nodes = np.r_[trace.traced, trace.frontier]
        demand, balance = np.divmod(nodes, self._rows)
        amount, is_root = arcs.need[self._demands[demand]], self._demands[demand] == balance
        node, entry = entries_of(arcs.gives, balance[: len(trace.traced)])
        column, units = arcs.gives.indices[entry], amount[node] / arcs.gives.data[entry]  # [share]
        count, columns, tail = len(node), len(program.cost), self._tail[column]
        own = ones_at(column, columns, units).T  # [column, share]
        moves = np.flatnonzero(tail >= 0)
        source = places(nodes, demand[node[moves]] * self._rows + tail[moves])
        kept = ones_at(node, len(nodes)).T - csr_array((np.ones(len(moves)), (source, moves)), (len(nodes), count))

        is_frontier = np.arange(len(nodes)) >= len(trace.traced)
        drawing = np.flatnonzero(is_frontier | (arcs.need[balance] < 0))
        drawn = ones_at(balance[drawing], self._rows, amount[drawing]).T  # [row, draw]
        supplies = distinct(balance[drawing[~is_frontier[drawing]]])
        supplied = drawn[supplies] @ diags_array(1.0 * ~is_frontier[drawing])

        gated = np.flatnonzero((arcs.gate[column] >= 0) & (units <= arcs.most[column] * (1 + 1e-9)))
        rows = np.flatnonzero(self._is_worth_keeping(arcs.gate[column[gated]]))
        bounded = distinct(column[(program.lower[column] > 0) | np.isfinite(program.upper[column])])
        limits = diags_array(1.0 * (~program.balance & ~self._is_implied(own, gated))) @ program.matrix @ own
        components = arcs.takes.T @ own @ diags_array(1.0 * (tail < 0))
        blocks = [
            [program.matrix[rows], (limits + components)[rows], drawn[rows]],
            [None, kept, ones_at(drawing, len(nodes)).T],
            [-ones_at(arcs.gate[column[gated]], columns), ones_at(gated, count), None],
            [None, None, supplied],
            [ones_at(bounded, columns), own[bounded], None],
        ]
        met = np.where(arcs.need > TOLERANCE, arcs.need, 0)
        sides = [
            ((program.row_lower + met)[rows], (program.row_upper + met)[rows]),
            (1.0 * is_root, 1.0 * is_root),
            (np.full(len(gated), -np.inf), np.zeros(len(gated))),
            (np.full(len(supplies), -np.inf), -arcs.need[supplies]),
            (program.lower[bounded], program.upper[bounded]),
        ]
        joined = csr_array(hstack([eye_array(columns), own, csr_array((columns, len(drawing)))]))
        lower = program.lower.copy()
        lower[bounded] = 0
        extended = _extended(replace(program, lower=lower), rows, joined, csc_array(block_array(blocks)), sides)
        return Pegged(extended, joined, columns + count + np.flatnonzero(is_frontier[drawing]))

    def _is_worth_keeping(self, gates: Ints) -> Flags:
        """[row]: all but the lot-sizing inequalities on these switches, which say less than the shares do."""
        program = self._arcs.program
        others = program.switches & ~np.isin(range(len(program.cost)), gates)
        pattern = abs(program.matrix)
        is_kept: Flags = (
            (program.role != Role.IMPLIED.value) | (pattern @ others > 0) | (pattern @ program.switches == 0)
        )
        return is_kept

    def _is_implied(self, own: csr_array, gated: Ints) -> Flags:
        """[row]: the ceilings that their shares cannot reach. Left in, they tie the demands together and slow HiGHS."""
        arcs = self._arcs
        shares = arcs.passes @ own  # [row, share]
        entries, gate = shares.tocoo(), np.full(own.shape[1], -1)
        gate[gated] = arcs.gate[own.tocsc().indices[gated]]
        has_others = np.bincount(entries.row, gate[entries.col] != arcs.switch[entries.row], self._rows) > 0
        is_binary = (arcs.switch >= 0) & (arcs.program.upper[arcs.switch] == 1) & np.isinf(arcs.program.row_lower)
        is_implied: Flags = is_binary & ~has_others & (shares.sum(axis=1) <= arcs.size * (1 + 1e-9))
        return is_implied


def _extended(
    program: Program, rows: Ints, joined: csr_array, matrix: csc_array, sides: list[tuple[Floats, Floats]]
) -> Program:
    more_rows, more = (0, matrix.shape[0] - len(rows)), (0, matrix.shape[1] - len(program.cost))
    matrix.eliminate_zeros()
    lower, upper = map(np.concatenate, zip(*sides, strict=True))
    return Program(
        cost=program.cost @ joined,
        service=program.service @ joined,
        lower=np.pad(program.lower, more),
        upper=np.pad(program.upper, more, constant_values=1),
        kind=np.pad(program.kind, more),
        start=np.zeros(matrix.shape[1], np.int8),
        matrix=matrix,
        row_lower=lower,
        row_upper=upper,
        role=np.pad(program.role[rows], more_rows, constant_values=Role.LIMIT.value),
        row_offset=np.zeros(len(lower)),
        cell=np.pad(program.cell[rows], (more_rows, (0, 0)), constant_values=-1),
        fixed_cost=program.offset,
    )
