"""The state in which the first period opens: stock, backlog, loads on the road and runs under way."""

from __future__ import annotations

import numpy as np
import polars as pl

from rollplan.data.arrays.coded import PROCESS, Coded, floats, ints
from rollplan.models.plan import State
from rollplan.models.problem import Problem


def _under_way(coded: Coded, problem: Problem, start: int) -> pl.DataFrame:
    """What the runs that started before the first period give, and when."""
    started = coded.tables["firm_production"].filter(pl.col("period") < start)
    runs = [started.clear().select("period", "job", "quantity")]
    for rows in started.partition_by("period"):
        lead_time = problem.processes.lead_time.at(rows["period"][0])[ints(rows["job"])]
        runs.append(rows.select(rows["period"] + pl.Series(lead_time).cast(pl.Int32), "job", "quantity"))
    if "running" in coded.tables:
        runs.append(coded.tables["running"].join(coded.jobs.with_row_index("job"), on=PROCESS).select(runs[0].columns))
    job, cell, share = problem.outputs
    site, product = np.divmod(cell, max(1, len(problem.products)))
    outputs = pl.DataFrame({"job": pl.Series(job, dtype=pl.UInt32), "site": site, "product": product, "share": share})
    given = pl.concat(runs, how="vertical_relaxed").join(outputs, on="job")
    return given.select("period", "product", pl.col("quantity") * pl.col("share"), "site")


def opening_of(coded: Coded, problem: Problem, start: int) -> State:
    runs = _under_way(coded, problem, start).filter(pl.col("period") >= start)
    loads = [runs]
    for rows in coded.tables["firm_shipments"].filter(pl.col("period") < start).partition_by("period"):
        left = range(rows["period"][0], rows["period"][0] + 1)
        (lead_time,) = problem.lanes.lead_time.of(left, ints(rows["lane"]), ints(rows["product"]))
        arrives = rows["period"] + pl.Series(lead_time).cast(pl.Int32)
        loads.append(rows.select(arrives, "product", "quantity", site="destination"))
    if "carried" in coded.tables:
        loads.append(coded.tables["carried"].select(loads[0].columns))
    coming = pl.concat(loads, how="vertical_relaxed").filter(pl.col("period") >= start)
    held = coded.tables["stock"].select(
        pl.col("quantity", "backlog").fill_null(0), cell=pl.col("site") * coded.sizes["product"] + pl.col("product")
    )
    held = held.unique("cell", keep="last").filter((pl.col("quantity") > 0) | (pl.col("backlog") > 0)).sort("cell")
    stock, backlog = floats(held["quantity"]), floats(held["backlog"])
    on_the_road, under_way = (coded.amounts(rows, "site", "product") for rows in (coming, runs))
    return State(start, ints(held["cell"]), stock, backlog, on_the_road, under_way=under_way)
