"""Seeded networks for the benchmarks, as project folders."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl

SIZES = {"S": (10, 50, 20), "M": (20, 100, 50), "L": (20, 200, 100), "XL": (50, 500, 200)}
"""Origins, destinations and products."""
HABITS = ("sparse lanes", "equal costs", "lumpy demand", "fractional space", "fractional demand", "shortage")


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix} {number:03}" for number in range(count)]


def cross(axes: dict[str, list], **values: np.ndarray) -> pl.DataFrame:
    """The cross product of the axes, with arrays that broadcast to it."""
    frames = [pl.DataFrame({name: labels}) for name, labels in axes.items()]
    table = frames[0]
    for frame in frames[1:]:
        table = table.join(frame, how="cross", maintain_order="left_right")
    shape = [len(labels) for labels in axes.values()]
    return table.with_columns(pl.Series(name, np.broadcast_to(array, shape).ravel()) for name, array in values.items())


def write_tables(folder: Path, settings: str, **tables: pl.DataFrame) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.write_parquet(folder / f"{name}.parquet")
    (folder / "rollplan.toml").write_text(settings)
    return folder


def distances(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.hypot(*(one[:, None] - other).transpose(2, 0, 1))


def depots_and_markets(
    folder: Path, size: tuple[int, int, int], periods: int = 1, seed: int = 0, habit: str = ""
) -> Path:
    """For `two-stage`. Every lane is open, and the sites have 15% more room than the opening surplus needs.

    `habit` is one of `HABITS`, and changes that one thing.
    """
    depots, markets, products = size
    random = np.random.default_rng([seed, depots, markets])
    space = random.integers(1, 6, products).astype(float)
    distance = distances(random.random((depots, 2)), random.random((markets, 2)))
    freight = (2 + 20 * distance[:, :, None]) * space**0.7 * random.uniform(0.85, 1.15, (depots, markets, products))
    holding = np.r_[random.uniform(0.3, 1, (depots, products)), random.uniform(0.6, 2, (markets, products))] * space
    usual = random.lognormal(3.3, 0.7, (markets, products))
    season = 1.1 - 0.1 * np.cos(np.arange(periods + 1) * 2.5)[:, None, None]
    demand = random.poisson(usual * season).astype(float)
    if habit == "sparse lanes":
        near = distance <= np.sort(distance, axis=0)[3]
        near |= distance <= np.sort(distance, axis=1)[:, [markets // depots]]
        freight[~near] = np.nan
    elif habit == "equal costs":
        freight[:], holding[:] = 5, 1
    elif habit == "lumpy demand":
        demand = 1.0 * random.integers(1, 7, demand.shape) * (random.random(demand.shape) < 0.3)
    elif habit == "fractional space":
        space = (space * random.uniform(0.8, 1.2, products)).round(2)
    elif habit == "fractional demand":
        demand = (usual * season).round(2)

    wanted = np.ceil(demand[:periods]).sum(axis=1)
    wanted[0] *= np.where(np.arange(products) % 4 == 0, 0.9, 1.6) if habit == "shortage" else 1.6
    share = random.dirichlet(np.full(depots, 2.0), products)
    if habit == "sparse lanes":  # each depot gets what the markets in its reach need
        share = (demand.sum(axis=0).T @ (near / near.sum(axis=0)).T) / demand.sum(axis=(0, 1))[:, None]
    supply = random.multinomial(np.ceil(wanted).astype(int), share).swapaxes(1, 2)
    surplus = np.maximum(0, supply[0].sum(axis=0) - demand[0].sum(axis=0)) @ space
    bulk = demand.mean(axis=0) @ space
    at_depots = share.mean(axis=0) if habit == "sparse lanes" else random.dirichlet(np.full(depots, 20.0))
    room = surplus * np.r_[0.55 * at_depots, 0.6 * random.uniform(0.7, 1.3, markets) * bulk / bulk.sum()]

    origin, market, product = numbered("Depot", depots), numbered("Market", markets), numbered("Item", products)
    calendar = list(range(1, periods + 2))
    lanes = cross({"origin": origin, "destination": market, "product": product}, unit_cost=freight.round(2))
    return write_tables(
        folder,
        f"periods = {periods}\n",
        lanes=lanes.filter(pl.col("unit_cost").is_not_nan()),
        products=cross({"product": product}, space=space),
        sites=cross({"site": origin + market}, capacity=np.ceil(room)),
        costs=cross({"site": origin + market, "product": product}, holding_cost=holding.round(2)),
        supply=cross({"period": calendar[:-1], "site": origin, "product": product}, quantity=supply),
        demand=cross({"period": calendar, "site": market, "product": product}, quantity=demand),
    )


def trucks_and_setups(
    folder: Path, plants: int = 3, hubs: int = 5, shops: int = 50, products: int = 20, periods: int = 12, seed: int = 0
) -> Path:
    """For `lookahead`. Each plant has one line and can make two thirds of the range, with a setup for each run.

    Trailers take a period from any plant to any hub. Vans, with a charge per delivery, serve each shop from its two
    nearest hubs.
    """
    random = np.random.default_rng([seed, plants, shops])
    plant, hub, shop = numbered("Plant", plants), numbered("Hub", hubs), numbered("Shop", shops)
    product, calendar = numbered("Item", products), list(range(1, periods + 1))
    at_plant, at_hub, at_shop = (random.random((count, 2)) for count in (plants, hubs, shops))
    space = random.integers(1, 5, products).astype(float)
    usual = random.lognormal(1.8, 0.6, (shops, products))
    demand = random.poisson(usual * (1 + 0.25 * np.sin(np.arange(periods) / 2))[:, None, None])
    bulk = usual @ space

    far, near = distances(at_plant, at_hub), distances(at_hub, at_shop)
    trunk = cross(
        {"origin": plant, "destination": hub},
        **{"unit_cost": (0.05 + 0.1 * far).round(2), "lead_time": np.array(1)},
        **{"container_cost": (400 + 900 * far).round(), "container_size": np.array(1200.0)},
    )
    delivery = cross(
        {"origin": hub, "destination": shop},
        **{"unit_cost": (0.1 + 0.4 * near).round(2), "fixed_cost": (60 + 100 * near).round()},
        **{"container_cost": (40 + 250 * near).round(), "container_size": np.array(500.0)},
        is_open=near <= np.sort(near, axis=0)[min(1, hubs - 1)],
    )
    production = cross(
        {"site": plant, "product": product},
        setup_cost=random.uniform(300, 900, (plants, products)).round(),
        unit_cost=(random.uniform(0.9, 1.1, (plants, products)) * (2 + space)).round(2),
        can=(np.add.outer(np.arange(plants), np.arange(products)) % 3 > 0) | (plants == 1),
    )
    value = np.r_[np.full(plants, 0.04), np.full(hubs, 0.06), np.full(shops, 0.12)][:, None] * (2 + space)
    return write_tables(
        folder,
        'policy = "lookahead"\n',
        products=cross({"product": product}, space=space),
        demand=cross({"period": calendar, "site": shop, "product": product}, quantity=demand),
        stock=cross({"site": shop, "product": product}, quantity=demand[0] + np.ceil(0.3 * usual)),
        lanes=pl.concat([trunk, delivery.filter("is_open").drop("is_open")], how="diagonal"),
        production=production.filter("can").drop("can").with_columns(process="product", resource="site"),
        resources=cross({"resource": plant}, capacity=np.ceil(1.7 * usual.sum() / plants)),
        sites=cross({"site": hub + shop}, capacity=np.ceil(np.r_[np.full(hubs, 1.5 * bulk.sum() / hubs), 2.5 * bulk])),
        costs=cross({"site": plant + hub + shop, "product": product}, holding_cost=value.round(3)),
    )


def full_lanes(folder: Path, line: float = 1.0, seed: int = 0, **size: int) -> Path:
    """That network with no charge for trucks or setups, but little room on its lanes, safety stock, a forecast in
    fractions, and products that take uneven time on a line. `line` scales the lines' capacity."""
    trucks_and_setups(folder, seed=seed, **size)
    tables = {file.stem: pl.read_parquet(file) for file in folder.glob("*.parquet")}
    random, quantity = np.random.default_rng(seed), pl.col("quantity")
    demand, lanes, production = tables["demand"], tables["lanes"], tables["production"]
    bulk = demand.join(tables["products"], on="product").group_by("period", "site").agg(quantity.dot("space"))
    is_trunk = lanes["lead_time"].is_not_null()
    trunk, van = 1.2 * bulk["quantity"].sum() / demand["period"].n_unique() / is_trunk.sum(), bulk["quantity"].mean()
    tables |= {
        "demand": demand.with_columns((quantity * random.uniform(0.9, 1.1, len(demand))).round(2)),
        "safety_stock": tables["stock"].with_columns((quantity / 2).ceil(), penalty=2.0),
        "lanes": lanes.select(
            "origin", "destination", "unit_cost", "lead_time", capacity=np.where(is_trunk, trunk, 0.9 * van).round()
        ),
        "production": production.drop("setup_cost").with_columns(
            usage=random.uniform(0.6, 1.4, len(production)).round(2)
        ),
        "resources": tables["resources"].with_columns((pl.col("capacity") * line).round()),
    }
    return write_tables(folder, 'policy = "lookahead"\n', **tables)
