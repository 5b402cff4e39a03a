"""Seeded random small networks, as tables and settings for `tests.projects`.

Each network draws its own few features, so that a fault in one shows up with little else around it.
"""

import random
from itertools import permutations, product

from tests.projects import rows

FEATURES = (
    "lead_time",
    "capacity",
    "min_load",
    "fixed_cost",
    "containers",
    "lane_discounts",
    "firm_shipments",
    "production",
    "yields",
    "resources",
    "production_discounts",
    "safety_stock",
)
QUANTITIES = {
    "demand": ["quantity"],
    "supply": ["quantity"],
    "stock": ["quantity", "backlog"],
    "sites": ["capacity"],
    "lanes": ["capacity", "min_load", "container_size"],
    "production": ["capacity"],
    "resources": ["capacity"],
    "safety_stock": ["quantity"],
    "firm_shipments": ["quantity"],
    "lane_discounts": ["above"],
    "production_discounts": ["above"],
}
COSTS = {
    "lanes": ["unit_cost", "fixed_cost", "container_cost"],
    "costs": ["holding_cost", "shortage_cost"],
    "sites": ["overflow_cost"],
    "production": ["unit_cost", "setup_cost"],
    "safety_stock": ["penalty"],
    "lane_discounts": ["discount"],
    "production_discounts": ["discount"],
}


def network(seed, policy, *, tiny=False, **settings):
    """The tables and the settings. A tiny network is in whole units, and has few enough plans to try them all."""
    draw = _Draw(seed, policy, tiny)
    return draw.tables(), draw.settings() | settings


def sparse_network(seed, **settings):
    """A `lookahead` network in which each shop wants few of the products, and the depots are short of room."""
    draw = _SparseDraw(seed)
    return draw.tables(), draw.settings() | {"closing_stock": "free"} | settings


def scaled(tables, columns, factor):
    """With `QUANTITIES` or `COSTS` multiplied by a factor, or by `factor(table)` drawn anew for each row."""
    result = {}
    for table, given in tables.items():
        result[table] = []
        for row in given:
            by = factor(table) if callable(factor) else factor
            changed = {name: row[name] * by for name in columns.get(table, ()) if row.get(name) is not None}
            result[table].append(row | changed)
    return result


def extreme(seed, policy):
    """A network with quantities up to a billion and costs from 0.0001 to 10 million, often side by side."""
    tables, settings = network(seed, policy)
    chance = random.Random(f"extreme {seed}")
    sizes = chance.choice([[3e7], [1e6], [1, 3e7], [1, 1e4, 3e7]])
    prices = chance.choice([[1e-4], [2e5], [1e-4, 2e5], [1e-4, 1, 2e5]])
    # Supply is large and discounts are small, so that there is much to move and no discount exceeds its unit cost.
    tables = scaled(tables, QUANTITIES, lambda table: chance.choice(sizes) if table in _VARIED else max(sizes))
    return scaled(tables, COSTS, lambda table: min(prices) if "discounts" in table else chance.choice(prices)), settings


_VARIED = "demand", "firm_shipments", "safety_stock", "lane_discounts", "production_discounts"


def disguised(tables, seed):
    """The same network, with names that sort in another order and its rows shuffled."""
    chance, names = random.Random(seed), {}

    def renamed(value):
        return names.setdefault(value, f"{chance.randrange(1000)} {value}") if isinstance(value, str) else value

    return {
        table: [{column: renamed(value) for column, value in row.items()} for row in chance.sample(given, len(given))]
        for table, given in tables.items()
    }


class _Draw(random.Random):
    def __init__(self, seed, policy, tiny):
        super().__init__(f"{policy} {seed}")
        self.policy, self.tiny = policy, tiny
        self.periods = range(1, self.randint(1, 2) + 1 if tiny else self.randint(2, 4) + 1)
        self.origins = ["north", "south"][: 1 if tiny else self.randint(1, 2)]
        self.destinations = ["york", "leeds", "hull"][: self.randint(1, 3 - len(self.periods) if tiny else 3)]
        self.hubs = ["hub"] if policy != "two-stage" and not tiny and self.often(0.4) else []
        self.sites = self.origins + self.hubs + self.destinations
        self.products = ["chair", "table"][: 1 if tiny and len(self.periods) > 1 else self.randint(1, 2)]
        self.fractional = not tiny and self.often(0.35)
        share = self.choice([0.5, 0.8] if tiny else [0.15, 0.3, 0.6])
        self.features = {name for name in FEATURES if policy == "lookahead" and self.often(share)}

    def often(self, share):
        return self.random() < share

    def has(self, feature, share=0.5):
        return feature in self.features and self.often(share)

    def amount(self, most):
        whole = self.randint(0, most // 4 if self.tiny else most)
        return whole + self.choice([0, 0.25, 0.5, 0.7]) if self.fractional else whole

    def settings(self):
        settings = {
            "policy": self.policy,
            "gap": 0,
            "whole_units": self.tiny or self.often(0.6),
            "on_shortage": self.choice(["backlog"] * 4 + ["lost"] * 4 + ["fail"]),
            "service": self.choice(["first", "economic"]),
            "closing_stock": "zero" if self.often(0.1) else "free",
        }
        if self.policy == "myopic":
            settings["inventory_weight"] = self.choice([0.5, 0.5, 0.2, 0.9, 0, 1])
        if self.policy == "lookahead" and not self.tiny and self.often(0.4):
            settings["window"] = self.randint(3 if "lead_time" in self.features else 1, 3)
        return settings

    def tables(self):
        tables = self.goods() | self.storage() | self.transport()
        return tables | self.production() if self.features & {"production", "yields", "resources"} else tables

    def goods(self):
        plenty = self.choice([4, 12, 12, 24])
        cells = list(product(self.periods, self.sites, self.products))
        demand = [(*cell, self.amount(8)) for cell in cells if self.often(0.8 if cell[1] in self.destinations else 0.1)]
        supply = [
            (*cell, self.amount(plenty), self.randint(0, 3))
            for cell in cells
            if self.often(0.7 if cell[1] in self.origins else 0.1)
        ]
        # These rows fix the calendar.
        demand += [(period, "york", "chair", 0) for period in (self.periods[0], self.periods[-1])]
        pairs = list(product(self.sites, self.products))
        stock = [(*pair, self.amount(6), self.amount(4) * self.often(0.3)) for pair in pairs if self.often(0.3)]
        costs = [(*pair, None, self.randint(0, 4), self.randint(1, 30)) for pair in pairs]
        costs += [(site, item, period, self.randint(0, 9), None) for period, site, item in cells if self.often(0.1)]
        safety = [(*pair, self.amount(8), self.randint(1, 40)) for pair in pairs if self.has("safety_stock")]
        return {
            "demand": rows("period site product quantity", *demand),
            "supply": rows("period site product quantity unit_cost", *supply),
            "stock": rows("site product quantity backlog", *stock),
            "costs": rows("site product period holding_cost shortage_cost", *costs),
            "safety_stock": rows("site product quantity penalty", *safety),
        }

    def storage(self):
        full = self.choice([0, 0.5, 1])
        sites = [
            (site, self.amount(30), self.randint(1, 9) if self.often(0.5) else None)
            for site in self.sites
            if self.often(full)
        ]
        spaces = [(item, self.choice([1, 2] if self.tiny else [1, 1, 2, 0.5, 1.5])) for item in self.products]
        return {"sites": rows("site capacity overflow_cost", *sites), "products": rows("product space", *spaces)}

    def transport(self):
        forward = list(product(self.origins, self.destinations))
        ends = [pair for pair in forward if pair == forward[0] or self.often(0.8)]
        ends += [*product(self.origins, self.hubs), *product(self.hubs, self.destinations)]
        if self.policy != "two-stage" and self.often(0.5):
            ends += [pair for pair in permutations(self.sites, 2) if pair not in ends and self.often(0.3)]
        keys = [(*pair, None) for pair in ends] + [(*pair, "rail") for pair in ends if self.often(0.15)]
        tables = {"lanes": [], "lane_discounts": [], "firm_shipments": []}
        for key in keys[: 3 - max(len(self.periods), len(self.products)) if self.tiny else None]:
            self.lane(dict(zip(("origin", "destination", "mode"), key, strict=True)), tables)
        return tables

    def lane(self, key, tables):
        discounted = self.has("lane_discounts")
        least = 4 if discounted else 0
        shared = {
            "lead_time": self.randint(1, 1 if self.tiny else 2) if self.has("lead_time") else None,
            "capacity": self.amount(12) + 1 if self.has("capacity") else None,
            "min_load": self.amount(10) if self.has("min_load") else None,
            "fixed_cost": self.randint(1, 40) if self.has("fixed_cost") else None,
        }
        if shared["capacity"] and shared["min_load"]:
            shared["capacity"] += shared["min_load"]
        if self.has("containers"):
            shared |= {"container_cost": self.randint(1, 15), "container_size": self.amount(6) + 1}
        chairs_only = self.often(0.15)
        tables["lanes"].append(key | shared | {"unit_cost": None if chairs_only else self.randint(least, 9)})
        if chairs_only:
            tables["lanes"].append(key | {"product": "chair", "unit_cost": self.randint(least, 9)})
        elif self.often(0.2):
            dated = {"period": self.choice(self.periods), "unit_cost": self.randint(least, 9)}
            tables["lanes"].append(key | dated | {"lead_time": self.randint(0, 1) if self.has("lead_time") else None})
        if discounted:
            thresholds = sorted({self.amount(10) for _ in range(2)})
            tables["lane_discounts"] += [key | {"above": above, "discount": 1} for above in thresholds]
        if self.has("firm_shipments", 0.3):
            firm = {"period": self.randint(0, self.periods[-1]), "product": "chair", "quantity": self.amount(4)}
            tables["firm_shipments"].append(key | firm)

    def production(self):
        tables = {"production": [], "yields": [], "resources": [], "production_discounts": []}
        if "resources" in self.features:
            tables["resources"] = rows("resource capacity", ("line", self.amount(16)))
        for number in range(1 if self.tiny else self.randint(1, 3)):
            key = {"site": self.choice(self.origins + self.sites), "process": f"process {number}"}
            discounted = self.has("production_discounts", 0.8)
            row = {
                "period": self.choice(self.periods) if self.often(0.2) else None,
                "unit_cost": self.randint(2 if discounted else 0, 6),
                "setup_cost": self.randint(1, 40) if self.often(0.6) else None,
                "capacity": self.amount(12) if self.often(0.4) else None,
            }
            if self.has("yields", 0.7):
                parts = [
                    (key["process"], item, self.choice([1, 2, 0.5] if self.tiny else [1, 2, 3, 0.5]))
                    for item in self.products
                ]
                tables["yields"] += rows("process product quantity", *parts)
            else:
                row["product"] = self.choice(self.products)
            if self.has("resources", 0.8):
                row |= {"resource": "line", "usage": self.choice([None, 2, 0.5])}
            tables["production"].append(key | row)
            if discounted:
                tables["production_discounts"].append(key | {"above": self.amount(8), "discount": 2})
        return tables


class _SparseDraw(_Draw):
    def __init__(self, seed):
        super().__init__(f"sparse {seed}", "lookahead", tiny=False)
        self.periods = range(1, self.randint(2, 3) + 1)
        self.destinations = ["york", "leeds", "hull", "derby", "luton", "bath"][: self.randint(3, 6)]
        self.sites = self.origins + self.hubs + self.destinations
        self.products = ["chair", "table", "lamp"]
        self.features = {name for name in FEATURES if self.often(0.5 if name == "lead_time" else 0.2)}

    def goods(self):
        tables = super().goods()
        sold = {(site, item) for site in self.destinations for item in self.products[:2] if self.often(0.35)}
        sold.add(("york", "chair"))

        def kept(table, also=()):
            return [row for row in tables[table] if (row["site"], row["product"]) in sold or row["site"] in also]

        costs = self.choice(
            [
                tables["costs"],
                kept("costs", self.origins),
                rows("product holding_cost shortage_cost", *[(item, self.randint(0, 9), 25) for item in self.products]),
                rows("site holding_cost shortage_cost", *[(site, self.randint(0, 9), 25) for site in self.sites]),
            ]
        )
        held = {table: kept(table, self.origins) for table in ("supply", "stock")}
        return held | {"demand": kept("demand"), "safety_stock": kept("safety_stock"), "costs": costs}

    def storage(self):
        tables = super().storage()
        limited = {row["site"] for row in tables["sites"]}
        tight = [(site, self.amount(20)) for site in self.origins if site not in limited and self.often(0.6)]
        return tables | {"sites": tables["sites"] + rows("site capacity", *tight)}
