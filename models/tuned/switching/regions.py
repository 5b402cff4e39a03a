"""Regions of a network that are small enough to plan again while the rest stands still."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Flags, Ints
from rollplan.models.tuned.program import Program, Role
from rollplan.models.tuned.switching.timeline import Timeline


class Regions:
    """A region is a set of balance rows, as flags over all rows."""

    def __init__(self, program: Program) -> None:
        self.program, self.timeline = program, Timeline(program)
        self.period, self.site, self.product = program.cell.T
        self._pattern = (program.matrix != 0).astype(np.float64)
        self._balances = self._pattern.T @ program.balance  # [column]
        self._limits = program.role == Role.LIMIT.value
        shipments = np.flatnonzero(self._balances == 2)
        lanes = program.matrix[:, shipments].tocoo()
        ends = np.full((2, len(shipments)), -1)
        for end, sign in enumerate((1, -1)):
            entries = (lanes.data == sign) & program.balance[lanes.row]
            ends[end, lanes.col[entries]] = self.site[lanes.row[entries]]
        self._routes = np.unique(ends[:, (ends[0] != ends[1]) & (ends >= 0).all(axis=0)], axis=1)
        self.receivers = np.unique(self._routes[1])
        self.leaves = np.setdiff1d(self.receivers, self._routes[0])
        self.inner = program.balance & ~np.isin(self.site, self.leaves)

    def upstream(self, site: int) -> Flags:
        """The site, and all from which goods can reach it."""
        sites = np.array([site])
        while len(more := np.union1d(sites, self._routes[0, np.isin(self._routes[1], sites)])) > len(sites):
            sites = more
        return np.isin(self.site, sites)

    def around(self, region: Flags) -> tuple[Ints, Ints]:
        """The columns that touch the region, with their switches, and the rows that hold no others."""
        columns = self._with_switches(self._pattern.T @ region > 0)
        own = (self._pattern @ ~columns == 0) & ~self.program.balance
        return np.flatnonzero(columns), np.flatnonzero(region | (own & (self._pattern @ columns > 0)))

    def within(self, region: Flags) -> Flags:
        """The columns that touch no balance outside the region, with their switches."""
        return self._with_switches((self._pattern.T @ region == self._balances) & (self._balances > 0))

    def _with_switches(self, goods: Flags) -> Flags:
        limits = (self._pattern @ goods > 0) & self._limits
        switches: Flags = (self._pattern.T @ limits > 0) & (self._balances == 0)
        return goods | switches
