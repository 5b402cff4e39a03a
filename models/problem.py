"""A network to plan. Sites, products, lanes and periods are positions; names serve only for messages.

Shapes name the keys of a table's rows. No pair of keys is spread into a grid: a window numbers those that exist.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Amounts, Floats, Ints, Rates
from rollplan.models.change import LastPlan
from rollplan.models.errors import Errors

LOTS = frozenset({"lanes.min_quantity", "lanes.multiple", "production.min_quantity", "production.multiple"})
_SWITCHED = LOTS | {
    "lanes.min_load",
    "lanes.fixed_cost",
    "lanes.container_cost",
    "lane_discounts",
    "production_discounts",
}


@dataclass(frozen=True)
class Rules:
    """The settings that the mathematics needs."""

    policy: str = "two-stage"
    window: int | None = None
    whole_units: bool = True
    on_shortage: Literal["backlog", "lost", "fail"] = "backlog"
    service: Literal["first", "economic"] = "first"
    fair_share: bool = False
    closing_stock: Literal["free", "zero"] = "free"
    inventory_weight: float = 0.5
    engine: Literal["tuned", "pyomo"] = "tuned"
    solver: str = "highs"
    gap: float = 0.0001
    time_limit: float = 600
    frozen: int = 0
    steady: float = 0

    @property
    def time_limit_in_words(self) -> str:
        return f"{np.format_float_positional(self.time_limit, trim='-')} s"

    def or_shorter_window(self, remedy: str) -> str:
        """The remedy as a sentence, with a second one where the policy has a `window` to shorten."""
        return f"{remedy}, or shorten `window`." if self.may_shorten_window else f"{remedy}."

    @property
    def may_shorten_window(self) -> bool:
        return self.policy == "lookahead" and self.window != 1


@dataclass(frozen=True)
class Discounts:
    """One entry per tier. `owner` is a lane or a process."""

    owner: Ints
    above: Floats
    discount: Floats


@dataclass(frozen=True)
class Lanes:
    """Sorted by origin, destination and mode."""

    origin: Ints  # [lane]
    destination: Ints  # [lane]
    mode: tuple[str, ...]  # [lane], "" for none
    unit_cost: Rates  # [lane, product], inf where the product cannot go
    lead_time: Rates  # [lane, product], by period of departure
    min_quantity: Rates  # [lane, product]
    multiple: Rates  # [lane, product], 0 for none
    capacity: Rates  # [lane], inf for no limit
    min_load: Rates  # [lane]
    fixed_cost: Rates  # [lane]
    container_cost: Rates  # [lane]
    container_size: Rates  # [lane], inf for no containers
    discounts: Discounts
    firm: Amounts  # [lane, product], by period of departure

    def __len__(self) -> int:
        return len(self.origin)

    def lead_times(self, periods: range) -> tuple[Ints, Ints]:
        """Two arrays [period, lane]: no product is quicker than the first, and none slower than the second."""
        shared = tuple(layer for layer in self.lead_time.layers if layer.index[1] is None)
        lanes = np.arange(len(self))
        shortest = replace(self.lead_time, layers=shared).of(periods, lanes, lanes).astype(np.int64)
        longest = shortest.copy()
        for layer in (layer.during(periods) for layer in self.lead_time.layers if layer.index[1] is not None):
            where = slice(None) if layer.period is None else layer.period - periods.start, layer.index[0]
            np.minimum.at(shortest, where, layer.value.astype(np.int64))  # type: ignore[arg-type]
            np.maximum.at(longest, where, layer.value.astype(np.int64))  # type: ignore[arg-type]
        return shortest, longest


@dataclass(frozen=True)
class Draws:
    """One entry for each resource of each process."""

    process: Ints  # [draw], sorted
    resource: Ints  # [draw]
    usage: Rates  # [draw], per unit
    setup_usage: Rates  # [draw], per period with a run


@dataclass(frozen=True)
class Processes:
    site: Ints  # [process]
    name: tuple[str, ...]  # [process]
    yields: csr_array  # [process, product]
    components: csr_array  # [process, product]: the bill of materials
    capacity: Rates  # [process], inf for no limit, 0 in periods in which the process does not exist
    setup_cost: Rates  # [process]
    unit_cost: Rates  # [process]
    lead_time: Rates  # [process], by period of the start
    min_quantity: Rates  # [process]
    multiple: Rates  # [process], 0 for none
    draws: Draws
    discounts: Discounts
    firm: Amounts  # [process, 1], by period of the start

    def __len__(self) -> int:
        return len(self.site)


@dataclass(frozen=True)
class Problem:
    rules: Rules
    periods: tuple[str, ...]
    """The whole calendar."""
    committed: range
    """The periods to plan. Later ones still inform the plan."""
    sites: tuple[str, ...]
    products: tuple[str, ...]
    resources: tuple[str, ...]
    space: Floats  # [product], above 0
    demand: Amounts  # [site, product]
    supply: Amounts  # [site, product]
    supply_cost: Floats  # [period]
    holding_cost: Rates  # [site, product]
    shortage_cost: Rates  # [site, product]
    safety_stock: Rates  # [site, product]
    safety_penalty: Rates  # [site, product]
    storage: Rates  # [site], inf for no limit
    overflow_cost: Rates  # [site], inf where no space can be rented
    resource_capacity: Rates  # [resource]
    overtime_cost: Rates  # [resource], inf where there is no overtime
    lanes: Lanes
    processes: Processes
    uses: frozenset[str]
    """The optional data that has an effect: "lanes.lead_time" for a column, "production" for a whole table."""
    explains: bool = False
    """Whether each solve also finds what its limits are worth."""
    priorities: tuple[int | None, ...] = ()
    """By rank, the most urgent first. Empty if there are fewer than two."""
    demand_by_priority: Amounts | None = None  # [cell, rank], if there are priorities
    errors: Errors | None = None
    """Of the forecast, if the plan is to hedge against them."""
    last: LastPlan | None = None

    @property
    def ranks_shortage(self) -> bool:
        """Whether it matters who goes short, and not only by how much."""
        rules = self.rules
        return rules.service == "first" and rules.on_shortage != "fail" and bool(self.priorities or rules.fair_share)

    @property
    def has_switches(self) -> bool:
        """Whether any cost or rule needs a whole number of its own: a setup, a truck, a lot or a tier."""
        setups = *self.processes.setup_cost.layers, *self.processes.draws.setup_usage.layers
        return bool(self.uses & _SWITCHED) or any(layer.value.any() for layer in setups)

    @cached_property
    def outputs(self) -> tuple[Ints, Ints, Floats]:
        """One entry for each product of each process: the process, the cell that it fills, and the yield."""
        return self._at_their_sites(self.processes.yields)

    @cached_property
    def inputs(self) -> tuple[Ints, Ints, Floats]:
        """One entry for each component of each process: the process, the cell that it empties, and the quantity."""
        return self._at_their_sites(self.processes.components)

    def _at_their_sites(self, matrix: csr_array) -> tuple[Ints, Ints, Floats]:
        process = np.repeat(np.arange(len(self.processes)), np.diff(matrix.indptr))
        return process, self.processes.site[process] * len(self.products) + matrix.indices, matrix.data

    def lane_name(self, lane: int) -> str:
        ends = f"{self.sites[self.lanes.origin[lane]]} to {self.sites[self.lanes.destination[lane]]}"
        return f"{ends} by {mode}" if (mode := self.lanes.mode[lane]) else ends

    def process_name(self, process: int) -> str:
        return f"{self.processes.name[process]} at {self.sites[self.processes.site[process]]}"
