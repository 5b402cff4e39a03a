"""When less is sold than was expected, a site may hold more than it has room for. That must not stop the next plan."""

from __future__ import annotations

import numpy as np
import polars as pl

from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.backtest.nights import with_rows
from rollplan.data.what_if.backtest.world import above_capacity
from rollplan.models.arrays import distinct
from rollplan.models.balance import settle, shipments_of
from rollplan.models.plan import State
from rollplan.models.problem import Problem


def with_room(night: Inputs, problem: Problem, opening: State, anywhere: bool) -> Inputs:
    """Raises each hard capacity to what its site would hold if nothing more were shipped or made.

    Unless `anywhere`, that is only at sites which have no way to get rid of goods. If none needs it, gives `night`.
    """
    periods, none = range(len(problem.periods)), np.zeros(0, np.int64)
    cells = distinct(opening.cell, opening.on_the_road.cell, problem.supply.cell)
    nothing = shipments_of(problem, none, none, none, np.zeros(0)), np.zeros((len(periods), len(problem.processes)))
    excess = above_capacity(problem, settle(problem, opening, cells, *nothing))
    if not anywhere:
        excess[:, distinct(problem.lanes.origin, problem.processes.site[problem.inputs[0]])] = 0
    step, site = np.nonzero(excess)
    if not len(site):
        return night
    needed = (problem.storage.over(periods) + excess)[step, site]
    raised = pl.DataFrame({"period": step, "site": pl.Series(problem.sites).gather(site), "capacity": needed})
    raised = raised.with_columns(period=night.calendar.periods(pl.col("period")))
    others = night.tables["sites"].join(raised, on=["site", "period"], how="anti", maintain_order="left")
    return with_rows(night, sites=pl.concat([others, raised], how="diagonal"))
