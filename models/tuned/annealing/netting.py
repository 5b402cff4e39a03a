"""Plans one buffer again, given what its customers take and what room the others have left. It can be undone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.tuned.annealing.supply import Supply
from rollplan.models.tuned.compiling import inlined

FLOW, TAKEN, STOCK, PRICE, WAS_TAKEN, LOAD, PAID, CHARGE = range(8)
"""The rows of `Draft.figures`. By way: what arrives. By node: what others take, its closing stock, the cost of one more
unit, and what was taken when it was last planned. By limit: its use, the steps of its switch, and what it costs."""
DUST = 1e-6
_MOST_SOURCES = 30
"""For one need. The rest is short."""


class Draft(NamedTuple):
    figures: Floats  # [kind, place]
    before: Floats  # [kind, place]: the figure before this change, or NaN if it has not been written
    written: Ints
    """8 * place + kind, for each that has. The first entry counts them."""
    touched: Ints
    """The limits whose use has changed, counted likewise."""
    is_touched: Flags  # [limit]
    allowed: Floats  # [limit]: the most steps, in this change
    fee: Floats  # [limit]: `Supply.fee`, with the penalties as they now are
    hardness: Floats  # [limit]: the share of its fee that is paid by whole steps, and not by use
    due: Ints  # [buffer, 2]: the first and the last node that wait to be planned again, or -1
    old: Floats  # [way]: its flow before its buffer was planned again
    fair: Floats  # [node]: a price that is not worth looking further back to beat


def empty_draft(supply: Supply) -> Draft:
    limits, nodes, ways = len(supply.size), len(supply.need), len(supply.column)
    figures = np.zeros((8, max(limits, nodes, ways)))
    return Draft(
        figures=figures,
        before=np.full(figures.shape, np.nan),
        written=np.zeros(figures.size + 1, np.int64),
        touched=np.zeros(limits + 1, np.int64),
        is_touched=np.zeros(limits, dtype=bool),
        allowed=supply.steps.copy(),
        fee=supply.fee.copy(),
        hardness=np.zeros(limits),
        due=np.full((nodes // supply.periods, 2), -1),
        old=np.zeros(ways),
        fair=np.zeros(nodes),
    )


@inlined
def put(draft: Draft, kind: int, place: int, value: float) -> None:
    if math.isnan(draft.before[kind, place]) and draft.written[0] < len(draft.written) - 1:
        draft.written[0] += 1
        draft.written[draft.written[0]], draft.before[kind, place] = 8 * place + kind, draft.figures[kind, place]
    draft.figures[kind, place] = value


@inlined
def close(draft: Draft, is_kept: bool) -> None:
    """Ends a change."""
    for at in range(1, draft.written[0] + 1):
        place, kind = draft.written[at] >> 3, draft.written[at] & 7
        if not is_kept:
            draft.figures[kind, place] = draft.before[kind, place]
        draft.before[kind, place] = math.nan
    draft.written[0] = 0


@inlined
def call_on(supply: Supply, draft: Draft, node: int) -> None:
    buffer = node // supply.periods
    first, last = draft.due[buffer, 0], draft.due[buffer, 1]
    draft.due[buffer, 0], draft.due[buffer, 1] = node if first < 0 else min(first, node), max(last, node)


@inlined
def use(draft: Draft, limit: int, more: float) -> None:
    put(draft, LOAD, limit, draft.figures[LOAD, limit] + more)
    if not draft.is_touched[limit]:
        draft.touched[0] += 1
        draft.touched[draft.touched[0]], draft.is_touched[limit] = limit, True


@inlined
def pay(supply: Supply, draft: Draft, limit: int, steps: float) -> None:
    for at in range(supply.setup.first[limit], supply.setup.first[limit + 1]):
        use(draft, supply.setup.item[at], (steps - draft.figures[PAID, limit]) * supply.setup.amount[at])
    put(draft, PAID, limit, steps)
    use(draft, limit, 0.0)


@inlined
def send(supply: Supply, draft: Draft, way: int, more: float) -> None:
    put(draft, FLOW, way, draft.figures[FLOW, way] + more)
    for at in range(supply.uses.first[way], supply.uses.first[way + 1]):
        limit = supply.uses.item[at]
        use(draft, limit, more * supply.uses.amount[at])
        if more > 0 and supply.switch[limit] >= 0:
            load = draft.figures[LOAD, limit]
            if load > draft.figures[PAID, limit] * supply.size[limit] + DUST:
                pay(supply, draft, limit, np.ceil((load - DUST) / supply.size[limit]))


@inlined
def quote(supply: Supply, draft: Draft, way: int, wanted: float) -> tuple[float, float]:
    """The cost per unit of more on this way, and how much can be had at that cost."""
    figures, cost, fees = draft.figures, supply.cost[way], 0.0
    amount = min(wanted, supply.most[way] - figures[FLOW, way])
    for at in range(supply.uses.first[way], supply.uses.first[way + 1]):
        limit, each = supply.uses.item[at], supply.uses.amount[at]
        size, fee, hardness = supply.size[limit], draft.fee[limit], draft.hardness[limit]
        if supply.switch[limit] < 0:
            room = size - figures[LOAD, limit]
            if room <= DUST:
                cost, room = cost + each * fee, math.inf
        else:
            room, cost = figures[PAID, limit] * size - figures[LOAD, limit], cost + (1 - hardness) * each * fee / size
            if room <= DUST:
                steps = min(np.ceil((each * amount - room) / size), draft.allowed[limit] - figures[PAID, limit])
                fees, room = fees + steps * hardness * fee, room + steps * size
                if room <= DUST:
                    return math.inf, 0.0
        if each * amount > room:
            amount = room / each
    if amount <= 0:
        return math.inf, 0.0
    for at in range(supply.takes.first[way], supply.takes.first[way + 1]):
        cost += supply.takes.amount[at] * figures[PRICE, supply.takes.item[at]]
    return cost + fees / amount, amount


@inlined
def reprice(supply: Supply, draft: Draft, buffer: int) -> None:
    """What one more unit would cost at each node, on the ways that are open. The buffer's customers choose by it."""
    price, figures = supply.penalty, draft.figures
    for node in range(buffer * supply.periods, (buffer + 1) * supply.periods):
        if supply.need[node] < 0 and price >= supply.penalty:
            price = 0.0
        for way in range(supply.first_way[node], supply.first_way[node + 1]):
            cost = supply.cost[way]
            for at in range(supply.uses.first[way], supply.uses.first[way + 1]):
                limit = supply.uses.item[at]
                if supply.switch[limit] >= 0 and figures[PAID, limit] == 0:
                    cost += draft.hardness[limit] * supply.opening
            for at in range(supply.takes.first[way], supply.takes.first[way + 1]):
                cost += supply.takes.amount[at] * figures[PRICE, supply.takes.item[at]]
            price = min(price, cost)
        put(draft, PRICE, node, price)
        price += supply.holding[node]


@inlined
def _cheapest(supply: Supply, draft: Draft, start: int, node: int, wanted: float) -> tuple[int, float]:
    """The way to this node or an earlier one, or -1, and how much it can bring."""
    best, least, amount, kept, earlier = -1, math.inf, 0.0, 0.0, node
    while wanted > DUST and earlier >= start and least > kept + draft.fair[earlier]:
        for way in range(supply.first_way[earlier], supply.first_way[earlier + 1]):
            cost, room = quote(supply, draft, way, wanted)
            if cost + kept < least:
                best, least, amount = way, cost + kept, room
        earlier -= 1
        kept += supply.holding[max(start, earlier)]
    return best, amount


@inlined
def replan(supply: Supply, draft: Draft, buffer: int) -> float:
    """Period by period, each need comes by the cheapest way that has room. Gives the change in cost, but for limits.

    Only the periods that are due are planned again, widened to where the stock runs down on either side.
    """
    figures, start, end = draft.figures, buffer * supply.periods, (buffer + 1) * supply.periods
    first, stop = draft.due[buffer, 0], draft.due[buffer, 1] + 1
    while first > start and abs(figures[STOCK, first - 1] - supply.safety[first - 1]) > DUST:
        first -= 1
    while stop < end and abs(figures[STOCK, stop - 1] - supply.safety[stop - 1]) > DUST:
        stop += 1
    reached = first  # the earliest node whose ways have changed
    for way in range(supply.first_way[first], supply.first_way[stop]):
        draft.old[way] = figures[FLOW, way]
        if figures[FLOW, way] != supply.least[way]:
            send(supply, draft, way, supply.least[way] - figures[FLOW, way])
    stock = figures[STOCK, first - 1] if first > start else 0.0
    for node in range(first, stop):
        stock -= supply.need[node] + figures[TAKEN, node]
        for way in range(supply.first_way[node], supply.first_way[node + 1]):
            stock += figures[FLOW, way]
        for _ in range(_MOST_SOURCES):
            best, amount = _cheapest(supply, draft, start, node, supply.safety[node] - stock)
            if best < 0:
                break
            for way in range(supply.first_way[supply.head[best]], supply.first_way[reached]):
                draft.old[way] = figures[FLOW, way]
            send(supply, draft, best, amount)
            stock, reached = stock + amount, min(reached, supply.head[best])
    return settle(supply, draft, reached, stop)


@inlined
def settle(supply: Supply, draft: Draft, first: int, stop: int) -> float:
    """Books the stock that the buffer's flows leave, and passes what has changed on to its suppliers."""
    figures, change, end = draft.figures, 0.0, first - first % supply.periods + supply.periods
    stock = figures[STOCK, first - 1] if first % supply.periods else 0.0
    for node in range(first, end):
        stock -= supply.need[node] + figures[TAKEN, node]
        put(draft, WAS_TAKEN, node, figures[TAKEN, node])
        for way in range(supply.first_way[node], supply.first_way[node + 1]):
            stock += figures[FLOW, way]
            more = figures[FLOW, way] - draft.old[way]
            if node < stop and abs(more) > 1e-9:
                change += more * supply.cost[way]
                for at in range(supply.takes.first[way], supply.takes.first[way + 1]):
                    tail = supply.takes.item[at]
                    put(draft, TAKEN, tail, figures[TAKEN, tail] + more * supply.takes.amount[at])
                    call_on(supply, draft, tail)
        was = figures[STOCK, node]
        if abs(stock - was) > 1e-9:
            kept = max(stock, 0.0) - max(was, 0.0)
            change += kept * supply.holding[node] + (min(was, 0.0) - min(stock, 0.0)) * supply.shortage[node]
            for at in range(supply.stored.first[node], supply.stored.first[node + 1]):
                use(draft, supply.stored.item[at], kept * supply.stored.amount[at])
            put(draft, STOCK, node, stock)
        elif node >= stop - 1:
            break
    return change


@inlined
def charge(supply: Supply, draft: Draft) -> float:
    """Drops the steps that are no longer needed, and gives the change in what the limits cost."""
    figures, change = draft.figures, 0.0
    for at in range(1, draft.touched[0] + 1):
        limit = draft.touched[at]
        if supply.switch[limit] >= 0:
            needed = np.ceil((figures[LOAD, limit] - DUST) / supply.size[limit])
            pay(supply, draft, limit, max(needed, supply.fewest[limit]))
    for at in range(1, draft.touched[0] + 1):
        limit = draft.touched[at]
        load, size = figures[LOAD, limit], supply.size[limit]
        cost = draft.fee[limit] * max(0.0, load - size)
        if supply.switch[limit] >= 0:
            cost = draft.fee[limit] * (load / size + draft.hardness[limit] * (figures[PAID, limit] - load / size))
        change += cost - figures[CHARGE, limit]
        put(draft, CHARGE, limit, cost)
        draft.is_touched[limit], draft.allowed[limit] = False, supply.steps[limit]
    draft.touched[0] = 0
    return change
