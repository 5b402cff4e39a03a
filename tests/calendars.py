"""Seeded networks over many days: a plant, a depot and shops, with lead times and lumpy demand."""

import random
from itertools import product

from tests.projects import rows

HABITS = "setups", "lines", "minimum loads", "packs", "fixed costs", "small stores", "forecasts"


def daily(seed, habits=None, *, days=32, products=2, shops=2, line=1.3):
    """The tables. `line` is a line's capacity over the mean demand. With no `habits`, some are drawn."""
    chance = random.Random(f"daily {seed}")
    has = set(chance.sample(HABITS, chance.randint(2, 4)) if habits is None else habits)
    items, stores = [f"item {n}" for n in range(products)], [f"shop {n}" for n in range(shops)]
    usual = {item: chance.choice([2, 5, 20]) for item in items}
    pack = {item: chance.choice([1, 3, 6, 12]) if "packs" in has else 1 for item in items}
    flow = sum(usual.values()) * shops / 2

    def some(habit, value):
        return value if habit in has else None

    demand = [
        (day, store, item, chance.randint(0, 2 * usual[item]) + (some("forecasts", chance.choice([0, 0.4])) or 0))
        for day, store, item in product(range(1, days + 1), stores, items)
        if chance.random() < 0.5 or day in (1, days)
    ]
    lanes = [("plant", "depot", 0.1, chance.randint(1, 4), some("minimum loads", round(4 * flow)), None)]
    lanes += [
        (
            "depot",
            store,
            0.2,
            chance.randint(0, 1),
            some("minimum loads", round(3 * flow / shops)),
            some("fixed costs", 8),
        )
        for store in stores
    ]
    production = [
        ("plant", item, 2 * pack[item], some("setups", 30), some("lines", "line"), some("lines", pack[item]))
        for item in items
    ]
    return {
        "demand": rows("period site product quantity", *demand),
        "stock": rows("site product quantity", *((s, item, 3 * usual[item]) for s, item in product(stores, items))),
        "costs": rows(
            "site holding_cost shortage_cost", ("plant", 0.02, 0), *((s, 0.05, 4) for s in ["depot", *stores])
        ),
        "lanes": rows("origin destination unit_cost lead_time min_load fixed_cost", *lanes),
        "production": rows("site process unit_cost setup_cost resource usage", *production),
        "yields": rows("process product quantity", *((item, item, pack[item]) for item in items)),
        "resources": rows("resource capacity", ("line", max(12, round(line * flow)))) if "lines" in has else [],
        "sites": rows("site capacity", *((s, 8 * sum(usual.values())) for s in stores if "small stores" in has)),
    }
