"""What every policy provides."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from rollplan.models.plan import Solution, State
from rollplan.models.problem import LOTS, Problem
from rollplan.models.search import Search
from rollplan.models.window import Window

OPTIONAL_DATA = frozenset(
    {
        "supply",
        "stock.quantity",
        "stock.backlog",
        "sites.capacity",
        "lanes.lead_time",
        "lanes.capacity",
        "lanes.min_load",
        "lanes.fixed_cost",
        "lanes.container_cost",
        "lane_discounts",
        "firm_shipments",
        "production",
        "production.capacity",
        "production.resource",
        "production_discounts",
        "yields",
        "safety_stock",
        "components",
        "process_resources",
        "firm_production",
        "production.lead_time",
        "production.setup_usage",
        "resources.overtime_cost",
        "demand.priority",
        "fair_share",
        "hedge",
        "frozen",
        "steady",
        *LOTS,
    }
)
"""All that `Problem.uses` can hold. Every policy honours the rest."""

STOCK_AND_STORAGE = frozenset({"supply", "stock.quantity", "stock.backlog", "sites.capacity"})


@dataclass(frozen=True)
class Misfit:
    """Data that a policy cannot honour."""

    where: str
    """A table, `table.column`, or a setting."""
    reason: str


@dataclass(frozen=True)
class Policy:
    name: str
    honours: frozenset[str]
    """The part of `OPTIONAL_DATA` that it takes."""
    solve: Callable[[Problem, State, Search], Solution]
    """Plans from the state's period on. A plan that reaches the calendar's end is committed whole; of any other,
    the first period. Raises `NoPlanError`."""
    shape: Callable[[Problem, State], list[Misfit]] = lambda problem, opening: []
    """What it asks of the network beyond `honours`."""
    window: Callable[[Problem, State], Window] = lambda problem, opening: Window(problem, opening, len(problem.periods))
    """What its solve from a state minimises."""
    span: Callable[[Problem], int] = lambda problem: len(problem.periods)
    """The most periods in one solve."""

    def misfits(self, problem: Problem, opening: State) -> list[Misfit]:
        unused = [Misfit(where, f"the {self.name} policy cannot honour it") for where in problem.uses - self.honours]
        return sorted(unused, key=lambda misfit: misfit.where) + self.shape(problem, opening)
