"""A circle of components that makes goods out of nothing.

Packing and unpacking, or rework, are circles too, and keep or lose goods. So is a starter that grows on flour. What
tells them apart is a linear programme: can runs and shipments leave more of something, and no less of anything?
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import connected_components

from rollplan.checks.rates import CELL, PROCESS
from rollplan.checks.rules import Rule, holds
from rollplan.checks.tables.paths import priced_links
from rollplan.checks.tables.project import Project
from rollplan.checks.wording import Row, listed
from rollplan.data.tables.project import ROW

_ROUNDING = 1e-9
"""Of the goods that go round. A twelfth, times 12, need not be exactly 1."""


def rules(project: Project) -> Iterator[Rule]:
    if project.needs.is_empty() or not project.whole("production", "components", "yields"):
        return
    gaining = [found for flows in _circles(project) if (found := _out_of_nothing(project, flows))]

    def say(row: Row) -> str:
        products, processes = (listed([f'"{name}"' for name in row[names]]) for names in ("products", "processes"))
        return (
            f"a circle through {products} makes goods out of nothing: running {processes} gives more than it takes. "
            "Correct a quantity, or add the component that is missing. If a quantity is a rounded fraction, such as "
            "0.0833, take 1 and give the 12 in yields."
        )

    rows = pl.DataFrame(gaining or [{"gains": False}])
    yield Rule(
        "circle",
        "components",
        None,
        "no circle makes goods out of nothing",
        rows,
        holds("circle gains nothing", ~pl.col("gains")),
        say,
    )


def _circles(project: Project) -> list[pl.DataFrame]:
    """For each set of products that are made from each other, the flows of the processes that need nothing else.

    Whatever is made out of nothing starts in such a set.
    """
    takes, gives = project.needs.with_columns(-pl.col("quantity")), project.gives
    flows = pl.concat([takes, gives], how="diagonal").with_columns(node=pl.col("product").rank("dense") - 1)
    taken, given = pl.col("quantity") < 0, pl.col("quantity") > 0
    edges = flows.filter(taken).join(flows.filter(given), on=PROCESS)
    ends, size = (edges["node"].to_numpy(), edges["node_right"].to_numpy()), flows["node"].n_unique()
    _, circle = connected_components(csr_array((np.ones(len(edges)), ends), (size, size)), connection="strong")
    flows = flows.with_columns(circle=circle[flows["node"].to_numpy()])
    flows = flows.with_columns(own=pl.col("circle").filter(taken).first().over(PROCESS))
    inside = pl.col("circle") == pl.col("own")
    return flows.filter(((inside | given).all() & (inside & given).any()).over(PROCESS)).sort(ROW).partition_by("own")


def _out_of_nothing(project: Project, flows: pl.DataFrame) -> dict[str, object] | None:
    # Most circles gain nothing even with all processes in one place, which takes no lanes to show.
    if (
        _gain(flows.with_columns(activity=pl.struct(PROCESS).rank("dense"), place=pl.col("product").rank("dense")))
        is None
    ):
        return None
    links, products = priced_links(project["lanes"]), flows.filter(pl.col("quantity") < 0).select("product").unique()
    general = links.filter(pl.col("product").is_null()).drop("product").join(products, how="cross")
    routes = pl.concat([general, links.join(products, on="product", how="semi")]).unique().with_row_index("route")
    moves = [
        routes.select("route", "product", site=end, quantity=sign)
        for end, sign in (("origin", -1.0), ("destination", 1.0))
    ]
    flows = pl.concat([flows, *moves], how="diagonal")
    activity = pl.coalesce(pl.col("route") + 1 + len(flows), pl.struct(PROCESS).rank("dense")).rank("dense")
    runs = _gain(flows.with_columns(activity=activity, place=pl.struct(CELL).rank("dense")))
    if runs is None:
        return None
    lines = runs.drop_nulls(ROW)
    names = {"products": "product", "processes": "process"}
    return {"gains": True, ROW: lines[ROW].min(), **{key: sorted(set(lines[name])) for key, name in names.items()}}


def _gain(flows: pl.DataFrame) -> pl.DataFrame | None:
    """The flows of some activities that together leave more in some place and less in none, if there are any."""
    from scipy.optimize import linprog

    place, activity = (flows[name].to_numpy().astype(np.int64) - 1 for name in ("place", "activity"))
    net = csr_array((flows["quantity"].to_numpy(), (place, activity)))
    at_least = np.append(np.zeros(net.shape[0]), 1)
    levels = linprog(np.ones(net.shape[1]), A_ub=-vstack([net, csr_array([net.sum(axis=0)])]), b_ub=-at_least).x
    if levels is None:
        return None
    turnover = np.bincount(place, np.abs(flows["quantity"].to_numpy()) * levels[activity])
    return flows.filter(levels[activity] > 0) if (net @ levels > _ROUNDING * turnover).any() else None
