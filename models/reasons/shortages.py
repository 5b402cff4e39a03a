"""What held back each late or lost quantity.

One more unit could reach a shortage along some way through sites and periods: from spare stock, supply or a run and
all its components, by lanes and storage, and by turning back goods that went elsewhere. The reason is the limit on the
way with the fewest limits on it, so easing what is named does reduce the shortage.

One more bike may take a lot of 20 wheels, and so 720 spokes, for which 100 spare ones are no help. How much a way asks
of each buffer is known only once it is found, so it is found again until it has room for what it asks.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints
from rollplan.models.problem import LOTS, Problem, Rules
from rollplan.models.reasons.course import LIMITS, Course, lacks
from rollplan.models.reasons.slack import Slack
from rollplan.models.reasons.ways import NAMED, Found, Ways
from rollplan.models.scaling import goods_factor

_MOST_ROUNDS = 12


@dataclass(frozen=True)
class Causes:
    """One entry per shortage. Periods count from the first committed one."""

    period: Ints
    buffer: Ints
    reached: Flags
    """False where no lane leads from anywhere that has the product."""
    unseen: Flags
    """Whether the plan would have had to differ before any solve could see the need."""
    is_frozen: Flags
    """Whether it would have had to differ in a period that is frozen."""
    kind: Ints  # [shortage, NAMED]: into `LIMITS`, or -1. The limit nearest to the demand comes first
    limit: Ints  # [shortage, NAMED]: which lane, resource, process or site
    when: Ints  # [shortage, NAMED]
    held: Ints  # [shortage, NAMED]: the buffer that the limit keeps goods from
    has_more: Flags
    """Whether further limits stand on the way."""


def causes(problem: Problem, used: Mapping[str, Floats], course: Course, products: Ints, is_least: bool) -> Causes:
    """For the shortages of these products. `used` is the plan's use of each kind of limit.

    `is_least` says that each solve is proven to have the least shortage, so something must be in the way.
    """
    slack = Slack(problem, used, course)
    period, buffer = np.nonzero((course.short > 0) & np.isin(course.network.product, products))
    nodes, unit = slack.node[period, buffer], 1.0 if problem.rules.whole_units else 1e-6 / goods_factor(problem)
    ways, found = _lightest(slack, nodes, unit, tidy=False)
    if problem.rules.on_shortage == "backlog":
        _borrow(slack, ways, nodes, unit, found)
    unseen = period - found.since >= (_sight(problem.rules) or len(problem.periods))
    first, last = problem.committed.start, problem.last
    frozen = last.during(range(first, first + problem.rules.frozen)) if last else range(0)
    is_frozen = np.isin(found.since + first, frozen)
    if is_least and problem.uses & (LOTS | {"components"}):
        # The rest of a lot has no room, or two branches of a way count on the same room, which shows if more is asked.
        for amount in (1, 2, 4) if "components" in problem.uses else (1,):
            if (rows := np.flatnonzero((found.weight < 1) & ~unseen & ~is_frozen)).size:
                other = _lightest(slack, nodes[rows], amount * unit, tidy=True)[1]
                found.put(rows, other, np.arange(len(rows)))
    code, when, held = np.moveaxis(found.limits[:, :NAMED], 2, 0)
    kind, has_more = np.where(code >= 0, code % len(LIMITS), -1), found.limits[:, NAMED, 0] >= 0
    return Causes(
        period, buffer, np.isfinite(found.weight), unseen, is_frozen, kind, code // len(LIMITS), when, held, has_more
    )


def _sight(rules: Rules) -> int | None:
    return 1 if rules.policy in ("two-stage", "myopic") else rules.window if rules.policy == "lookahead" else None


def _lightest(slack: Slack, nodes: Ints, amount: float, tidy: bool) -> tuple[Ways, Found]:
    network = slack.network
    is_part = np.isin(network.product, network.product[network.components.indices])
    # In whole units too, a run may take a fraction of a component.
    need = np.where(is_part, min(amount, 1e-6 / goods_factor(slack.problem)), amount)
    for _ in range(_MOST_ROUNDS):
        ways = Ways(slack, need, tidy)
        ways.from_anywhere()
        found, asked = ways.follow(nodes, amount)
        if not lacks(need, asked).any():
            break
        need = np.maximum(need, asked)
    return ways, found


def _borrow(slack: Slack, ways: Ways, nodes: Ints, unit: float, found: Found) -> None:
    """Goods that are kept for later could have served now, and be replaced later, but for one limit."""
    product, (period, buffer) = slack.network.product, np.divmod(nodes - 1, slack.node.shape[1])
    for step in np.unique(period[found.weight > 2]):
        rows, in_stock = np.arange(*np.searchsorted(period, [step, step + 1])), ~lacks(slack.course.stock[step], unit)
        rows = rows[(found.weight[rows] > 2) & np.isin(product[buffer[rows]], product[in_stock])]
        if not rows.size:
            continue
        ways.from_stock(slack.node[step, in_stock & np.isin(product, product[buffer[rows]])])
        other = ways.follow(nodes[rows], unit)[0]
        other.since = np.minimum(other.since, step)
        better = np.flatnonzero((other.weight >= 1) & (other.weight < found.weight[rows] - 0.5))
        found.put(rows[better], other, better)
