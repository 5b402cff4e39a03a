"""Setups, fixed costs, minimum loads, containers and discounts. Each gets an integer only where the data has one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rollplan.models.arrays import Floats, Ints, runs
from rollplan.models.problem import Discounts
from rollplan.models.tuned.formulation.ceilings import Ceilings
from rollplan.models.tuned.formulation.covers import add_covers
from rollplan.models.tuned.formulation.goods import Goods
from rollplan.models.tuned.program import Kind


def add_switches(goods: Goods, limited: bool) -> None:
    if goods.window.problem.has_switches:
        ceilings = Ceilings(goods, limited)
        _add_lane_switches(goods, ceilings.load)
        _add_setups(goods, ceilings.made)
        if limited:
            add_covers(goods)


def _add_lane_switches(goods: Goods, most: Floats) -> None:
    builder, window, lanes = goods.builder, goods.window, goods.window.problem.lanes
    periods, weight = window.periods, window.transport_weight
    is_open = goods.by_lane(goods.shipped.where) > 0
    fixed, least = lanes.fixed_cost.over(periods), lanes.min_load.over(periods)
    kind = np.where(least > 0, Kind.CHOICE, Kind.SWITCH)
    used = builder.add_columns("used", is_open & ((fixed > 0) | (least > 0)), weight * fixed, kind=kind, upper=1)
    rows = builder.add_rows("only_if_used", used.where, upper=0).grid
    goods.enter_load(rows)
    builder.enter(rows, used.grid, -most)

    rows = builder.add_rows("min_load", is_open & (least > 0), lower=0).grid
    goods.enter_load(rows)
    builder.enter(rows, used.grid, -least)

    size, rate = lanes.container_size.over(periods), lanes.container_cost.over(periods)
    boxed = is_open & (rate > 0) & np.isfinite(size)
    boxes = builder.add_columns("containers", boxed, weight * rate, kind=Kind.SWITCH, upper=np.ceil(most / size))
    rows = builder.add_rows("in_containers", boxed, upper=0).grid
    goods.enter_load(rows)
    builder.enter(rows, boxes.grid, -np.minimum(size, most))

    rows = builder.add_rows("first_container", boxed & used.where, lower=0).grid
    builder.enter(rows, boxes.grid)
    builder.enter(rows, used.grid, -1.0 * (most > 0))

    def enter_load(rows: Ints, lane: Ints) -> None:
        first, stop = np.searchsorted(goods.network.lane, [lane, lane + 1])
        route, tier = runs(first, stop - first), np.repeat(np.arange(len(lane)), stop - first)
        builder.enter(rows[:, tier], goods.shipped.grid[:, route], -goods.space[goods.network.source[route]])

    _add_discounts(goods, "lane", lanes.discounts, weight, most, enter_load)


def _add_setups(goods: Goods, most: Floats) -> None:
    builder, processes, made = goods.builder, goods.window.problem.processes, goods.made
    cost = processes.setup_cost.over(goods.window.periods)
    setup = builder.add_columns("setup", made.where & (cost > 0), cost, kind=Kind.SWITCH, upper=1)
    rows = builder.add_rows("only_if_set_up", setup.where, upper=0).grid
    builder.enter(rows, made.grid)
    builder.enter(rows, setup.grid, -most)

    def enter_made(rows: Ints, process: Ints) -> None:
        builder.enter(rows, made.grid[:, process], -1)

    _add_discounts(goods, "process", processes.discounts, 1, most, enter_made)


def _add_discounts(
    goods: Goods,
    owner: str,
    tiers: Discounts,
    weight: float,
    most: Floats,
    subtract_volume: Callable[[Ints, Ints], None],
) -> None:
    """Per period and tier: discounted <= volume - above * taken, and discounted <= (most - above) * taken."""
    if not tiers.owner.size:
        return
    builder, room = goods.builder, most[:, tiers.owner] - tiers.above
    taken = builder.add_columns(f"{owner}_tier", room > 0, 0, kind=Kind.TIER, upper=1).grid
    discounted = builder.add_columns(f"{owner}_discounted", room > 0, -weight * tiers.discount, upper=room).grid
    rows = builder.add_rows(f"{owner}_above", room > 0, upper=0).grid
    subtract_volume(rows, tiers.owner)
    builder.enter(rows, discounted)
    builder.enter(rows, taken, tiers.above)
    rows = builder.add_rows(f"{owner}_only_if_taken", room > 0, upper=0).grid
    builder.enter(rows, discounted)
    builder.enter(rows, taken, -room)
