"""Seeded small networks in which every delivery and every run has a fixed cost, with a few other features each."""

import random
from itertools import product

from tests.projects import rows

FEATURES = (
    *("opening_stock", "backlog", "lost", "lead_times", "components", "minimums", "containers", "capacities"),
    *("fractions", "co_products", "firm", "safety_stock", "lateral"),
)


def fixed_costs(seed, features=None, **settings):
    """A plant, a depot and two shops. The first seeds have one feature each, and the others three."""
    draw = random.Random(f"fixed costs {seed}")
    if features is None:
        features = [FEATURES[seed]] if seed < len(FEATURES) else draw.sample(FEATURES, 3)
    has, periods, items, shops = set(features).__contains__, range(1, 6), ("tea", "rice"), ("north", "south")

    def amount(most):
        return draw.randint(1, most) + has("fractions") * draw.choice([0, 0.25, 0.6])

    def lane(origin, destination, fee):
        row = {"origin": origin, "destination": destination, "unit_cost": draw.choice([0, 0.5, 1])}
        row["fixed_cost"] = draw.randint(fee, 3 * fee)
        if has("lead_times") and origin == "plant":
            row["lead_time"] = 1
        if has("containers"):
            row |= {"container_size": draw.choice([9, 14]), "container_cost": draw.randint(3, 12)}
        if has("minimums") and draw.random() < 0.5:
            row["min_load"] = draw.randint(6, 14)
        return row

    def process(item):
        row = {"site": "plant", "process": item, "product": item, "unit_cost": 1, "setup_cost": draw.randint(15, 60)}
        if has("minimums"):
            row["min_quantity"] = draw.randint(5, 25)
        return row | ({"resource": "line", "setup_usage": 3} if has("capacities") else {})

    wanted = [cell for cell in product(periods, shops, items) if cell[0] > has("lead_times") and draw.random() < 0.8]
    idle = [(1, "north", "tea", 0)] * has("lead_times")
    tables = {
        "demand": rows("period site product quantity", *[(*cell, amount(7)) for cell in wanted], *idle),
        "lanes": [lane("plant", "depot", 15), *(lane("depot", shop, 4) for shop in shops), lane("plant", "north", 9)],
        "production": [process(item) for item in (*items, *["leaf"] * has("components"))],
        "products": rows("product space", ("tea", 1), ("rice", 2)),
        "costs": rows(
            "site holding_cost shortage_cost",
            *[(site, draw.choice([0.2, 0.5, 1, 2]), draw.choice([3, 12])) for site in ("plant", "depot", *shops)],
        ),
    }
    if has("opening_stock"):
        tables["stock"] = rows("site product quantity", ("depot", "tea", amount(12)), ("north", "rice", amount(12)))
        tables["supply"] = rows("period site product quantity", (3, "south", "tea", amount(9)))
    if has("components"):
        tables["components"] = rows("process product quantity", ("tea", "leaf", 2))
        tables["products"].append({"product": "leaf", "space": 1})
    if has("co_products"):
        tables["production"].append({"site": "plant", "process": "tea", "product": "rice", "yield": 1})
    if has("capacities"):
        tables["resources"] = rows("resource capacity", ("line", 75 if has("components") else 40))
        tables["sites"] = rows("site capacity", ("north", 30))
    if has("firm"):
        tables["firm_shipments"] = rows("period origin destination product quantity", (2, "depot", "south", "tea", 6))
    if has("safety_stock"):
        tables["safety_stock"] = rows("site product quantity penalty", ("south", "rice", 4, 3))
    if has("lateral"):
        tables["lanes"] += [lane("north", "south", 2), lane("south", "north", 2)]
    on_shortage = "lost" if has("lost") else "backlog" if has("backlog") else "fail"
    chosen = {"policy": "lookahead", "on_shortage": on_shortage, "service": "economic", "gap": 0}
    return tables, chosen | {"whole_units": has("fractions")} | settings
