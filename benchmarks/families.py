"""Seeded projects with setups and fixed costs, in the style of the public benchmarks. Each has a plan."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse.csgraph import shortest_path

from benchmarks.networks import cross, distances, numbered, trucks_and_setups, write_tables

_WITH_BACKLOG = 'policy = "lookahead"\n'
_NO_SHORTAGE = _WITH_BACKLOG + 'on_shortage = "fail"\n'
_IN_FRACTIONS = _NO_SHORTAGE + "whole_units = false\n"


def _calendar(periods: int) -> list[int]:
    return list(range(1, periods + 1))


def _steady_rate(demand: np.ndarray) -> np.ndarray:
    """The least constant output that is never behind `demand` [period, ...]."""
    return (demand.cumsum(axis=0).T / np.arange(1, len(demand) + 1)).T.max(axis=0)


def _deliveries(
    random: np.random.Generator, origin: list[str], to: list[str], periods: int, *cost: int
) -> pl.DataFrame:
    """One lane into each site, with a fixed cost in that range which changes by period."""
    lanes = cross(
        {"destination": to, "period": _calendar(periods)},
        fixed_cost=random.integers(*cost, (len(to), periods), endpoint=True),
    )
    return lanes.with_columns(origin=pl.Series(np.repeat(origin, periods)), unit_cost=0)


def _orders(random: np.random.Generator, site: str, periods: int, *cost: int) -> pl.DataFrame:
    axes = {"site": [site], "product": ["goods"], "period": _calendar(periods)}
    return cross(axes, setup_cost=random.integers(*cost, periods, endpoint=True))


def _sales(random: np.random.Generator, shop: list[str], periods: int) -> pl.DataFrame:
    axes = {"product": ["goods"], "period": _calendar(periods), "site": shop}
    return cross(axes, quantity=random.integers(5, 101, (periods, len(shop))))


def one_warehouse(folder: Path, retailers: int = 50, periods: int = 15, seed: int = 0) -> Path:
    """One warehouse and many retailers (OWMR): one product, a fixed cost for each order, and no capacity."""
    random, shop = np.random.default_rng([seed, 1]), numbered("Retailer", retailers)
    holding = np.r_[0.5, random.uniform(0.5, 1, retailers).round(2)]
    return write_tables(
        folder,
        _NO_SHORTAGE,
        demand=_sales(random, shop, periods),
        lanes=_deliveries(random, ["Warehouse"] * retailers, shop, periods, 5, 100),
        production=_orders(random, "Warehouse", periods, 30 * retailers, 90 * retailers),
        costs=cross({"site": ["Warehouse", *shop]}, holding_cost=holding),
    )


def three_levels(folder: Path, warehouses: int = 10, retailers: int = 50, periods: int = 15, seed: int = 0) -> Path:
    """The same with a plant above several warehouses. Each retailer has one warehouse."""
    random, hub, shop = (
        np.random.default_rng([seed, 2]),
        numbered("Warehouse", warehouses),
        numbered("Retailer", retailers),
    )
    trunk = _deliveries(random, ["Plant"] * warehouses, hub, periods, 1500, 4500)
    vans = _deliveries(random, [hub[number % warehouses] for number in range(retailers)], shop, periods, 5, 100)
    holding = np.r_[0.25, np.full(warehouses, 0.5), random.uniform(0.5, 1, retailers).round(4)]
    return write_tables(
        folder,
        _NO_SHORTAGE,
        demand=_sales(random, shop, periods),
        lanes=pl.concat([trunk, vans]),
        production=_orders(random, "Plant", periods, 600 * retailers, 900 * retailers),
        costs=cross({"site": ["Plant", *hub, *shop]}, holding_cost=holding),
    )


def network_design(folder: Path, nodes: int = 20, arcs: int = 230, commodities: int = 200, seed: int = 0) -> Path:
    """Multi-commodity capacitated network design: each product goes from one site to another, in one period.

    A ring joins all sites, and the lanes have room for each product on a path with the fewest of them.
    """
    random = np.random.default_rng([seed, 3])
    site, product = np.array(numbered("Node", nodes)), numbered("Item", commodities)
    rank = random.random((nodes, nodes)) + np.eye(nodes) - np.roll(np.eye(nodes), 1, axis=1)
    is_open = rank <= np.sort(rank, axis=None)[np.clip(arcs, nodes, nodes * (nodes - 1)) - 1]
    source = random.integers(0, nodes, commodities)
    sink = (source + random.integers(1, nodes, commodities)) % nodes
    quantity = random.integers(15, 75, commodities)
    _, before = shortest_path(is_open, unweighted=True, return_predecessors=True)
    load = np.zeros((nodes, nodes), int)
    for start, at, units in zip(source, sink, quantity, strict=True):
        while at != start:
            load[before[start, at], at] += units
            at = before[start, at]
    lanes = cross(
        {"origin": site.tolist(), "destination": site.tolist()},
        unit_cost=random.integers(1, 10, load.shape),
        capacity=np.maximum(load, random.integers(175, 876, load.shape)),
        fixed_cost=random.integers(250, 2401, load.shape),
    )
    goods = pl.DataFrame({"period": 1, "product": product, "quantity": quantity})
    return write_tables(
        folder,
        _IN_FRACTIONS,
        lanes=lanes.filter(is_open.ravel()),
        supply=goods.with_columns(site=site[source]),
        demand=goods.with_columns(site=site[sink]),
    )


def fixed_charge(folder: Path, sources: int = 50, sinks: int = 100, seed: int = 0) -> Path:
    """Fixed-charge transportation: every lane is open, supply equals demand, and fixed costs outweigh freight."""
    random, source, sink = np.random.default_rng([seed, 4]), numbered("Source", sources), numbered("Sink", sinks)

    def shared(site: list[str]) -> pl.DataFrame:
        quantity = 1 + random.multinomial(500 * sinks - len(site), random.dirichlet(np.ones(len(site))))
        return cross({"period": [1], "product": ["goods"], "site": site}, quantity=quantity)

    lanes = cross(
        {"origin": source, "destination": sink},
        unit_cost=random.integers(3, 9, (sources, sinks)),
        fixed_cost=random.integers(6400, 25601, (sources, sinks)),
    )
    return write_tables(folder, _NO_SHORTAGE, lanes=lanes, supply=shared(source), demand=shared(sink))


def setup_times(folder: Path, products: int = 24, periods: int = 30, seed: int = 0) -> Path:
    """Capacitated lot sizing with setup times. The one line has just the time to set up every product every period."""
    random, product = np.random.default_rng([seed, 5]), numbered("Item", products)
    demand = random.integers(75, 126, (periods, products))
    demand[:4] *= random.random(demand[:4].shape) > 0.25
    setup_time = 10 * random.integers(1, 6, products)
    production = cross(
        {"site": ["Plant"], "resource": ["line"], "product": product},
        setup_cost=200 * random.integers(1, 6, products),
        setup_usage=setup_time,
    )
    return write_tables(
        folder,
        _IN_FRACTIONS,
        demand=cross({"site": ["Plant"], "period": _calendar(periods), "product": product}, quantity=demand),
        production=production,
        resources=cross({"resource": ["line"]}, capacity=np.ceil(setup_time.sum() + _steady_rate(demand.sum(axis=1)))),
        costs=cross({"product": product}, holding_cost=random.integers(1, 6, products)),
    )


def many_levels(folder: Path, levels: tuple[int, ...] = (6, 4, 9, 10, 11), periods: int = 16, seed: int = 0) -> Path:
    """Multi-level capacitated lot sizing, with so many items on each level of the bill of materials, end items first.

    End items share two machines, and each other level one. They are 90% busy, or have what a steady output needs.
    """
    random, level = np.random.default_rng([seed, 6]), np.repeat(np.arange(len(levels)), levels)
    item, ends = np.array(numbered("Item", len(level))), levels[0]
    uses = np.zeros((len(level), len(level)), int)  # [parent, component]
    for depth in range(1, len(levels)):
        parents, parts = np.flatnonzero(level == depth - 1), np.flatnonzero(level == depth)
        uses[np.ix_(parents, parts)] = random.random((len(parents), len(parts))) < (0.75 if depth == 1 else 0.02)
        pairs = max(len(parents), len(parts))
        uses[np.resize(random.permutation(parents), pairs), np.resize(parts, pairs)] = 1
    within = np.linalg.inv(np.eye(len(level)) - uses).round()  # [item, what one unit of it holds in all]
    usual = random.integers(20, 61, ends)
    demand = np.r_[[usual], random.normal(usual, 0.15 * usual, (periods - 1, ends)).round().clip(0)]
    machine = np.where(level == 0, np.arange(len(level)) % 2, level + 1)
    mean, steady = (rate @ within[:ends] for rate in (demand.mean(axis=0), _steady_rate(demand)))
    capacity = np.maximum(np.bincount(machine, mean) / 0.9, np.ceil(np.bincount(machine, steady)))
    resource, (parent, part) = np.array(numbered("Machine", len(capacity))), np.nonzero(uses)
    # Each item adds 1 to the holding cost, so its economic order lasts about five periods.
    setup_cost = (12.5 * mean * random.uniform(0.8, 1.2, len(level))).round()
    return write_tables(
        folder,
        _IN_FRACTIONS,
        demand=cross({"site": ["Plant"], "period": _calendar(periods), "product": item[:ends]}, quantity=demand),
        production=cross({"site": ["Plant"], "product": item}, setup_cost=setup_cost, resource=resource[machine]),
        components=pl.DataFrame({"process": item[parent], "product": item[part], "quantity": 1}),
        resources=cross({"resource": resource}, capacity=capacity.round(4)).filter(pl.col("capacity") > 0),
        costs=cross({"product": item}, holding_cost=within.sum(axis=1)),
    )


def _bill(random: np.random.Generator, parent: list[str], part: list[str], each: int, most: int) -> pl.DataFrame:
    """Each parent takes up to `most` units of so many parts."""
    quantity = random.integers(1, most + 1, (len(parent), len(part)))
    quantity *= random.random(quantity.shape).argsort(axis=1) < each
    return cross({"process": parent, "product": part}, quantity=quantity).filter(pl.col("quantity") > 0)


def make_to_order(folder: Path, products: int = 4, parts: int = 3, periods: int = 14, seed: int = 0) -> Path:
    """A small factory with minimums and multiples on what it buys and ships, and no fixed cost.

    More orders are due at once than it can make, so the least backlog comes first and then the least cost.
    """
    random, shop = np.random.default_rng([seed, 7]), numbered("Shop", 2)
    product, part, material = numbered("Item", products), numbered("Part", parts), numbered("Material", parts + 1)
    price = random.integers(1, 36, parts + 1)
    buying = cross(
        {"product": material},
        **{"unit_cost": price, "capacity": np.array(500 * products), "lead_time": random.integers(0, 3, parts + 1)},
        min_quantity=100 * random.integers(0, 5, parts + 1),
        multiple=50 * random.integers(0, 2, parts + 1),
    )
    ready_made = {"process": "Ready made", "product": product[0], "unit_cost": 250, "capacity": 500, "lead_time": 4}
    making = cross(
        {"product": part + product},
        unit_cost=random.integers(5, 16, parts + products),
        capacity=np.repeat([500, 200], [parts, products]),
        resource=np.repeat(["machine", "assembly"], [parts, products]),
        usage=np.r_[random.choice([0.25, 0.333, 0.5], parts), np.ones(products)],
    )
    bills = [_bill(random, part, material, 1, 1), _bill(random, product, part, 2, 4)]
    bills.append(_bill(random, product, material, 1, 5))
    orders = 5 * random.integers(1, 7, (periods, 2, products))
    orders[1:-1] *= random.random(orders[1:-1].shape) < 0.07
    orders[-1].flat[1:] = 0
    demand = cross({"period": _calendar(periods), "site": shop, "product": product}, quantity=orders)
    trunk = {"origin": ["Factory"], "destination": ["Warehouse"]}
    vans = cross({"origin": ["Warehouse"], "destination": shop}, unit_cost=np.array([2, 3]))
    lanes = cross(trunk, unit_cost=np.array(2), min_quantity=np.array(30), multiple=np.array(10))
    at_factory = np.r_[random.integers(50, 200, parts + 1), random.integers(20, 50, parts)]
    on_shelves = random.integers(0, [[20], [12], [6], [6]], (4, products))
    stock = cross({"site": ["Factory", "Warehouse", *shop], "product": product}, quantity=on_shelves)
    value = np.r_[price, random.integers(15, 45, parts), random.integers(150, 300, products)]
    return write_tables(
        folder,
        _WITH_BACKLOG,
        demand=demand.filter(pl.col("quantity") > 0),
        production=pl.concat(
            [buying, pl.DataFrame(ready_made | {"min_quantity": 50, "multiple": 50}), making], how="diagonal"
        ).with_columns(site=pl.lit("Factory")),
        components=pl.concat(bills),
        process_resources=making.select("usage", process="product", resource=pl.lit("crew")),
        resources=cross({"resource": ["machine", "assembly", "crew"]}, capacity=products * np.array([20, 10, 28])),
        lanes=pl.concat([lanes, vans], how="diagonal").join(pl.DataFrame({"product": product}), how="cross"),
        stock=pl.concat([stock, cross({"site": ["Factory"], "product": material + part}, quantity=at_factory)]),
        costs=cross({"product": material + part + product}, holding_cost=(0.004 * value).round(3)),
    )


def mixture(
    folder: Path, warehouses: int = 3, retailers: int = 15, products: int = 6, periods: int = 12, seed: int = 0
) -> Path:
    """Two factories with setups, setup times and components feed warehouses and retailers over lanes with fixed costs.

    Materials and trunk lanes take a period. There is opening stock, and backlog is allowed at a price.
    """
    random, plant = np.random.default_rng([seed, 8]), numbered("Factory", 2)
    hub, shop, parts = numbered("Warehouse", warehouses), numbered("Retailer", retailers), (products + 1) // 2
    product, part, material = numbered("Item", products), numbered("Part", parts), numbered("Material", parts)
    at_plant, at_hub, at_shop = (random.random((count, 2)) for count in (2, warehouses, retailers))
    usual = random.lognormal(2.3, 0.6, (retailers, products))
    demand = random.poisson(usual * (1 + 0.3 * np.sin(np.arange(periods) / 2))[:, None, None])
    sold, far, near = usual.sum(), distances(at_plant, at_hub), distances(at_hub, at_shop)
    trunk = cross(
        {"origin": plant, "destination": hub},
        **{"unit_cost": (0.1 + 0.3 * far).round(2), "fixed_cost": (300 + 600 * far).round()},
        **{"lead_time": np.array(1), "capacity": np.ceil(2.5 * sold / warehouses)},
    )
    vans = cross(
        {"origin": hub, "destination": shop},
        unit_cost=(0.1 + 0.5 * near).round(2),
        fixed_cost=(40 + 120 * near).round(),
    ).filter((near <= np.sort(near, axis=0)[min(1, warehouses - 1)]).ravel())
    lines = [site + line for site in plant for line in (" assembly", " machine")]
    made = (2, products + parts)
    making = cross(
        {"site": plant, "product": product + part},
        unit_cost=random.uniform(1.8, 2.2, made).round(2),
        setup_cost=random.uniform(200, 800, made).round(),
        setup_usage=(random.uniform(0.1, 0.3, made) * sold / products).round(),
        resource=np.repeat(lines, [products, parts] * 2).reshape(made),
    )
    buying = cross(
        {"site": plant, "product": material},
        unit_cost=random.uniform(1, 3, parts).round(2),
        setup_cost=random.uniform(100, 300, (2, parts)).round(),
        lead_time=np.array(1),
    )
    bills = _bill(random, product, part, 2, 1), pl.DataFrame({"process": part, "product": material, "quantity": 1})
    stock = (
        cross({"site": shop, "product": product}, quantity=np.ceil(usual * random.uniform(0.8, 2, usual.shape))),
        cross({"site": hub, "product": product}, quantity=np.ceil(0.5 * usual.sum(axis=0) / warehouses)),
        cross({"site": plant, "product": part}, quantity=np.ceil(sold / parts)),
    )
    holding = np.repeat([0.2, 0.25, 0.4], [2, warehouses, retailers])[:, None] * random.uniform(0.8, 1.2, products)
    costs = (
        cross(
            {"site": plant + hub + shop, "product": product}, holding_cost=holding.round(3), shortage_cost=np.array(25)
        ),
        cross({"product": part + material}, holding_cost=np.repeat([0.08, 0.04], parts)),
    )
    return write_tables(
        folder,
        _WITH_BACKLOG + 'service = "economic"\n',
        demand=cross({"period": _calendar(periods), "site": shop, "product": product}, quantity=demand),
        lanes=pl.concat([trunk, vans], how="diagonal"),
        production=pl.concat([making, buying], how="diagonal"),
        components=pl.concat(bills, how="vertical_relaxed"),
        resources=cross({"resource": lines}, capacity=np.ceil(sold * np.array([0.8, 1.6, 0.8, 1.6]))),
        stock=pl.concat(stock),
        costs=pl.concat(costs, how="diagonal"),
    )


FAMILIES: dict[str, Callable[..., Path]] = {
    "one-warehouse": one_warehouse,
    "three-levels": three_levels,
    "network-design": network_design,
    "fixed-charge": fixed_charge,
    "setup-times": setup_times,
    "many-levels": many_levels,
    "make-to-order": make_to_order,
    "mixture": mixture,
    "trucks": trucks_and_setups,
}
"""Each takes a folder, its sizes and `seed`."""
