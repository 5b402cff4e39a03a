"""Seeded random factories, as tables and settings for `tests.projects`.

Each factory draws its own few features, so that a fault in one shows up with little else around it. The products are
listed from the top level down, and a component comes later in the list than what it goes into, but for circles.
"""

import random
from itertools import product

from tests.projects import rows

PRODUCTS = "bike", "cart", "wheel", "frame", "spoke"
FEATURES = (
    *("lead_time", "min_quantity", "multiple", "setup_cost", "capacity", "discounts", "firm", "by_period"),
    *("co_products", "circle", "make_or_buy", "resources", "setup_usage", "overtime", "second_plant"),
    *("lane_lead_time", "lane_lots", "trucks", "firm_shipments", "storage", "safety_stock", "supply"),
)


def factory(seed, *, tiny=False, **settings):
    """The tables and the settings. A tiny factory is in whole units, and has few enough plans to try them all."""
    draw = _Factory(f"factory {seed}", tiny)
    return draw.tables(), draw.settings() | settings


def hostile_factory(seed, *, tiny=False, **settings):
    """Leftover components are dear to hold, have no room or must be gone, while making and products cost little."""
    draw = _Factory(f"hostile {seed}", tiny)
    draw.features |= {draw.choice(["multiple", "min_quantity", "co_products", "circle", "lane_lots"]), "setup_cost"}
    draw.features -= {"capacity", "discounts"}
    tables, chosen = draw.tables(), draw.settings() | {"on_shortage": draw.choice(["backlog", "lost"])}
    for row in tables["production"]:
        row["unit_cost"] = draw.choice([0, 0, 0.125, 1])
    for row in tables["costs"]:
        row["holding_cost"] = draw.choice([0, 0, 0.125] if row["product"] in draw.sold else [0, 20, 200])
    tables["stock"] = rows(
        "site product quantity", *[("works", item, draw.amount(40)) for item in draw.products[1:] if draw.often(0.6)]
    )
    if not tiny and draw.often(0.3):
        tables["sites"] = rows("site capacity", ("works", draw.choice([0, 5, 40])))
    return tables, chosen | settings


def plain_factory(seed, **settings):
    """One site and one process a product, with lead times, stock and orders under way, but no limits and no setups.

    Demand starts late enough to be met, and holding is dearer with each level and cheaper than making, so that the one
    best plan makes just what is needed, as late as it can.
    """
    draw = _Factory(f"plain {seed}", tiny=False)
    items = [f"item {number}" for number in range(draw.randint(4, 9))]
    lead_time = {item: draw.randint(0, 2) for item in items}
    bill = [
        (item, part, draw.choice([1, 1, 2, 3]))
        for number, item in enumerate(items[:-1])
        for part in draw.sample(items[number + 1 :], min(len(items) - number - 1, draw.randint(number == 0, 2)))
    ]
    holding, earliest = {}, {}
    for item in reversed(items):
        parts = [(part, quantity) for parent, part, quantity in bill if parent == item]
        holding[item] = 1 + sum(holding[part] * quantity for part, quantity in parts)
        earliest[item] = lead_time[item] + max((earliest[part] for part, _ in parts), default=1)
    periods = range(1, max(earliest.values()) + 4)
    demand = [
        (period, "works", item, draw.randint(1, 20) * (period >= earliest[item]))
        for period, item in product(periods, items)
        if item == items[0] or draw.often(0.15)
    ]
    tables = {
        "demand": rows("period site product quantity", *demand),
        "components": rows("process product quantity", *bill),
        "production": rows(
            "site process product lead_time unit_cost",
            *[("works", item, item, lead_time[item], 3 * holding[item]) for item in items],
        ),
        "costs": rows("product holding_cost", *holding.items()),
        "stock": rows("site product quantity", *[("works", i, draw.randint(1, 40)) for i in items if draw.often(0.5)]),
        "firm_production": rows(
            "period site process quantity",
            *[(0, "works", item, draw.randint(1, 30)) for item in items if lead_time[item] and draw.often(0.4)],
        ),
    }
    return tables, {"policy": "lookahead", "gap": 0, "whole_units": draw.often(0.5)} | settings


class _Factory(random.Random):
    def __init__(self, seed, tiny):
        super().__init__(seed)
        self.tiny = tiny
        share = self.choice([0.25, 0.5] if tiny else [0.15, 0.3, 0.5])
        self.features = {name for name in FEATURES if self.often(share)}
        self.periods = range(1, 1 + (self.choice([1, 2, 2, 2, 3]) if tiny else self.randint(2, 4)))
        self.room = {1: 4, 2: 3, 3: 2}[len(self.periods)] if tiny else 99
        """How many more processes and routes there may be."""
        count = min(self.room, self.randint(2, 3)) if tiny else self.randint(3, 5)
        self.products = [PRODUCTS[0], *sorted(self.sample(PRODUCTS[1:], count - 1), key=PRODUCTS.index)]
        self.sold = self.products[:1] + [item for item in self.products[1:-1] if item == "cart" or self.often(0.2)]
        self.plants = ["works", "annex"] if "second_plant" in self.features and not tiny else ["works"]
        self.shops = ["york", "leeds"][: self.choice([0, 0, 1] if tiny else [0, 1, 1, 2])]
        self.sites = self.plants + self.shops
        self.fractional = not tiny and self.often(0.25)

    def often(self, share):
        return self.random() < share

    def has(self, feature, share=0.5):
        return feature in self.features and self.often(share)

    def amount(self, most):
        whole = self.randint(0, max(2, most // 4) if self.tiny else most)
        return whole + self.choice([0, 0.25, 0.5, 0.7]) if self.fractional else whole

    def lots(self, minimum, multiple):
        return {
            "min_quantity": self.amount(12) + 2 if self.has(minimum) else None,
            "multiple": self.choice([2, 3, 1.5] if self.tiny else [2, 3, 4, 5, 7, 2.5, 0.4])
            if self.has(multiple)
            else None,
        }

    def settings(self):
        settings = {
            "policy": "lookahead",
            "gap": 0,
            "whole_units": self.tiny or self.often(0.6),
            "on_shortage": self.choice(["backlog"] * 5 + ["lost"] * 4 + ["fail"]),
            "service": self.choice(["first", "economic"]),
            "closing_stock": "zero" if self.often(0.12) else "free",
        }
        if not self.tiny and self.often(0.3):
            settings["window"] = 3 if self.features & {"lead_time", "lane_lead_time"} else self.randint(1, 3)
        return settings

    def tables(self):
        self.room -= self.tiny and len(self.shops)
        return self.production() | self.transport() | self.goods()

    def goods(self):
        markets = self.shops or self.plants[:1]
        wanted = [cell for cell in product(self.periods, markets, self.sold) if self.often(0.8)]
        if self.tiny and self.shops:
            wanted = [(period, "york" if item == "bike" else "works", item) for period, _, item in wanted]
        demand = [(*cell, self.amount(8)) for cell in wanted]
        # These rows fix the calendar.
        demand += [(period, markets[0], "bike", 0) for period in (self.periods[0], self.periods[-1])]
        pairs = [*product(self.plants, self.products), *product(self.shops, ["bike"] if self.tiny else self.sold)]
        stock = [
            (site, item, self.amount(12), self.amount(4) * (site in markets and item == "bike" and self.often(0.3)))
            for site, item in pairs
            if self.often(0.35 if item in self.made else 0.9)
        ]
        supply = [
            (period, "works", item, self.amount(12), self.randint(0, 3))
            for period, item in product(self.periods, self.products[1:])
            if self.has("supply", 0.3) or (item not in self.made and self.often(0.5))
        ]
        costs = [(*pair, self.randint(0, 4), self.randint(5, 90)) for pair in product(self.sites, self.products)]
        safety = [(*pair, self.amount(8), self.randint(1, 40)) for pair in pairs if self.has("safety_stock", 0.4)]
        rooms = [(site, self.amount(30), self.choice([None, 1, 6])) for site in self.sites if self.has("storage", 0.7)]
        # Brute force serves in halves, so what a tiny factory sells takes one unit of space.
        sizes = [1, 2] if self.tiny else [1, 1, 2, 0.5]
        spaces = [(item, 1 if self.tiny and item in self.sold else self.choice(sizes)) for item in self.products]
        return {
            "demand": rows("period site product quantity", *demand),
            "supply": rows("period site product quantity unit_cost", *supply),
            "stock": rows("site product quantity backlog", *stock),
            "costs": rows("site product holding_cost shortage_cost", *costs),
            "safety_stock": rows("site product quantity penalty", *safety),
            "sites": rows("site capacity overflow_cost", *rooms),
            "products": rows("product space", *spaces),
        }

    def recipes(self):
        """Each process's name, outputs and components."""
        shares, recipes = [1, 1, 2, 0.5] if self.tiny else [1, 1, 2, 3, 0.5, 1.5], []
        for level, item in enumerate(self.products):
            below = self.products[level + 1 :]
            parts = [part for part in below if self.often(0.9 if part == below[0] else 0.4)]
            outputs = {item: 1}
            if parts and self.has("co_products", 0.3):
                outputs["swarf"] = self.choice([1, 0.5])
            elif not parts and level and self.has("co_products", 0.8):
                outputs = {item: self.choice([1, 2, 0.5]), self.products[level - 1]: self.choice([1, 2, 0.5])}
            name = item if parts else f"buy {item}"
            recipes.append((name, outputs, {part: self.choice(shares) for part in parts}))
        extras = []
        name, outputs, parts = self.choice([recipe for recipe in recipes if recipe[2]] or recipes)
        if parts and "circle" in self.features:
            part, share = self.choice(list(parts)), self.choice([1, 0.5] if self.tiny else [1, 0.5, 0.75])
            extras.append((f"strip {name}", {part: parts[part] * (1 if parts[part] < 1 else share)}, {name: 1}))
        if parts and "make_or_buy" in self.features:
            extras.append((f"buy {name}", {name: 1}, {}))
        if not self.tiny and self.has("co_products"):
            extras.append(("cut", {item: self.choice([1, 2, 0.5]) for item in self.products[-3:-1]}, {"sheet": 1}))
            extras.append(("buy sheet", {"sheet": 1}, {}))
        return (recipes[:1] + extras + recipes[1:])[: max(1, self.room)]

    def production(self):
        names = "production yields components process_resources resources firm_production production_discounts"
        tables, recipes = {name: [] for name in names.split()}, self.recipes()
        self.made = {item for _, outputs, _ in recipes for item in outputs}
        self.products += sorted(self.made - set(self.products))
        resources = ["bench", "oven"] if self.features & {"resources", "setup_usage", "overtime"} else []
        for resource in resources:
            overtime = self.randint(1, 9) if self.has("overtime", 0.7) else None
            tables["resources"].append(
                {"resource": resource, "capacity": self.amount(24) + 2, "overtime_cost": overtime}
            )
            if self.has("by_period"):
                dated = {"period": self.choice(self.periods), "capacity": self.amount(12)}
                tables["resources"].append({"resource": resource} | dated)
        for name, outputs, parts in recipes:
            tables["components"] += rows("process product quantity", *[(name, *part) for part in parts.items()])
            is_plain = list(outputs.values()) == [1]
            if not is_plain:
                tables["yields"] += rows("process product quantity", *[(name, *part) for part in outputs.items()])
            for site in self.choice([self.plants[:1], self.plants[-1:], self.plants]):
                self.process({"site": site, "process": name}, next(iter(outputs)) if is_plain else None, tables)
            if resources and self.often(0.4):
                draw = {"process": name, "resource": "oven"}
                tables["process_resources"].append(draw | self.draw())
                if self.often(0.3):
                    tables["process_resources"].append(draw | {"site": site, "usage": 1, "setup_usage": 0})
        return tables

    def draw(self):
        setup = self.amount(5) + 1 if self.has("setup_usage", 0.7) else None
        return {"usage": self.choice([None, 2, 0.5, 0] if setup else [None, 2, 0.5]), "setup_usage": setup}

    def process(self, key, item, tables):
        discounted = self.has("discounts")
        row = self.lots("min_quantity", "multiple") | {
            "product": item,
            "unit_cost": self.randint(2 if discounted else 0, 6),
            "setup_cost": self.randint(1, 40) if self.has("setup_cost", 0.7) else None,
            "capacity": self.amount(24) + 4 if self.has("capacity") else None,
            "lead_time": self.choice([1] if self.tiny else [1, 1, 2]) if self.has("lead_time") else None,
        }
        if tables["resources"] and self.often(0.6):
            row |= {"resource": "bench"} | self.draw()
        tables["production"].append(key | row)
        if self.has("by_period", 0.4):
            dated = {"period": self.choice(self.periods), "product": item, "resource": row.get("resource")}
            dated["lead_time"] = self.randint(0, 1) if self.has("lead_time") else None
            tables["production"].append(key | dated | self.lots("min_quantity", "multiple"))
        if discounted:
            tables["production_discounts"].append(key | {"above": self.amount(10), "discount": 2})
        if self.has("firm", 0.3):
            period = self.randint(0 if row["lead_time"] else 1, self.periods[-1])
            tables["firm_production"].append(key | {"period": period, "quantity": self.amount(5) + 1})

    def transport(self):
        ends = [("works", shop) for shop in self.shops]
        if len(self.plants) > 1:
            ends += [("annex", "works"), *[("works", "annex")] * self.often(0.7)]
        if self.shops and not self.tiny and self.often(0.2):
            ends.append((self.shops[0], "works"))
        tables = {"lanes": [], "firm_shipments": [], "lane_discounts": []}
        for origin, destination in ends:
            self.lane({"origin": origin, "destination": destination}, tables)
        return tables

    def lane(self, key, tables):
        discounted = not self.tiny and self.has("discounts", 0.3)
        least, takes_all = 2 if discounted else 0, not self.tiny and self.often(0.7)
        shared = {
            "unit_cost": self.randint(least, 5) if takes_all else None,
            "lead_time": 1 if self.has("lane_lead_time") else None,
            "fixed_cost": self.randint(1, 30) if self.has("trucks") else None,
            "min_load": self.amount(10) if self.has("trucks", 0.3) else None,
            "capacity": self.amount(20) + 10 if self.has("capacity", 0.3) else None,
        }
        if self.has("trucks", 0.3):
            shared |= {"container_cost": self.randint(1, 15), "container_size": self.amount(6) + 1}
        tables["lanes"].append(key | shared | (self.lots("lane_lots", "lane_lots") if self.often(0.4) else {}))
        carried = self.sold if key["destination"] in self.shops else self.products
        for item in carried[: 1 if self.tiny else None]:
            own = {"product": item, "unit_cost": self.randint(least, 5)} | self.lots("lane_lots", "lane_lots")
            own["lead_time"] = self.randint(0, 1 if self.tiny else 2) if self.has("lane_lead_time") else None
            tables["lanes"] += [key | own] * (not takes_all or self.often(0.6))
        if discounted:
            tables["lane_discounts"].append(key | {"above": self.amount(10), "discount": 1})
        if self.has("firm_shipments"):
            firm = {"period": self.randint(0, self.periods[-1]), "product": "bike", "quantity": self.amount(4)}
            tables["firm_shipments"].append(key | firm)
