"""Seeded networks in which each shop sells a small part of the range, as project folders."""

from __future__ import annotations

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.networks import distances, write_tables

RETAIL_SIZES = {"corner": (2, 20, 200, 40), "chain": (3, 100, 1000, 200), "national": (8, 500, 5000, 400)}
"""Depots, stores, products, and the products that one store sells."""


def _names(prefix: str, count: int) -> pl.Series:
    return pl.select(pl.format(f"{prefix} {{}}", pl.int_range(count).cast(pl.String).str.zfill(4))).to_series()


def _steady_rate(load: np.ndarray) -> np.ndarray:
    """[site]: the least flow per week that keeps up with `load` [week, site], given room to store ahead."""
    return (load.cumsum(axis=0) / np.arange(1, len(load) + 1)[:, None]).max(axis=0)


def _stored_ahead(load: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """[week, site]: the least stock at each close with which `rate` [site] per week meets `load` [week, site]."""
    stock = np.zeros_like(load)
    for week in range(len(load) - 1, 0, -1):
        stock[week - 1] = np.maximum(0, stock[week] + load[week] - rate)
    return stock


def port_depots_and_stores(folder: Path, size: tuple[int, int, int, int], weeks: int = 13, seed: int = 0) -> Path:
    """For `lookahead`. Goods are free at the port, and take a week to a depot and another to a store.

    A store has a lane from its nearest depot, and a narrow one from the next. A late peak of demand is more than the
    lanes carry, so stock is built ahead until stores and depots are full. All demand can be met: no limit is below
    what the plan needs that sends everything as late as it can.
    """
    depots, stores, products, sold = size
    random = np.random.default_rng([seed, *size])
    space = random.choice([0.25, 0.5, 1.0, 2.0, 3.0], products, p=[0.1, 0.2, 0.35, 0.2, 0.15])
    appeal = random.gamma(1.5, size=products)
    # The largest keys are a draw without replacement, weighted by appeal.
    keys = np.log(appeal) + random.gumbel(size=(stores, products))
    ranges = np.sort(np.argpartition(-keys, sold - 1)[:, :sold])
    usual = 4.5 * appeal[ranges] ** 0.4 * random.lognormal(0, 0.45, ranges.shape)  # [store, product sold]
    season = 1 + np.interp(np.arange(weeks) / weeks, [0.5, 0.72, 0.9], [0, 0.75, 0])
    demand = random.poisson(season[:, None, None] * usual)
    on_shelf = demand[0] + np.ceil(0.4 * usual)
    left = np.maximum(0, on_shelf - demand.cumsum(axis=0))
    needed = demand + np.diff(left, axis=0, prepend=on_shelf[None])  # what deliveries must bring
    bulk, load, left = ((units * space[ranges]).sum(axis=-1) for units in (usual, needed, left))

    distance = distances(random.random((stores, 2)), random.random((depots, 2)))
    nearest = distance.argsort(axis=1)[:, :2]
    # Nothing from the port reaches a store before week 3, so its nearest depot opens with what week 2 needs.
    van = np.ceil(np.maximum.reduce([1.15 * bulk, load[1], _steady_rate(load[2:])]))
    vans = np.c_[van, np.ceil(0.25 * bulk)]
    ahead = _stored_ahead(load[2:], vans.sum(axis=1))
    shelves = np.maximum.reduce([0.9 * bulk, left[0], (ahead + left[2:]).max(axis=0)])
    delivered = load[2:] + np.diff(ahead, axis=0, prepend=0)
    by_van = np.stack([np.minimum(delivered, van), np.maximum(0, delivered - van)], axis=-1)
    sent = np.array([np.bincount(nearest.ravel(), week.ravel(), depots) for week in by_van])
    served = np.bincount(nearest[:, 0], bulk, depots) + 0.05 * bulk.sum() / depots
    trunk = np.ceil(np.maximum(1.25 * served, _steady_rate(sent)))
    racks = np.maximum(1.4 * served, _stored_ahead(sent, trunk).max(axis=0))

    depot, store, product = _names("Depot", depots), _names("Store", stores), _names("Item", products)
    pairs = pl.DataFrame({"site": store.gather(np.arange(stores).repeat(sold)), "product": product[ranges.ravel()]})
    at_depots = pairs.with_columns(site=depot[nearest[:, 0].repeat(sold)], quantity=needed[1].ravel())
    trunks = {"origin": "Port", "destination": depot, "unit_cost": random.uniform(0.08, 0.2, depots), "capacity": trunk}
    deliveries = {
        "origin": depot[nearest.ravel()],
        "destination": store[np.arange(stores).repeat(2)],
        "unit_cost": 0.15 + 0.9 * np.take_along_axis(distance, nearest, axis=1).ravel(),
        "capacity": vans.ravel(),
    }
    by_week = (pairs.with_columns(period=week + 1, quantity=units.ravel()) for week, units in enumerate(demand))
    return write_tables(
        folder,
        'policy = "lookahead"\n',
        products=pl.DataFrame({"product": product, "space": space}),
        costs=pl.DataFrame({"product": product, "holding_cost": random.lognormal(-3.2, 0.55, products).round(4)}),
        production=pl.DataFrame({"site": "Port", "process": product, "product": product}),
        # Whole units do not fill a site to the last space unit.
        sites=pl.DataFrame({"site": [*depot, *store], "capacity": np.ceil(np.r_[racks, shelves] + space.max())}),
        lanes=pl.concat(map(pl.DataFrame, (trunks, deliveries))).with_columns(
            pl.col("unit_cost").round(3), lead_time=1
        ),
        stock=pl.concat([pairs.with_columns(quantity=on_shelf.ravel()), at_depots])
        .group_by("site", "product", maintain_order=True)
        .sum()
        .filter(pl.col("quantity") > 0),
        demand=pl.concat(by_week).filter(pl.col("quantity") > 0),
    )


def rare_orders(
    folder: Path, sites: int = 2000, products: int = 5000, days: int = 365, orders: int = 5000, seed: int = 0
) -> Path:
    """For `lookahead` with a window of 7: many names and days, and few rows of demand.

    One plant makes every product. One site in a hundred is a depot, and each shop is a day from one of them.
    """
    random, depots = np.random.default_rng([seed, sites, products]), max(1, sites // 100)
    depot, shop, product = _names("Depot", depots), _names("Shop", sites - depots - 1), _names("Item", products)
    day = np.linspace(0, days - 1, orders).round().astype(int)
    demand = pl.DataFrame(
        {
            "period": pl.Series(np.datetime64(date(2027, 1, 1)) + day),
            "site": shop[random.integers(len(shop), size=orders)],
            "product": product[random.permutation(orders) % products],
            "quantity": random.integers(1, 30, orders),
        }
    )
    trunks = {"origin": "Plant", "destination": depot, "unit_cost": random.uniform(0.2, 0.6, depots), "lead_time": 0}
    deliveries = {
        "origin": depot[random.integers(depots, size=len(shop))],
        "destination": shop,
        "unit_cost": random.uniform(0.5, 2, len(shop)),
        "lead_time": 1,
    }
    return write_tables(
        folder,
        'policy = "lookahead"\nwindow = 7\n',
        demand=demand,
        stock=demand.filter(day == 0).group_by("site", "product", maintain_order=True).agg(pl.sum("quantity")),
        lanes=pl.concat(map(pl.DataFrame, (trunks, deliveries))).with_columns(pl.col("unit_cost").round(2)),
        production=pl.DataFrame({"site": "Plant", "process": product, "product": product, "unit_cost": 3.0}),
        costs=pl.DataFrame({"holding_cost": [0.02]}),
    )
