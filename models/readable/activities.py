"""The rules that routes and processes share. Each kind has a block of the model, with the same names in it."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pyomo.environ as pyo

from rollplan.models.activities import Lots
from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.problem import Discounts
from rollplan.models.readable.goods import Gate, Goods, Term, indices, priced


def lots(goods: Goods, block: Term, quantity: Term, sizes: Lots) -> None:
    """Holds each quantity to its multiple and its minimum (the MOQ), with no big-M.

    From one to two minimums, from two to four, from three to six and so on leave out just what lies under the first.
    """
    block.packs = pyo.Var([key for key in quantity if sizes.multiple[key]], domain=pyo.NonNegativeIntegers)
    block.minimums = pyo.Var([key for key in quantity if sizes.minimum[key]], domain=pyo.NonNegativeIntegers)
    for counts in (block.packs, block.minimums):
        goods.gates += [Gate(count, [quantity[key]], 0) for key, count in counts.items()]

    def multiple(block: Term, *key: int) -> Term:
        return quantity[key] == float(sizes.multiple[key]) * block.packs[key]

    def minimum(block: Term, *key: int) -> Term:
        return quantity[key] >= float(sizes.minimum[key]) * block.minimums[key]

    def none_below_minimum(block: Term, *key: int) -> Term:
        return quantity[key] <= 2 * float(sizes.minimum[key]) * block.minimums[key]

    block.multiple = pyo.Constraint(list(block.packs), rule=multiple)
    block.minimum = pyo.Constraint(list(block.minimums), rule=minimum)
    block.none_below_minimum = pyo.Constraint(list(block.minimums), rule=none_below_minimum)


def fixed_charge(goods: Goods, block: Term, quantity: Term, most: Floats, owner: Ints, counts: Flags) -> None:
    """Adds `used` [t, owner] where it `counts`: 1 if the owner, a lane or a process, starts anything."""
    starts = {key: list(members) for key, members in by_owner(quantity, owner).items() if counts[key]}
    block.used = pyo.Var(list(starts), domain=pyo.Binary)
    for (t, each), members in starts.items():
        goods.gates.append(Gate(block.used[t, each], [quantity[t, one] for one in members], most[t, members].max()))

    def rule(block: Term, t: int, activity: int) -> Term:
        return quantity[t, activity] <= float(most[t, activity]) * block.used[t, int(owner[activity])]

    block.fixed_charge = pyo.Constraint([(t, one) for (t, _), members in starts.items() for one in members], rule=rule)


def discounts(goods: Goods, block: Term, tiers: Discounts, volume: Callable[[int, int], Term], most: Floats) -> Term:
    """Adds the tiers that a volume of `most` [t, owner] could reach, and gives what they save."""
    headroom = most[:, tiers.owner] - tiers.above  # [t, tier]
    keys = indices(headroom > 0)
    block.reached = pyo.Var(keys, domain=pyo.Binary)
    block.excess = pyo.Var(keys, domain=pyo.NonNegativeReals)
    goods.gates += [Gate(block.reached[key], [block.excess[key]], headroom[key]) for key in keys]

    def tier_excess(block: Term, t: int, tier: int) -> Term:
        threshold = float(tiers.above[tier]) * block.reached[t, tier]
        return block.excess[t, tier] <= volume(t, int(tiers.owner[tier])) - threshold

    def tier_reached(block: Term, *key: int) -> Term:
        return block.excess[key] <= float(headroom[key]) * block.reached[key]

    block.tier_excess = pyo.Constraint(keys, rule=tier_excess)
    block.tier_reached = pyo.Constraint(keys, rule=tier_reached)
    return priced(block.excess, np.broadcast_to(tiers.discount, headroom.shape))


def by_owner(quantity: Term, owner: Ints) -> Mapping[tuple[int, ...], dict[int, Term]]:
    """For each t and owner, the quantity of each of its activities that is open."""
    found: dict[tuple[int, ...], dict[int, Term]] = {}
    for (t, activity), variable in quantity.items():
        found.setdefault((t, int(owner[activity])), {})[activity] = variable
    return found
