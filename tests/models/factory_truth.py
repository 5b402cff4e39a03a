"""What a factory's plan must come to, worked out from its tables. Nothing here comes from rollplan."""

import math
from collections import Counter
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

from tests.models.trials import NO_PLAN, Score


def net_level_by_level(tables):
    """Textbook MRP, lot for lot: the order releases by period and item. Parents are listed before their components."""
    last = max(row["period"] for row in tables["demand"])
    gross, releases = Counter(), {}
    for row in tables["demand"]:
        gross[row["period"], row["product"]] += row["quantity"]
    for process in tables["production"]:
        item, lead_time = process["product"], process["lead_time"]
        on_hand = sum(row["quantity"] for row in tables["stock"] if row["product"] == item)
        scheduled = {r["period"] + lead_time: r["quantity"] for r in tables["firm_production"] if r["process"] == item}
        for period in range(1, last + 1):
            on_hand += scheduled.get(period, 0) - gross[period, item]
            if on_hand < 0:
                releases[period - lead_time, item], on_hand = -on_hand, 0
                for row in tables["components"]:
                    if row["process"] == item:
                        gross[period - lead_time, row["product"]] += (
                            releases[period - lead_time, item] * row["quantity"]
                        )
    return releases


class Start(NamedTuple):
    """A run or a shipment that could start in one period."""

    owner: dict
    """The keys of its process or lane."""
    rule: dict
    takes: dict
    gives: dict
    firm: float
    space: float = 0


class Factory:
    """Tables whose periods count from 1. In each column, the row that names most keys wins."""

    def __init__(self, tables):
        self.tables = tables
        self.last = max(row["period"] for row in tables["demand"])
        named = [row for table in tables.values() for row in table]
        self.sites = sorted({row.get(key) for row in named for key in ("site", "origin", "destination")} - {None})
        self.products = sorted({row.get("product") for row in named} - {None})
        self.cells = list(product(self.sites, self.products))

    def rows(self, table, **key):
        return [row for row in self.tables.get(table, []) if all(row.get(k) in (None, v) for k, v in key.items())]

    def rule(self, table, **key):
        found = sorted(self.rows(table, **key), key=lambda row: sum(row.get(name) is not None for name in key))
        return {name: value for row in found for name, value in row.items() if value is not None}

    def total(self, table, column="quantity", **key):
        return sum(row.get(column) or 0 for row in self.rows(table, **key))

    def by_cell(self, table, column, **key):
        return np.array([self.total(table, column, site=site, product=item, **key) for site, item in self.cells], float)

    def rates(self, table, column, period):
        rules = [self.rule(table, site=site, product=item, period=period) for site, item in self.cells]
        return np.array([rule.get(column, 0) for rule in rules], float)

    def space(self, item):
        return self.rule("products", product=item).get("space", 1)

    def starts(self, period):
        found = []
        for site, name in sorted({(row["site"], row["process"]) for row in self.rows("production")}):
            key = {"site": site, "process": name}
            rule = self.rule("production", **key, period=period)
            takes, gives = (
                {(site, row["product"]): row["quantity"] for row in self.rows(table, process=name)}
                for table in ("components", "yields")
            )
            firm = self.total("firm_production", **key, period=period)
            found.append(Start(key, rule, takes, gives or {(site, rule["product"]): 1}, firm))
        lanes = sorted({(row["origin"], row["destination"]) for row in self.rows("lanes")})
        for (origin, destination), item in product(lanes, self.products):
            key = {"origin": origin, "destination": destination}
            rule = self.rule("lanes", **key, product=item, period=period)
            if "unit_cost" in rule:
                firm = self.total("firm_shipments", **key, product=item, period=period)
                found.append(Start(key, rule, {(origin, item): 1}, {(destination, item): 1}, firm, self.space(item)))
        return found

    def draws(self, start, resource):
        """A run's use of a resource, per unit and per setup."""
        if start.space:
            return 0, 0
        rules = [start.rule, self.rule("process_resources", **start.owner, resource=resource)]
        rules = [rule for rule in rules if rule.get("resource") == resource]
        return sum(rule.get("usage", 1) for rule in rules), sum(rule.get("setup_usage", 0) for rule in rules)

    def given(self):
        """[period, cell]: stock, supply and what is under way. Periods past the last are left off."""
        given = np.array([self.by_cell("supply", "quantity", period=period) for period in range(self.last + 1)])
        given[1] += self.by_cell("stock", "quantity")
        for start in self.starts(0):
            if 1 <= (end := start.rule.get("lead_time", 0)) <= self.last:
                given[end] += start.firm * self.vector(start.gives)
        return given

    def vector(self, quantities):
        return np.array([quantities.get(cell, 0) for cell in self.cells], float)


def best_score(tables, settings, most):
    """Of every plan in whole units that starts at most so many at a time. Plans that meet in one state are merged."""
    factory = Factory(tables)
    # Each array has one row for each plan so far. `goods` is [plan, period, cell]: what is there, and what will come.
    plans = {
        "goods": factory.given()[None],
        "owed": factory.by_cell("stock", "backlog")[None],
        "shortage": np.zeros(1),
        "cost": np.zeros(1),
    }
    for period in range(1, factory.last + 1):
        plans = _merged(_decide(factory, period, plans, most))
        plans = _merged(_close(factory, settings, period, _serve(period, plans)))
    best = np.lexsort((plans["cost"], plans["shortage"]))
    return Score(plans["shortage"][best[0]], plans["cost"][best[0]]) if len(best) else NO_PLAN


def _rows(plans, chosen):
    return {name: array[chosen] for name, array in plans.items()}


def _merged(plans):
    plans = _rows(plans, np.lexsort((plans["cost"], plans["shortage"])))
    if not len(plans["cost"]):
        return plans
    state = np.hstack([plans["goods"].reshape(len(plans["cost"]), -1), plans["owed"]])
    columns = [np.zeros(len(state)), *state[:, (state != state[0]).any(axis=0)].T]
    return _rows(plans, pl.DataFrame(columns).to_struct().arg_unique().to_numpy())


def _quantities(factory, start, period, most):
    rule = start.rule

    def allowed(least):
        multiple = Fraction(str(rule.get("multiple", 1)))
        return [n for n in range(99) if n >= least and not n % multiple and (not n or n >= rule.get("min_quantity", 0))]

    options = allowed(start.firm)
    if period + rule.get("lead_time", 0) > factory.last:
        topped_up = allowed(rule.get("min_load", 0) / start.space)[0] if start.space and start.firm else 0
        most = max(options[0], topped_up)
    return [n for n in options if n <= most and (start.space or n <= rule.get("capacity", math.inf))]


def _decide(factory, period, plans, most):
    """Each plan, continued by each way to make and ship that the limits and the goods allow."""
    starts = factory.starts(period)
    grid = np.array(list(product(*(_quantities(factory, start, period, most) for start in starts))), float)
    grid = grid.reshape(-1, len(starts))
    cost = _cost(factory, period, starts, grid)
    grid, cost = grid[cost < np.inf], cost[cost < np.inf]
    change = np.zeros((len(grid), *plans["goods"].shape[1:]))
    for start, quantity in zip(starts, grid.T, strict=True):
        change[:, period] -= np.outer(quantity, factory.vector(start.takes))
        if (end := period + start.rule.get("lead_time", 0)) <= factory.last:
            change[:, end] += np.outer(quantity, factory.vector(start.gives))
    old, new = np.nonzero((plans["goods"][:, None, period] + change[None, :, period] >= 0).all(axis=2))
    plans = _rows(plans, old)
    plans["goods"] += change[new]
    plans["cost"] += cost[new]
    plans["owed"] += factory.by_cell("demand", "quantity", period=period)
    return plans


def _cost(factory, period, starts, grid):
    """[decision], inf where it breaks a limit. A tiny factory's lane carries one product."""
    cost = np.zeros(len(grid))
    for start, quantity in zip(starts, grid.T, strict=True):
        rule, load = start.rule, quantity * start.space
        cost += quantity * rule["unit_cost"] + (quantity > 0) * (rule.get("setup_cost", 0) + rule.get("fixed_cost", 0))
        if start.space:
            cost += np.ceil(load / rule.get("container_size", np.inf)) * rule.get("container_cost", 0)
            cost[(load > rule.get("capacity", np.inf)) | ((load > 0) & (load < rule.get("min_load", 0)))] = np.inf
        for tier in [] if start.space else factory.rows("production_discounts", **start.owner):
            cost -= (quantity - tier["above"]).clip(0) * tier["discount"]
    for resource in {row["resource"] for row in factory.rows("resources")}:
        usage, setup_usage = np.array([factory.draws(start, resource) for start in starts]).T
        rule = factory.rule("resources", resource=resource, period=period)
        cost += _beyond(grid @ usage + (grid > 0) @ setup_usage, rule["capacity"], rule.get("overtime_cost"))
    return cost


def _beyond(used, capacity, price):
    return np.where(used > capacity, np.inf, 0) if price is None else (used - capacity).clip(0) * price


def _serve(period, plans):
    """Each plan, continued by each amount that each site could serve. Halves, since components can leave one."""
    for cell in np.flatnonzero(plans["owed"].any(axis=0)):
        most = np.minimum(plans["goods"][:, period, cell], plans["owed"][:, cell])
        old, halves = np.nonzero(np.arange(2 * most.max(initial=0) + 1) <= 2 * most[:, None])
        plans = _rows(plans, old)
        plans["goods"][:, period, cell] -= halves / 2
        plans["owed"][:, cell] -= halves / 2
    return plans


def _close(factory, settings, period, plans):
    goods, short = plans["goods"], plans["owed"]
    stock = goods[:, period].copy()
    cost = stock @ factory.rates("costs", "holding_cost", period)
    cost += short @ factory.rates("costs", "shortage_cost", period)
    wanted, penalty = (factory.rates("safety_stock", column, period) for column in ("quantity", "penalty"))
    cost += (wanted - stock).clip(0) @ penalty
    for row in factory.rows("sites"):
        space = [factory.space(item) * (site == row["site"]) for site, item in factory.cells]
        cost += _beyond(stock @ space, row["capacity"], row.get("overflow_cost"))
    if settings["closing_stock"] == "zero" and period == factory.last:
        cost[stock.any(axis=1)] = np.inf
    if settings["on_shortage"] == "fail":
        cost[short.any(axis=1)] = np.inf
    plans["cost"] += cost
    plans["shortage"] += short.sum(axis=1) * (settings["service"] == "first")
    goods[:, period] = 0
    if period < factory.last:
        goods[:, period + 1] += stock
    if settings["on_shortage"] == "lost" or period == factory.last:
        short[:] = 0
    return _rows(plans, cost < np.inf)
