"""The rows that tie products together or bound them, and need no integer of their own."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Flags
from rollplan.models.tuned.formulation.goods import Goods


def add_storage(goods: Goods) -> None:
    window, builder = goods.window, goods.builder
    problem = window.problem
    room = problem.storage.over(window.periods)
    rows = builder.add_rows("storage", np.isfinite(room), upper=room - goods.by_site(goods.fraction * goods.space))
    goods.enter_stock(rows.grid[:, goods.network.site], goods.space)
    rent = problem.overflow_cost.over(window.periods)
    rentable = rows.where & np.isfinite(rent)
    rented = builder.add_columns("rented", rentable, window.inventory_weight * np.where(rentable, rent, 0))
    builder.enter(rows.grid, rented.grid, -1)


def add_safety_stock(goods: Goods) -> None:
    problem, periods, builder = goods.window.problem, goods.window.periods, goods.builder
    target, penalty = (
        rates.of_cells(periods, goods.network.cell) for rates in (problem.safety_stock, problem.safety_penalty)
    )
    guarded = (target > 0) & (penalty > 0)
    rows = builder.add_rows("safety", guarded, lower=target - goods.fraction)
    below = builder.add_columns("below_safety", guarded, penalty)
    goods.enter_stock(rows.grid)
    builder.enter(rows.numbers, below.numbers)

    # Whole units cannot stop at a target of 7.3, so between 7 and 8 the shortfall is the straight line from 0.3 to 0.
    needed = target - goods.fraction
    part = needed % 1
    steps_whole = goods.is_whole & (goods.carries_backlog or len(periods) == 1 or not goods.owed.any())
    between = guarded & steps_whole & (part > 1e-6) & (part < 1 - 1e-6)
    line = builder.add_rows("safety_in_whole_units", between, lower=part * np.ceil(needed)).grid
    goods.enter_stock(line, part)
    goods.enter_shortage(line, 1 - part)
    builder.enter(line, below.grid)


def add_served(goods: Goods) -> Flags:
    """What was served stays served: shortage grows by no more than the period's demand.

    Only a site that ships, or that must keep stock, could gain by taking goods back from its customers. Elsewhere
    stock and shortage cancel out when the plan is settled. Returns [buffer]: where they may stand side by side.
    """
    gains = goods.sends | goods.builder.rows["safety"].where.any(axis=0)
    needed = gains & (goods.owed > 0)
    bounded = ~goods.is_whole | ((goods.fraction == 0) & (goods.owed % 1 == 0))  # by the bound on the deficit
    if goods.carries_backlog:
        bounded[1:] = False
    rows = goods.builder.add_rows("served", needed & ~bounded, upper=goods.wanted).grid
    goods.enter_shortage(rows)
    if goods.carries_backlog:
        goods.enter_shortage(np.concatenate([rows[1:], np.full_like(rows[:1], -1)]), -1)
    rationing = not goods.carries_backlog and len(rows) > 1  # a sale may be lost now to save a dearer one later
    return np.logical_or(gains, rationing)


def add_closing(goods: Goods) -> None:
    closing = np.zeros(goods.fraction.shape, dtype=bool)
    closing[-1] = goods.window.closes_empty
    goods.enter_stock(goods.builder.add_rows("closing", closing, upper=-goods.fraction).grid)


def add_capacities(goods: Goods) -> None:
    problem, periods, builder = goods.window.problem, goods.window.periods, goods.builder
    capacity = problem.lanes.capacity.over(periods)
    goods.enter_load(builder.add_rows("lane", np.isfinite(capacity), upper=capacity).grid)

    made, capacity = goods.made, goods.process_capacity
    builder.enter(builder.add_rows("process", made.where & np.isfinite(capacity), upper=capacity).grid, made.grid)

    capacity, draws = problem.resource_capacity.over(periods), problem.processes.draws
    rows = builder.add_rows("resource", np.isfinite(capacity), upper=capacity)
    builder.enter(rows.grid[:, draws.resource], made.grid[:, draws.process], draws.usage.over(periods))
    rate = problem.overtime_cost.over(periods)
    builder.enter(rows.grid, builder.add_columns("overtime", rows.where & np.isfinite(rate), rate).grid, -1)
