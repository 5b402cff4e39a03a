"""A network to plan. Sites, products, lanes and periods are positions; names serve only for messages.

Shapes name the keys of a table's rows. No pair of keys is spread into a grid: a window numbers those that exist.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from rollplan.models.arrays import Amounts, Floats, Ints, Rates

_SWITCHED = frozenset(
    {"lanes.min_load", "lanes.fixed_cost", "lanes.container_cost", "lane_discounts", "production_discounts"}
)


@dataclass(frozen=True)
class Rules:
    """The settings that the mathematics needs."""

    policy: str = "two-stage"
    window: int | None = None
    whole_units: bool = True
    on_shortage: Literal["backlog", "lost", "fail"] = "backlog"
    service: Literal["first", "economic"] = "first"
    closing_stock: Literal["free", "zero"] = "free"
    inventory_weight: float = 0.5
    engine: Literal["tuned", "pyomo"] = "tuned"
    solver: str = "highs"
    gap: float = 0.0001
    time_limit: float = 600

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
    lead_time: Rates  # [lane], by period of departure
    capacity: Rates  # [lane], inf for no limit
    min_load: Rates  # [lane]
    fixed_cost: Rates  # [lane]
    container_cost: Rates  # [lane]
    container_size: Rates  # [lane], inf for no containers
    discounts: Discounts
    firm: Amounts  # [lane, product], by period of departure

    def __len__(self) -> int:
        return len(self.origin)


@dataclass(frozen=True)
class Processes:
    site: Ints  # [process]
    name: tuple[str, ...]  # [process]
    yields: csr_array  # [process, product]
    capacity: Rates  # [process], inf for no limit, 0 in periods in which the process does not exist
    setup_cost: Rates  # [process]
    unit_cost: Rates  # [process]
    resource: Ints  # [process], -1 for none
    usage: Rates  # [process]
    discounts: Discounts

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
    lanes: Lanes
    processes: Processes
    uses: frozenset[str]
    """The optional data that has an effect: "lanes.lead_time" for a column, "production" for a whole table."""
    explains: bool = False
    """Whether each solve also finds what its limits are worth."""

    @property
    def has_switches(self) -> bool:
        """Whether any cost or rule needs a whole number of its own: a setup, a truck, a minimum load or a tier."""
        return bool(self.uses & _SWITCHED) or any(layer.value.any() for layer in self.processes.setup_cost.layers)

    @cached_property
    def outputs(self) -> tuple[Ints, Ints, Floats]:
        """One entry for each product of each process: the process, the cell that it fills, and the yield."""
        yields = self.processes.yields
        process = np.repeat(np.arange(len(self.processes)), np.diff(yields.indptr))
        return process, self.processes.site[process] * len(self.products) + yields.indices, yields.data

    def lane_name(self, lane: int) -> str:
        ends = f"{self.sites[self.lanes.origin[lane]]} to {self.sites[self.lanes.destination[lane]]}"
        return f"{ends} by {mode}" if (mode := self.lanes.mode[lane]) else ends

    def process_name(self, process: int) -> str:
        return f"{self.processes.name[process]} at {self.sites[self.processes.site[process]]}"
