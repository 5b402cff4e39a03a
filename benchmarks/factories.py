"""Seeded factories with a deep bill of materials, as project folders."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from benchmarks.networks import write_tables

_LEVELS = 0.1, 0.15, 0.2, 0.2, 0.35
"""The share of the items on each level. The first is sold, and the last is bought."""
_PACKS = np.array([2, 4, 5, 6, 10, 12, 20, 24, 25, 50, 100, 200, 250, 500, 1000, 2000, 5000, 10000])
_RESOURCES, _WEEKS, _COMMITTED = 20, 26, 8


def _bill_of_materials(level: np.ndarray, random: np.random.Generator) -> csr_array:
    """[item, item]. Each item goes into one on the level above, and each that is made takes up to three more."""
    lines = {}
    for item in np.flatnonzero(level > 0):
        lines[random.choice(np.flatnonzero(level == level[item] - 1)), item] = 1
    for item in np.flatnonzero(level < level.max()):
        lines[item, random.choice(np.flatnonzero(level == level[item] + 1))] = 1
        lines |= {(item, part): 1 for part in random.choice(np.flatnonzero(level > level[item]), random.integers(3))}
    quantity = random.choice([1.0, 2.0, 3.0, 4.0], len(lines), p=[0.65, 0.22, 0.05, 0.08])
    return csr_array((quantity, tuple(np.array(list(lines)).T)), (len(level), len(level)))


def _rolled(own: np.ndarray, matrix: csr_array) -> np.ndarray:
    total = own
    for _ in _LEVELS:
        total = own + matrix @ total
    return total


def factory(folder: Path, items: int = 2000, seed: int = 0, setups: bool = False, stock: float = 1.0) -> Path:
    """For `lookahead`: five levels, 20 resources and 26 weeks, with a warehouse a week from the plant.

    Two items in three have a minimum, of days for those that cost most and of weeks for the cheap ones, and two in
    three a pack. Holding costs half a percent of an item's value a week. Each process draws on a machine, and half of
    them on a crew too. Machines have 10% more than their mean load, which a season exceeds. Crews have their mean
    load, and overtime. Stock and orders under way cover the first weeks, unless `stock` is below 1.
    """
    random = np.random.default_rng([seed, items])
    level = np.repeat(np.arange(len(_LEVELS)), np.round(np.array(_LEVELS) * items).astype(int))
    items, is_sold, is_bought = len(level), level == 0, level == level.max()
    bom = _bill_of_materials(level, random)
    usual = random.lognormal(3, 0.9, items) * is_sold
    season = 1 + np.interp(np.arange(_WEEKS), [13, 18, 23], [0, 0.3, 0])
    demand = random.poisson(season[:, None] * usual * random.gamma(10, 0.1, (_WEEKS, items))).astype(float)
    weekly, price = _rolled(usual, bom.T), random.lognormal(0.5, 1.1, items) * is_bought
    unit_cost = (price + _rolled(price, bom) * random.uniform(0.04, 0.2, items) * ~is_bought).round(2) + 0.01
    value = _rolled(unit_cost, bom)

    cover = np.clip(1.5 * (np.median(weekly * value) / (weekly * value)) ** 0.3 * random.lognormal(0, 0.4, items), 0, 8)
    pack = _PACKS[np.searchsorted(_PACKS[:-1], weekly * cover * random.uniform(0.05, 0.3, items))]
    pack = np.where(random.random(items) < 2 / 3, pack, 1)
    minimum = np.ceil(weekly * cover / pack) * pack * (random.random(items) < 2 / 3)
    lead_time = np.where(is_bought, random.integers(1, 5, items), random.random(items) < 0.5)
    on_hand = np.ceil(weekly * (0.3 + cover * random.random(items)))

    # Plain MRP finds what must be under way, and the load on the resources.
    runs, under_way, shipped = np.zeros((_WEEKS, items)), np.zeros((4, items)), np.r_[demand[1:], 0 * demand[:1]]
    for each in range(len(_LEVELS)):
        gross, left, here = shipped + runs @ bom, on_hand.copy(), level == each
        for week in range(_WEEKS):
            lacking = (gross[week] - left) * here
            lot = np.where(lacking > 0, np.ceil(np.maximum(lacking, minimum) / pack) * pack, 0)
            left, start = left + lot - gross[week], week - lead_time
            runs[start[start >= 0], start >= 0] += lot[start >= 0]
            under_way[-1 - start[start < 0], start < 0] += lot[start < 0]
    made = np.flatnonzero(~is_bought)
    crewed = made[random.random(len(made)) < 0.5]
    machine = level[made] * 4 + np.concatenate([random.permutation(n) % 4 for n in np.bincount(level[made])])
    user, resource = np.r_[made, crewed], np.r_[machine, _RESOURCES - 4 + level[crewed]]
    hours = (unit_cost[user] / 80 * random.lognormal(0, 0.3, len(user))).round(5) + 1e-4
    load = np.bincount(resource, runs[2:22, user].mean(axis=0) * hours, _RESOURCES)
    largest = np.zeros(_RESOURCES)
    np.maximum.at(largest, resource, np.maximum(minimum, pack)[user] * hours)
    is_crew = np.arange(_RESOURCES) >= _RESOURCES - 4
    capacity = np.where(is_crew, load, np.maximum(1.1 * load, load + largest))
    # The first weeks were planned before, and fit.
    committed = np.array([np.bincount(resource, week[user] * hours, _RESOURCES) for week in runs[:_COMMITTED]])
    capacity = np.ceil(10 * np.r_[[capacity], np.maximum(capacity, committed * ~is_crew)]) / 10

    name = pl.Series([f"Item {item:04}" for item in range(items)])
    resources = pl.Series([f"{'Crew' if crew else 'Machine'} {number:02}" for number, crew in enumerate(is_crew)])
    (week, sold), (ago, ordered), lines = np.nonzero(demand), np.nonzero(under_way), bom.tocoo()
    processes = {"unit_cost": unit_cost, "lead_time": lead_time, "min_quantity": minimum, "multiple": pack}
    if setups:  # those for which the economic order quantity is the item's cover
        processes["setup_cost"] = (0.005 * value * weekly * cover**2 / 2).round(2)
    at_plant = {"site": "Plant", "product": name, "quantity": np.floor(on_hand * stock)}
    at_warehouse = {"site": "Warehouse", "product": name.filter(is_sold), "quantity": demand[0, is_sold]}
    return write_tables(
        folder,
        'policy = "lookahead"\n',
        demand=pl.DataFrame(
            {"period": week + 1, "site": "Warehouse", "product": name[sold], "quantity": demand[week, sold]}
        ),
        lanes=pl.DataFrame(
            {"origin": "Plant", "destination": "Warehouse", "product": name.filter(is_sold), "unit_cost": 0.5}
        ).with_columns(lead_time=1),
        costs=pl.DataFrame({"product": name, "holding_cost": (0.005 * value).round(5)}),
        stock=pl.concat(map(pl.DataFrame, (at_plant, at_warehouse))),
        production=pl.DataFrame({"site": "Plant", "process": name, "product": name, **processes}),
        components=pl.DataFrame({"process": name[lines.row], "product": name[lines.col], "quantity": lines.data}),
        process_resources=pl.DataFrame({"process": name[user], "resource": resources[resource], "usage": hours}),
        resources=pl.concat(
            pl.DataFrame({"resource": resources, "capacity": room, "overtime_cost": np.where(is_crew, 20, np.nan)})
            .fill_nan(None)
            .with_columns(period=pl.lit(week or None, pl.Int64))
            for week, room in enumerate(capacity)
        ),
        firm_production=pl.DataFrame(
            {"period": -ago, "site": "Plant", "process": name[ordered], "quantity": under_way[ago, ordered]}
        ),
    )
