"""The plain relaxation of a retail network, built from its Parquet tables with none of rollplan's models."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.linear import LinearProgram, Measured

_TABLES = "demand", "stock", "lanes", "sites", "products", "costs", "production"
_PAIR = ["site", "product"]


def plain_retail_relaxation(project: Path, time_limit: float) -> Measured:
    """Only the pairs that are sold and those upstream of them, in fractions, with all demand met.

    It takes tables as `port_depots_and_stores` writes them: numbered periods, lanes for all products, holding costs
    by product, and production that is free and unlimited. The clock starts once they are read.
    """
    demand, stock, lanes, sites, products, costs, production = (
        pl.read_parquet(project / f"{name}.parquet") for name in _TABLES
    )
    started, lp = time.perf_counter(), LinearProgram()
    pairs = _with_upstream(pl.concat([demand.select(_PAIR), stock.select(_PAIR)]).unique(), lanes).with_row_index(
        "pair"
    )
    first, periods = demand["period"].min(), demand["period"].max() - demand["period"].min() + 1
    net = np.zeros((periods, len(pairs)))
    demand, stock = demand.join(pairs, on=_PAIR), stock.join(pairs, on=_PAIR)
    np.subtract.at(net, (demand["period"].to_numpy() - first, demand["pair"].to_numpy()), demand["quantity"].to_numpy())
    np.add.at(net[0], stock["pair"].to_numpy(), stock["quantity"].to_numpy())
    balance = lp.rows(net, equal=True)

    held = pairs.join(products, on="product").join(costs, on="product").sort("pair")
    kept = lp.columns(np.tile(held["holding_cost"].to_numpy(), (periods, 1)))
    lp.enter(balance, kept)
    lp.enter(balance[1:], kept[:-1], -1.0)
    stored = held.join(sites.with_row_index("limit"), on="site")
    room = lp.rows(np.tile(sites["capacity"].to_numpy(), (periods, 1)))
    lp.enter(room[:, stored["limit"].to_numpy()], kept[:, stored["pair"].to_numpy()], stored["space"].to_numpy())

    makers = production.join(pairs, on=_PAIR)["pair"].sort().to_numpy()
    lp.enter(balance[:, makers], lp.columns(np.zeros((periods, len(makers)))), -1.0)

    routes = (
        lanes.with_row_index("lane")
        .join(held.select("product", "space", origin="site", tail="pair"), on="origin")
        .join(pairs.select("product", destination="site", head="pair"), on=["destination", "product"])
        .sort("lane", "product")
    )
    period, route = np.nonzero(np.arange(periods)[:, None] + routes["lead_time"].to_numpy() < periods)
    lane, tail, head, lead_time, unit_cost, space = (
        routes[name].to_numpy()[route] for name in ("lane", "tail", "head", "lead_time", "unit_cost", "space")
    )
    flow = lp.columns(unit_cost)
    lp.enter(balance[period, tail], flow)
    lp.enter(balance[period + lead_time, head], flow, -1.0)
    lp.enter(lp.rows(np.tile(lanes["capacity"].to_numpy(), (periods, 1)))[period, lane], flow, space)
    return lp.solve(started, time_limit)


def _with_upstream(pairs: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    while True:
        feeding = pairs.join(lanes, left_on="site", right_on="destination").select(site="origin", product="product")
        more = pl.concat([pairs, feeding]).unique()
        if len(more) == len(pairs):
            return pairs.sort(_PAIR)
        pairs = more
