"""The columns and rows by which a program measures shortage by priority, and how uneven it is."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Floats, Ints, places
from rollplan.models.fair_share import Bands
from rollplan.models.service import Service
from rollplan.models.tuned.formulation.goods import Goods

_Terms = tuple[Ints, Floats]
"""Columns and their coefficients. A column of -1 is none."""


class Measures:
    """A claim that has its buffer to itself is short of what the buffer is. Rivals split that between them.

    A window that ranks its shortage has no tiers on it.
    """

    def __init__(self, goods: Goods, service: Service) -> None:
        self.service, self._builder, claims = service, goods.builder, service.claims
        buffer, rivals, most = places(goods.network.cell, claims.cell), claims.has_rival, claims.most_short
        self.is_contested = np.bincount(buffer, rivals, len(goods.network.cell)) > 0
        """[buffer]: where stock may be held back from one priority today, for a more urgent one tomorrow."""
        own = self._builder.add_columns("claim_short", rivals & (most > 0), 0, upper=most).grid
        split = self._builder.add_rows("claims", self.is_contested & (goods.owed > 0), lower=0, upper=0).grid
        goods.enter_shortage(split)
        self._builder.enter(split[:, buffer], own, -1)
        if claims.carries_backlog:  # what was served stays served
            rows = self._builder.add_rows("claim_served", own[:-1] >= 0, upper=claims.wanted[1:]).grid
            self._builder.enter(rows, own[1:])
            self._builder.enter(rows, own[:-1], -1)

        # Arrays [period, claim, term]: the shortage is the sum of these columns times these coefficients.
        crossing = np.where(rivals, -1, goods.crossing.grid[:, buffer])
        self._columns = np.stack([np.where(rivals, own, goods.deficit.grid[:, buffer]), crossing], axis=2)
        self._shares = np.stack([np.ones(most.shape), 1 - goods.fraction[:, buffer]], axis=2)
        chosen = (claims.rank == rank for rank in service.ranks)
        self._terms: list[_Terms] = [(self._columns[:, c].ravel(), self._shares[:, c].ravel()) for c in chosen]
        if service.overall:
            self._add_bands("overall", service.overall, (1, len(buffer)))
        if service.by_period:
            self._add_bands("by_period", service.by_period, most.shape)

    def matrix(self, columns: int) -> csr_array:
        """[measure, column], in the order of `Service.measures`."""
        measure = np.repeat(np.arange(len(self._terms)), [len(terms[0]) for terms in self._terms])
        column, coefficient = map(np.concatenate, zip(*self._terms, strict=True))
        exists = column >= 0
        return csr_array((coefficient[exists], (measure[exists], column[exists])), (len(self._terms), columns))

    def _add_bands(self, name: str, bands: Bands, shape: tuple[int, ...]) -> None:
        """The bands hold the shortage. With one period in `shape`, that is the sum of all."""
        builder, has_bands = self._builder, np.zeros(shape, dtype=bool)
        has_bands.flat[bands.owner] = True
        rows = builder.add_rows(f"fair_{name}", has_bands, upper=0).grid
        columns = builder.add_columns(f"band_{name}", bands.width > 0, 0, upper=bands.width).numbers
        builder.enter(rows[:, :, None], self._columns, self._shares)
        builder.enter(rows.ravel()[bands.owner], columns, -1)
        self._terms.append((columns, bands.weight))
