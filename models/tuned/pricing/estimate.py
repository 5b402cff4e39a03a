"""Estimates which columns of a program matter, so that the simplex method starts on those alone.

Nothing here is trusted: a wrong estimate costs rounds of pricing, and never the optimum.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from rollplan.models.tuned.pricing.flows import Flows
from rollplan.models.tuned.pricing.prices import Prices
from rollplan.models.tuned.program import Program, Start
from rollplan.models.tuned.solver.goal import Goal

_SWEEPS, _WATCHED = 20, 6


def with_start(program: Program, per_shortage: float, goal: Goal) -> Program:
    """Takes the columns that carry goods, or stand in a product's tree, as the prices settle."""
    flows = Flows(_in_fractions_of_goods(program))
    prices = Prices(flows)
    prices.per_shortage = per_shortage
    if not prices.start():
        return program
    prices.settle(_SWEEPS, 1.0, lambda: not goal.seconds_left)
    arcs, basis = flows.arcs, prices.basis
    first_arc = np.repeat(arcs.first_arc[:-1], np.diff(arcs.first_node))  # [node]
    inside = np.zeros(len(basis.flow))
    for _ in range(_WATCHED):
        prices.settle(1, 1.0, lambda: not goal.seconds_left)
        inside += basis.flow > 0
        inside[(first_arc + basis.tree)[basis.tree >= 0]] += 1
    matters = (flows.moved(inside) > 0) | (program.balance_at("first") < 0)
    if arcs.shortage @ basis.flow > 0:  # limits are still overdrawn a little, and more shortage is the way out
        matters |= program.service > 0
    return replace(program, start=np.where(matters, Start.BETWEEN, Start.LOWER).astype(np.int8))


def _in_fractions_of_goods(program: Program) -> Program:
    """A process that yields 12 is counted by the unit that it yields."""
    matrix, is_arc = program.matrix, program.balance_at("first") >= 0
    per = np.ones(len(is_arc))
    per[is_arc] = np.abs(matrix.data[matrix.indptr[:-1][is_arc]])
    entries = matrix.data / np.repeat(per, np.diff(matrix.indptr)), matrix.indices, matrix.indptr
    return replace(
        program,
        matrix=csc_array(entries, matrix.shape),
        cost=program.cost / per,
        lower=program.lower * per,
        upper=program.upper * per,
        kind=np.zeros_like(program.kind),
        ceiling=None,
    )
