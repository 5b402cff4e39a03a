"""Shortage by priority, and how uneven it is. docs/model.md gives the equations under the same names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from itertools import product

import numpy as np
import pyomo.environ as pyo

from rollplan.models.arrays import places
from rollplan.models.fair_share import Bands
from rollplan.models.readable.goods import Goods, Term
from rollplan.models.service import Service


def add_measures(goods: Goods, service: Service) -> list[Term]:
    """Gives them in the order of `Service.measures`."""
    model, claims, wanted = goods.model, service.claims, service.claims.wanted
    periods, count = range(len(wanted)), len(claims.number)
    keys = list(product(periods, range(count)))
    at_buffer = defaultdict(list)
    for claim, buffer in enumerate(places(goods.network.cell, claims.cell).tolist()):
        at_buffer[buffer].append(claim)
    model.unmet = pyo.Var(keys, domain=pyo.NonNegativeReals)

    def claim_owed(model: Term, t: int, claim: int) -> Term:
        before = model.unmet[t - 1, claim] if t and claims.carries_backlog else 0
        return model.unmet[t, claim] <= before + float(wanted[t, claim])

    def claims_add_up(model: Term, t: int, buffer: int) -> Term:
        return sum(model.unmet[t, claim] for claim in at_buffer[buffer]) == model.short[t, buffer]

    def total(claim: int) -> Term:
        return sum(model.unmet[t, claim] for t in periods)

    model.claim_owed = pyo.Constraint(keys, rule=claim_owed)
    model.claims_add_up = pyo.Constraint(list(product(periods, at_buffer)), rule=claims_add_up)
    measures = [sum(map(total, np.flatnonzero(claims.rank == rank).tolist())) for rank in service.ranks]
    if service.overall:
        model.fair_overall = pyo.Block()
        measures.append(_penalty(model.fair_overall, service.overall, total))
    if service.by_period:
        model.fair_by_period = pyo.Block()
        measures.append(_penalty(model.fair_by_period, service.by_period, lambda key: model.unmet[divmod(key, count)]))
    return measures


def _penalty(block: Term, bands: Bands, shortage: Callable[[int], Term]) -> Term:
    block.band = pyo.Var(range(len(bands.owner)), bounds=lambda _, band: (0, float(bands.width[band])))
    owned = defaultdict(list)
    for band, owner in enumerate(bands.owner.tolist()):
        owned[owner].append(block.band[band])
    block.in_bands = pyo.Constraint(list(owned), rule=lambda _, owner: shortage(owner) <= sum(owned[owner]))
    return sum(float(bands.weight[number]) * band for number, band in block.band.items())
