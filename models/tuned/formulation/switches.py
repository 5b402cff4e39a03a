"""Setups, lots, fixed costs, minimum loads, containers and discounts. Only where the data has them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rollplan.models.activities import Lots
from rollplan.models.arrays import Flags, Floats, Ints, places, runs, summed
from rollplan.models.costs import containers, lane_loads
from rollplan.models.network import Network
from rollplan.models.plan import Plan
from rollplan.models.problem import Discounts, Problem
from rollplan.models.tuned.formulation.builder import Block
from rollplan.models.tuned.formulation.ceilings import Ceilings
from rollplan.models.tuned.formulation.covers import add_covers
from rollplan.models.tuned.formulation.deliveries import add_delivery_covers
from rollplan.models.tuned.formulation.goods import Goods
from rollplan.models.tuned.program import Kind
from rollplan.models.window import Window


def add_switches(goods: Goods, limited: bool) -> None:
    if goods.window.problem.has_switches:
        ceilings = Ceilings(goods, limited)
        _add_lane_switches(goods, ceilings.load)
        _add_lots(goods, "lot", goods.shipped, goods.routes.lots, ceilings.shipped)
        _add_setups(goods, ceilings.made)
        if limited:
            add_delivery_covers(goods)
            add_covers(goods)
            goods.builder.ceilings = {"shipped": ceilings.shipped, "made": ceilings.made}


def shipped_of(problem: Problem, network: Network, plan: Plan) -> Floats:
    """[period, route]. What the plan ships outside the network is left out."""
    shipments, shipped = plan.shipments, np.zeros((len(plan.periods), len(network.leg) + 1))
    route = places(network.leg, shipments.lane * len(problem.products) + shipments.product)
    shipped[shipments.period - plan.periods.start, route] = shipments.quantity
    return shipped[:, :-1]


def switches_of(window: Window, network: Network, plan: Plan) -> dict[str, Floats | Flags]:
    """By block, the setting of each switch in a plan, but for the number of packs."""
    problem = window.problem
    loads, lane_tiers, process_tiers = lane_loads(problem, plan), problem.lanes.discounts, problem.processes.discounts
    return {
        "used": loads > 0,
        "containers": containers(loads, problem.lanes.container_size.over(plan.periods)),
        "lot": shipped_of(problem, network, plan) > 0,
        "setup": plan.made > 0,
        "lane_tier": loads[:, lane_tiers.owner] > lane_tiers.above,
        "process_tier": plan.made[:, process_tiers.owner] > process_tiers.above,
    }


def _add_lots(
    goods: Goods,
    name: str,
    quantity: Block,
    lots: Lots,
    most: Floats,
    cost: Floats | float = 0,
    takes: Flags | bool = False,
) -> Block:
    """For routes or processes. Gives the switches: one wherever to start costs, `takes` something, or has a minimum."""
    builder, columns, forces = goods.builder, quantity.grid, (lots.minimum > 0) | takes
    where = quantity.where & (forces | (np.asarray(cost) > 0))
    on = builder.add_columns(name, where, cost, kind=np.where(forces, Kind.CHOICE, Kind.SWITCH), upper=1)
    rows = builder.add_rows(f"only_if_{name}", where, upper=0).numbers
    builder.enter(rows, columns[where])
    builder.enter(rows, on.numbers, -most[where])

    where = quantity.where & (lots.minimum > 0)
    rows = builder.add_rows(f"{name}_minimum", where, lower=0).numbers
    builder.enter(rows, columns[where])
    builder.enter(rows, on.grid[where], -lots.minimum[where])

    where = quantity.where & (lots.multiple > 0)
    size = lots.multiple[where]
    packs = builder.add_columns(f"{name}_packs", where, 0, kind=Kind.CHOICE).numbers
    rows = builder.add_rows(f"{name}_in_packs", where, lower=0, upper=0).numbers
    builder.enter(rows, columns[where])
    builder.enter(rows, packs, -size)
    return on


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
    periods, draws, resources = goods.window.periods, processes.draws, builder.rows["resource"].grid
    setup_usage = draws.setup_usage.over(periods)
    takes = summed(setup_usage, draws.process, len(processes)) > 0
    setup = _add_lots(goods, "setup", made, goods.runs.lots, most, processes.setup_cost.over(periods), takes)
    builder.enter(resources[:, draws.resource], setup.grid[:, draws.process], setup_usage)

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
