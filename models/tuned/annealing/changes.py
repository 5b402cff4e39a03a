"""Opens, closes or moves a truck or a setup, lets MRP work out the rest, and keeps the change or undoes it."""

from __future__ import annotations

import math

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.annealing.netting import (
    DUST,
    FLOW,
    LOAD,
    PAID,
    TAKEN,
    WAS_TAKEN,
    Draft,
    call_on,
    charge,
    close,
    pay,
    replan,
    reprice,
    send,
    settle,
    use,
)
from rollplan.models.tuned.annealing.supply import Lists, Supply
from rollplan.models.tuned.compiling import compiled_in_place, inlined


@compiled_in_place
def begin(supply: Supply, draft: Draft, flows: Floats) -> None:
    """Books these flows in an empty draft."""
    for way in range(len(flows)):
        send(supply, draft, way, flows[way])
    for buffer in range(len(draft.due)):
        settle(supply, draft, buffer * supply.periods, (buffer + 1) * supply.periods)
    for buffer in range(len(draft.due) - 1, -1, -1):
        draft.due[buffer, 0] = draft.due[buffer, 1] = -1
        reprice(supply, draft, buffer)
    close(draft, True)


@compiled_in_place
def try_changes(supply: Supply, draft: Draft, gates: Ints, count: int, heat: float, seed: int) -> None:
    """A change that costs `heat` times its switch's fee is kept about one time in three."""
    np.random.seed(seed)
    for limit in range(len(draft.fee)):
        use(draft, limit, 0.0)
    # The first turn changes nothing, and books the fees as they now are.
    for turn in range(count + 1):
        gate = gates[np.random.randint(len(gates))]
        for _ in range(8):
            if draft.figures[PAID, gate] == 0:
                gate = gates[np.random.randint(len(gates))]
        if turn:
            _change(supply, draft, gate)
        change = _work_out(supply, draft, turn > 0) + charge(supply, draft)
        close(draft, not turn or change <= -heat * supply.fee[gate] * math.log(1 - np.random.random()))


@inlined
def _count(lists: Lists, row: int) -> int:
    return int(lists.first[row + 1] - lists.first[row])


@inlined
def _any(lists: Lists, row: int) -> int:
    return int(lists.item[lists.first[row] + np.random.randint(_count(lists, row))])


@inlined
def _change(supply: Supply, draft: Draft, gate: int) -> None:
    """One step less of this switch, or one more nearby, or both, and now and then more changes beside them."""
    node, draw = supply.head[_any(supply.users, gate)], np.random.random()
    if draw < 0.8:
        _step(supply, draft, gate, -1)
    steps = 1 if draw > 0.25 else 0
    while steps or np.random.random() < 0.25:
        _step_near(supply, draft, node, steps or (1 if np.random.random() < 0.4 else -1))
        steps = 0
    if _count(supply.users, gate) == 1:  # a setup: its customers may now choose another source
        buffer, period = divmod(node, supply.periods)
        reprice(supply, draft, buffer)
        for at in range(supply.feeds.first[buffer], supply.feeds.first[buffer + 1]):
            start = supply.feeds.item[at] * supply.periods
            call_on(supply, draft, start + period)
            call_on(supply, draft, start + min(period + 4, supply.periods - 1))


@inlined
def _step_near(supply: Supply, draft: Draft, node: int, steps: int) -> None:
    start, reach = node - node % supply.periods, 1 if np.random.random() < 0.6 else 3
    first = supply.first_way[max(start, node - reach)]
    stop = supply.first_way[min(start + supply.periods, node + reach + 1)]
    way = np.random.randint(first, stop)
    for _ in range(3):
        if steps < 0 and draft.figures[FLOW, way] <= DUST:
            way = np.random.randint(first, stop)
    for at in range(supply.uses.first[way], supply.uses.first[way + 1]):
        if supply.switch[supply.uses.item[at]] >= 0:
            _step(supply, draft, supply.uses.item[at], steps)


@inlined
def _step(supply: Supply, draft: Draft, gate: int, steps: int) -> None:
    paid = draft.figures[PAID, gate] + steps
    if supply.fewest[gate] <= paid <= supply.steps[gate] and draft.hardness[gate] > 0:
        pay(supply, draft, gate, paid)
        draft.allowed[gate] = paid
        for at in range(supply.users.first[gate], supply.users.first[gate + 1]):
            node = supply.head[supply.users.item[at]]
            call_on(supply, draft, node)
            if steps > 0 and (node + 1) % supply.periods:
                call_on(supply, draft, node + 1)


@inlined
def _follow(supply: Supply, draft: Draft, buffer: int) -> None:
    """A component's run starts where a need has appeared, and is dropped where the need has gone."""
    figures = draft.figures
    for node in range(draft.due[buffer, 0], draft.due[buffer, 1] + 1):
        is_taken, way = figures[TAKEN, node] > DUST, supply.first_way[node]
        if is_taken != (figures[WAS_TAKEN, node] > DUST) and supply.first_way[node + 1] == way + 1:
            for at in range(supply.uses.first[way], supply.uses.first[way + 1]):
                limit = supply.uses.item[at]
                if supply.switch[limit] >= 0 and _count(supply.users, limit) == 1:
                    pay(supply, draft, limit, min(supply.steps[limit], 1.0 if is_taken else 0.0))


@inlined
def _work_out(supply: Supply, draft: Draft, may_give_way: bool) -> float:
    """Plans the buffers that are due, customers first. Where that overloads a limit, another user may give way."""
    change, eagerness = 0.0, 3 * np.random.random() - 1
    for turn in range(3):
        if turn and not (may_give_way and _calls_for_room(supply, draft)):
            break
        for buffer in range(len(draft.due)):
            if draft.due[buffer, 0] >= 0:
                if np.random.random() < eagerness:
                    _follow(supply, draft, buffer)
                change += replan(supply, draft, buffer)
                draft.due[buffer, 0] = draft.due[buffer, 1] = -1
                if _count(supply.feeds, buffer) and np.random.random() < 0.2:
                    reprice(supply, draft, buffer)
    return change


@inlined
def _calls_for_room(supply: Supply, draft: Draft) -> bool:
    figures, is_overloaded = draft.figures, False
    for at in range(1, draft.touched[0] + 1):
        limit = draft.touched[at]
        if (
            supply.switch[limit] < 0
            and figures[LOAD, limit] > supply.size[limit] + DUST
            and _count(supply.users, limit)
        ):
            way, is_overloaded = _any(supply.users, limit), True
            for _ in range(4):
                if figures[FLOW, way] <= DUST:
                    way = _any(supply.users, limit)
            call_on(supply, draft, supply.head[way])
            if np.random.random() < 0.3:
                _step_near(supply, draft, supply.head[way], 1)
    return is_overloaded
