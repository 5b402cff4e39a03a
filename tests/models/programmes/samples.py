"""Random projects in the shapes of the two programmes. Each gives its tables and its settings."""

import random


class Dice(random.Random):
    def chance(self, share):
        return self.random() < share

    def by_period(self, periods, *choices):
        """One of the choices for each period: the same throughout, or now and then drawn afresh each time."""
        if self.chance(0.3):
            return {period: self.choice(choices) for period in periods}
        return dict.fromkeys(periods, self.choice(choices))

    def some(self, periods):
        """All the periods, or now and then all but a few."""
        return [period for period in periods if self.chance(0.7)] or periods[:1] if self.chance(0.2) else periods


def _tables():
    names = "demand", "production", "lanes", "costs", "stock", "lane_discounts", "production_discounts", "yields"
    return {name: [] for name in names}


def _add_process(dice, tables, periods, **key):
    setup, unit = dice.by_period(periods, 0, 8, 30, 90), dice.by_period(periods, 2, 3, 7)
    tables["production"] += [
        {**key, "period": t, "setup_cost": setup[t], "unit_cost": unit[t]} for t in dice.some(periods)
    ]
    for above in dice.sample(range(20), dice.choice((0, 0, 0, 1, 2))):
        tier = {"site": key["site"], "process": key["process"], "above": above, "discount": dice.choice((0.5, 1))}
        tables["production_discounts"].append(tier)


def _add_lane(dice, tables, periods, product, terms, **key):
    discounted = dice.chance(0.25)
    unit = dice.by_period(periods, *((2, 3, 6) if discounted else (0, 0.5, 2, 6)))
    fixed = dice.by_period(periods, 0, 0, 4, 25)
    for t in dice.some(periods):
        tables["lanes"].append({**key, "period": t, "product": product, "unit_cost": unit[t]})
        tables["lanes"].append({**key, "period": t, "fixed_cost": fixed[t], **terms})
    for above in dice.sample(range(12), dice.choice((1, 2))) if discounted else ():
        tables["lane_discounts"].append({**key, "above": above, "discount": 0.5})


def _add_holding(dice, tables, periods, site, product):
    rate = dice.by_period(periods, 0, 0.5, 1, 2, 5)
    tables["costs"] += [{"site": site, "product": product, "period": t, "holding_cost": rate[t]} for t in periods]


def warehouse_and_centre(seed):
    dice, tables = Dice(seed), _tables()
    periods, whole = list(range(1, dice.choice((1, 2, 3, 4, 5, 6)) + 1)), dice.chance(0.6)
    grain = dice.choice((1, 1, 1, 0.1) if whole else (1, 0.1, 0.37))
    for t in periods:
        quantity = 0 if dice.chance(0.2) else dice.randint(1, round(25 / grain)) * grain
        tables["demand"].append({"period": t, "site": "centre", "product": "item", "quantity": quantity})
    tables["products"] = [{"product": "item", "space": dice.choice((1, 1, 1, 2, 0.3, 1.5))}]
    for process in range(dice.choice((1, 1, 2))):
        _add_process(dice, tables, periods, site="warehouse", process=f"buy {process}", product="item")
    usual_size = dice.choice((4, 10))
    for mode in range(dice.randint(1, 3)):
        terms = {"min_load": dice.choice((3, 7.5, 10, 20))} if dice.chance(0.3) else {}
        if dice.chance(0.7):
            size = usual_size if dice.chance(0.7) else dice.choice((2.5, 6, 7, 40))
            terms |= {"container_size": size, "container_cost": dice.choice((0, 3, 20))}
        _add_lane(dice, tables, periods, "item", terms, origin="warehouse", destination="centre", mode=f"mode {mode}")
    for site in "warehouse", "centre":
        _add_holding(dice, tables, periods, site, "item")
        if dice.chance(0.3):
            backlog = dice.choice((0, 4)) if site == "centre" else 0
            stock = {"quantity": dice.choice((3, 8.5, 17, 60)), "backlog": backlog}
            tables["stock"].append({"site": site, "product": "item", **stock})
    return tables, {"whole_units": whole, "closing_stock": dice.choice(("free", "free", "zero"))}


def two_regions(seed):
    dice, tables = Dice(seed), _tables()
    periods, whole = list(range(1, dice.choice((1, 2, 3, 4, 5)) + 1)), dice.chance(0.6)
    sites, shared = ("north", "south"), dice.choice(("gas", "oil"))
    local, closing = "gas" if shared == "oil" else "oil", dice.choice(("free", "zero"))
    grain = dice.choice((1, 1, 3) if whole and closing == "zero" else (1, 1, 3, 0.5))
    yields = {site: {local: 1, shared: 1} for site in sites}
    if closing == "free" and dice.chance(0.4):
        yields = {
            site: {local: dice.choice((1, 2, 0.5)), shared: 1 if whole else dice.choice((1, 2))} for site in sites
        }
    tables["products"] = [{"product": shared, "space": dice.choice((1, 2))}]
    for site, other in zip(sites, reversed(sites), strict=True):
        for process in (f"{site} {number}" for number in range(dice.choice((1, 1, 2)))):
            _add_process(dice, tables, periods, site=site, process=process)
            tables["yields"] += [{"process": process, "product": p, "quantity": q} for p, q in yields[site].items()]
        for mode in range(dice.choice((0, 1, 1, 1, 2))):
            _add_lane(dice, tables, periods, shared, {}, origin=site, destination=other, mode=f"mode {mode}")
        for product in local, shared:
            _add_holding(dice, tables, periods, site, product)
            tables["demand"] += [
                {"period": t, "site": site, "product": product, "quantity": grain * dice.randint(0, 4)} for t in periods
            ]
            if dice.chance(0.15):
                stock = {"quantity": grain * dice.choice((1, 2, 9)), "backlog": grain * dice.choice((0, 3))}
                tables["stock"].append({"site": site, "product": product, **stock})
    if closing == "zero":
        _balance(dice, tables, local, shared)
    return tables, {"whole_units": whole, "closing_stock": closing}


def _balance(dice, tables, local, shared):
    """Closing empty takes the same net demand for both products."""
    net = {local: 0, shared: 0}
    for row in tables["demand"]:
        net[row["product"]] += row["quantity"]
    for row in tables["stock"]:
        net[row["product"]] += row["backlog"] - row["quantity"]
    lesser = min(net, key=net.get)
    dice.choice([row for row in tables["demand"] if row["product"] == lesser])["quantity"] += abs(
        net[local] - net[shared]
    )
