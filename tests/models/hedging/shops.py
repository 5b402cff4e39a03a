"""Shops with random demand, and a plain simulation of ordering up to a plan's buffers. It shares no code with them."""

from dataclasses import replace

import numpy as np
import polars as pl

from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.data.tables.frames import conform
from rollplan.models.rolling import advance
from tests.projects import inputs_of

HOLDING, SHORTAGE = 0.1, 2.0


def sales(kind, periods, shops, seed):
    """[period, shop], and the part of it that a planner knows in advance."""
    random, shape = np.random.default_rng(seed), (periods, shops)
    size, season = random.lognormal(4, 0.8, shops), np.ones((periods, 1))
    if kind == "weekly":
        season = 1 + 0.3 * np.sin(np.arange(periods)[:, None] * 2 * np.pi / 52)
        mean = size * season * np.where(random.random(shape) < 0.1, random.uniform(2, 4, shape), 1)  # promotions
        return random.poisson(mean * random.lognormal(0, 0.15, shape)).astype(float), season
    if kind == "skewed":
        return (size * random.lognormal(0, 0.7, shape)).round(), season
    if kind == "intermittent":
        comes = random.random(shape) < random.uniform(0.1, 0.5, shops)
        return comes * (1.0 + random.poisson(size / 15, shape)), season
    if kind == "mixed":
        form = random.choice([3, 12, 100], shops)
        return (size * random.gamma(form, 1 / form, shape)).round(), season
    return (1000 + 200 * random.standard_normal(shape)).round(), season


def smoothed(actual, season, ahead):
    """[origin, ahead, shop]: exponential smoothing, from the periods before each origin."""
    plain, forecast = actual / season, np.zeros((len(actual), ahead, actual.shape[1]))
    level, season = plain[:20].mean(axis=0), np.r_[season, season[-52:][:ahead]]
    for now in range(len(actual)):
        forecast[now] = level * season[now : now + ahead]
        level = 0.92 * level + 0.08 * plain[now]
    return forecast.round(2)


def inputs_for(demand, lead_time, past=None, deviation=None, costs=None, lanes=None, **settings):
    """`demand` [period, shop] starts in period 1. `past` is the actual and the forecast of the periods before."""
    names = np.array([f"shop {number:03}" for number in range(demand.shape[1])])
    tables = {
        "demand": [
            {"period": period, "site": names[0], "product": "tea", "quantity": 0} for period in (1, len(demand))
        ],
        "production": [{"site": "works", "process": "blend", "product": "tea"}],
        "lanes": [{"origin": "works", "destination": n, "unit_cost": 0, "lead_time": lead_time} for n in names],
        "costs": [costs or {"holding_cost": HOLDING, "shortage_cost": SHORTAGE}],
    }
    settings = {"policy": "lookahead", "hedge": True, "service": "economic", "on_shortage": "lost"} | settings
    inputs = inputs_of(tables | ({"lanes": lanes} if lanes else {}), **settings)
    frames = dict(inputs.tables)

    def add(table, period, shop, **columns):
        rows = pl.DataFrame({"period": period, "site": names[shop], "product": "tea", **columns})
        frames[table] = conform(rows, frames[table].schema)

    step, shop = np.indices(demand.shape).reshape(2, -1)
    add("demand", step + 1, shop, quantity=demand.ravel(), deviation=deviation)
    if past:
        actual, forecast = past
        step, shop = np.indices(actual.shape).reshape(2, -1)
        add("history", step + 1 - len(actual), shop, quantity=actual.ravel())
        made, ahead, shop = np.indices(forecast.shape).reshape(3, -1)
        made = made + 1 - len(forecast)
        add("forecasts", made + ahead, shop, quantity=forecast.ravel(), made=made)
    return replace(inputs, tables=frames)


def planned(inputs):
    problem, opening = build_problem(inputs)
    return step_rows(problem, inputs.calendar, advance(problem, opening))


def carried_out(actual, forecast, buffer, lead_time, loses=True):
    """The cost and fill rate, if each order would leave the `buffer` when it comes, by the forecast."""
    net, cost, missed = np.zeros(actual.shape[1]), 0.0, 0.0
    coming, warm_up = [forecast[0, 0].round()] * lead_time, 2 * lead_time + 2
    for now, wanted in enumerate(actual):
        left = net
        for step, quantity in enumerate(coming):
            left = left + quantity - forecast[now, step]
            left = np.maximum(0, left) if loses else left
        coming = [*coming, np.maximum(0, buffer[now] + forecast[now, lead_time] - left).round()]
        net = net + coming.pop(0) - wanted
        if now >= warm_up:
            cost += HOLDING * np.maximum(0, net).sum() + SHORTAGE * np.maximum(0, -net).sum()
            missed += np.clip(-net, 0, wanted).sum()
        net = np.maximum(0, net) if loses else net
    return cost, 1 - missed / actual[warm_up:].sum()
