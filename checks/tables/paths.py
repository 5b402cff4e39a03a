"""Where the lanes lead, for sites or for products at sites."""

from __future__ import annotations

import polars as pl

from rollplan.checks.rates import CELL

_TURNED = {"origin": "destination", "destination": "origin"}


def priced_links(lanes: pl.DataFrame) -> pl.DataFrame:
    """origin, destination, product: what may travel in some period. A blank product is all."""
    return lanes.drop_nulls("unit_cost").select("origin", "destination", "product")


def ways_to(ends: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """The lanes of all paths to these sites, or sites and products."""
    return _ways(ends, lanes.rename(_TURNED)).rename(_TURNED)


def spread(start: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """Every site, or site and product, that a path of lanes leads to."""
    ends = _ways(start, lanes).rename({"destination": "site"}).select(start.columns)
    return pl.concat([start, ends]).unique()


def _ways(start: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """The lanes of all paths from these sites, or sites and products. A lane with no product takes them all."""
    key = start.columns
    kinds = [(lanes, ["site"])]
    if "product" in key:
        kinds = [(lanes.filter(pl.col("product").is_null()).drop("product"), ["site"]), (lanes.drop_nulls(), CELL)]
    onward = [(rows.rename({"origin": "site"}).lazy(), on) for rows, on in kinds]
    reached = frontier = start
    steps: list[pl.DataFrame] = []
    while not steps or not frontier.is_empty():
        joined = (frontier.lazy().join(rows, on=on).select(*key, "destination") for rows, on in onward)
        steps.append(pl.concat(joined).collect())
        frontier = steps[-1].select(pl.col("destination").alias("site"), *key[1:]).unique()
        frontier = frontier.join(reached, on=key, how="anti")
        reached = pl.concat([reached, frontier])
    return pl.concat(steps).rename({"site": "origin"})
