"""Plans the lots of one activity after another, while all others stand still. Compiled with Numba.

The method is Wagner and Whitin's, with minimums, multiples and capacities: a label is a way to reach a period, and of
the labels whose goods last equally long only the cheapest goes on. That is a heuristic, and proves nothing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rollplan.models.arrays import Floats, Ints
from rollplan.models.tuned.compiling import compiled
from rollplan.models.tuned.mrp.graph import DUST, Course, Graph, change, lowered, raised

FORBIDDEN = 1e30
"""As a weight."""
_AHEAD = np.array([0, 1, 2, 3, 4, 5, 7, 10, 14, 21, 30, 45, 90, 10**9])
"""How many further periods a lot may be sized for."""
_LABELS = 2 * len(_AHEAD) + 1


class Weights(NamedTuple):
    """Costs per unit, [buffer, period] but for the last."""

    price: Floats
    """Of taking a unit."""
    holding: Floats
    backlog: Floats
    lack: Floats
    """To a supplier, of a net stock below what may be owed."""
    claim: Floats
    """The same to an activity that takes from the buffer. With 0, it counts on the suppliers to follow."""
    excess: Floats  # [limit, period]
    serves_all: bool
    """Whether even a unit of backlog is worth a whole lot."""
    lot_for_lot: bool
    """Whether to start no more than each period needs."""


class Turns(NamedTuple):
    """Each plans an activity for one of the buffers that it gives to."""

    activity: Ints  # [turn]
    buffer: Ints  # [turn]
    others: Ints
    """[turn]: how many of the turns that follow first give up what they had planned."""
    elsewhere: Floats
    """[turn, period]: the price at which a later turn could supply a unit, or inf."""


class _Work(NamedTuple):
    """What one turn sees. Periods are those of the start, but in `base`."""

    base: Floats  # [output, period]: the net stock without this activity
    serves: Ints  # [period + 1]: the first period that the starts up to then must last for
    present: Floats  # [period]: its plan so far
    need: Floats  # [period]: to have started by then
    price: Floats  # [period]
    worth: Floats  # [period]: of a unit that is left for later
    within: Floats  # [period]: the most that can have started by then with no claim
    beyond: Floats  # [period]: the claim on each unit more, which may fall due only later
    total: Floats  # [period + 1, label]: started so far
    bought: Floats  # [period + 1, label]: left to later turns so far
    cost: Floats  # [period + 1, label]
    score: Floats  # [label]
    before: Ints  # [period + 1, label]
    quantity: Floats  # [period + 1, label]


def sweep(graph: Graph, course: Course, weights: Weights, turns: Turns) -> None:
    """Changes `course`."""
    size = graph.least.shape[1]
    base = np.zeros((int(np.diff(graph.gives.first).max(initial=1)), size))
    by_label = size + 1, _LABELS
    arrays = {
        "base": base,
        "serves": np.zeros(size + 1, np.int64),
        "score": np.zeros(_LABELS),
        "before": np.zeros(by_label, np.int64),
        **{name: np.zeros(by_label) for name in ("total", "bought", "cost", "quantity")},
    }
    _sweep(graph, course, weights, turns, _Work._make(arrays.get(name, np.zeros(size)) for name in _Work._fields))


@compiled
def _sweep(graph: Graph, course: Course, weights: Weights, turns: Turns, work: _Work) -> None:
    size = graph.least.shape[1]
    for turn in range(len(turns.activity)):
        for other in turns.activity[turn + 1 : turn + 1 + turns.others[turn]]:
            if graph.gives.first[other + 1] - graph.gives.first[other] == 1:  # a co-product may be needed
                for start in range(size):
                    change(graph, course, other, start, graph.least[other, start])
        activity, buffer = turns.activity[turn], turns.buffer[turn]
        first = graph.gives.first[activity]
        for entry in range(first, graph.gives.first[activity + 1]):
            output = graph.gives.column[entry]
            for period in range(size):  # what another output lacks is for its own turn
                work.base[entry - first, period] = 0 if output == buffer else max(0.0, -course.net[output, period])
        for start in range(size):
            work.present[start] = course.started[activity, start]
            change(graph, course, activity, start, 0.0)
        _survey(graph, course, weights, activity, work)
        _choose(graph, course, weights, activity, buffer, turns.elsewhere[turn], work)


@compiled
def _survey(graph: Graph, course: Course, weights: Weights, activity: int, work: _Work) -> None:
    size, takes, gives = graph.least.shape[1], graph.takes, graph.gives
    first, latest = gives.first[activity], 0
    for start in range(size):  # a start that would overtake an earlier one counts as no sooner
        latest = max(latest, min(size, graph.ends[activity, start]))
        work.serves[start] = latest
    work.serves[size] = size
    for entry in range(first, gives.first[activity + 1]):
        for period in range(size):
            work.base[entry - first, period] += course.net[gives.column[entry], period]
    need = 0.0
    for start in range(size):
        for entry in range(first, gives.first[activity + 1]):
            for period in range(work.serves[start], work.serves[start + 1]):
                lacking = graph.safety[gives.column[entry], period] - work.base[entry - first, period]
                need = max(need, lacking / gives.share[entry])
        work.need[start] = need
    within, beyond, worth = math.inf, 0.0, math.inf
    for start in range(size - 1, -1, -1):
        price = graph.cost[activity, start]
        for entry in range(takes.first[activity], takes.first[activity + 1]):
            buffer = takes.column[entry]
            price += takes.share[entry] * weights.price[buffer, start]
            if weights.claim[buffer, start] > 0:
                there = max(0.0, course.net[buffer, start] + graph.owed[buffer, start]) / takes.share[entry]
                if there < within:
                    within, beyond = there, weights.claim[buffer, start] * takes.share[entry]
        work.price[start], work.worth[start] = price, worth if worth < math.inf else 0
        work.within[start], work.beyond[start] = within, beyond
        if graph.most[activity, start] > graph.least[activity, start]:
            worth = min(worth, price)


@compiled
def _choose(
    graph: Graph, course: Course, weights: Weights, activity: int, buffer: int, elsewhere: Floats, work: _Work
) -> None:
    """Label 0 follows the activity's present plan, so that it is given up only for a better one."""
    size, uses, share, jump = graph.least.shape[1], graph.uses, 1.0, 0.0
    for entry in range(graph.gives.first[activity], graph.gives.first[activity + 1]):
        share = graph.gives.share[entry] if graph.gives.column[entry] == buffer else share
    keeping = share * weights.holding[buffer].sum()
    for start in range(size):  # more than a lot can cost, which even a small lack must outweigh
        lot = graph.minimum[activity, start] + graph.step[activity, start]
        jump = max(jump, 2 * (lot * (abs(work.price[start]) + keeping) + graph.setup_cost[activity, start]))
    work.cost[:] = math.inf
    work.cost[0, 0] = work.total[0, 0] = work.bought[0, 0] = 0

    for start in range(size):
        least, most = graph.least[activity, start], graph.most[activity, start]
        minimum, step, room = graph.minimum[activity, start], graph.step[activity, start], math.inf
        for entry in range(uses.first[activity], uses.first[activity + 1]):
            if graph.usage[entry, start] > 0:
                free = -course.excess[uses.column[entry], start] - graph.setup_usage[entry, start]
                room = min(room, free / graph.usage[entry, start])
        most = max(least, lowered(most, minimum, step))
        work.score[:] = math.inf
        for label in range(_LABELS):
            if work.cost[start, label] == math.inf:
                continue
            total, bought = work.total[start, label], work.bought[start, label]
            has, tried = total + bought / share, -1.0
            for option in range(-5 if label == 0 else -4, len(_AHEAD) if most > least else -3):
                if weights.lot_for_lot and option not in (-5, -4, 0):
                    continue
                if option == -5:
                    quantity = work.present[start]
                elif option == -4:
                    quantity = least
                elif option == -3:  # all that fits, or all that there are components for
                    quantity = lowered(min(room, work.need[size - 1] - has), minimum, step)
                elif option == -2:
                    quantity = lowered(min(room, work.within[start] - total, work.need[size - 1] - has), minimum, step)
                elif option == -1:  # enough to lack nothing, whatever the safety stock
                    quantity = raised(work.need[start] - graph.safety[buffer, start] / share - has, minimum, step)
                else:
                    quantity = raised(work.need[min(start + _AHEAD[option], size - 1)] - has, minimum, step)
                quantity = min(max(quantity, least), most)
                if option > -4 and quantity in (least, tried):
                    continue
                tried = quantity if option > -5 else tried
                cost = work.cost[start, label] + _starting(graph, course, weights, activity, start, total, quantity)
                keeps, more = _keeping(
                    graph, weights, activity, buffer, elsewhere, work, start, total + quantity, bought, jump
                )
                cost, reached = cost + quantity * work.price[start] + keeps, total + quantity + more / share
                place = 0 if option == -5 else _place(work.need, start, reached)
                score = cost - work.worth[start] * min(reached, work.need[size - 1])
                if total + quantity > work.within[start] + DUST:
                    score += (total + quantity - work.within[start]) * work.beyond[start]
                if score < work.score[place]:
                    work.score[place], work.cost[start + 1, place], work.before[start + 1, place] = score, cost, label
                    work.total[start + 1, place], work.bought[start + 1, place] = total + quantity, more
                    work.quantity[start + 1, place] = quantity

    label = 0
    for other in range(1, _LABELS):
        if work.cost[size, other] < work.cost[size, label] - 1e-12 * abs(work.cost[size, label]):
            label = other
    for start in range(size, 0, -1):
        change(graph, course, activity, start - 1, work.quantity[start, label])
        label = work.before[start, label]


@compiled
def _place(need: Floats, start: int, reached: float) -> int:
    """The label for goods that last so long: 1 if they are short already, and then two for each of `_AHEAD`."""
    if reached < need[start] - DUST:
        return 1
    for rank in range(1, len(_AHEAD)):
        lasts, beyond = (
            need[min(start + _AHEAD[rank - 1], len(need) - 1)],
            need[min(start + _AHEAD[rank], len(need) - 1)],
        )
        if reached < beyond - DUST:
            return 2 * rank + int(reached > lasts + 0.3 * (beyond - lasts))
    return _LABELS - 1


@compiled
def _starting(
    graph: Graph, course: Course, weights: Weights, activity: int, start: int, total: float, quantity: float
) -> float:
    """The setup, and the weights on what is overdrawn of limits and components."""
    takes, uses, cost = graph.takes, graph.uses, 0.0
    if quantity > 0:
        cost = graph.setup_cost[activity, start]
        for entry in range(uses.first[activity], uses.first[activity + 1]):
            used = quantity * graph.usage[entry, start] + graph.setup_usage[entry, start]
            over = min(used, used + course.excess[uses.column[entry], start])
            if over > 1e-10:
                weight = weights.excess[uses.column[entry], start]
                cost += (over + graph.margin[uses.column[entry], start]) * weight
    for entry in range(takes.first[activity], takes.first[activity + 1]):
        buffer = takes.column[entry]
        if weights.claim[buffer, start] > 0:
            there = max(0.0, course.net[buffer, start] + graph.owed[buffer, start])
            over = (total + quantity) * takes.share[entry] - there
            if over > DUST:
                cost += over * weights.claim[buffer, start]
    return cost


@compiled
def _keeping(
    graph: Graph,
    weights: Weights,
    activity: int,
    buffer: int,
    elsewhere: Floats,
    work: _Work,
    start: int,
    total: float,
    bought: float,
    jump: float,
) -> tuple[float, float]:
    """The cost of the outputs' stocks until the next start ends, and what is left to later turns by then."""
    gives, cost = graph.gives, 0.0
    first = gives.first[activity]
    for entry in range(first, gives.first[activity + 1]):
        output = gives.column[entry]
        for period in range(work.serves[start], work.serves[start + 1]):
            net = work.base[entry - first, period] + total * gives.share[entry] + (bought if output == buffer else 0)
            if net < -DUST and output == buffer and elsewhere[period] < math.inf:
                cost, bought, net = cost - net * elsewhere[period], bought - net, 0.0
            if net < -DUST:
                late = min(-net, graph.owed[output, period])
                cost += late * weights.backlog[output, period] + jump * weights.serves_all
                if -net - late > DUST:
                    cost += (-net - late) * weights.lack[output, period] + jump
            stock = max(0.0, net)
            cost += stock * weights.holding[output, period]
            cost += max(0.0, graph.safety[output, period] - stock) * graph.safety_penalty[output, period]
    return cost, bought
