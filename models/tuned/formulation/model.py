"""A window as a program."""

from __future__ import annotations

import numpy as np

from rollplan.models.activities import Lots
from rollplan.models.arrays import Flags, Floats, ever
from rollplan.models.balance import DUST, settle, shipments_of
from rollplan.models.network import Network
from rollplan.models.plan import Plan
from rollplan.models.service import Service
from rollplan.models.tuned.formulation import limits
from rollplan.models.tuned.formulation.builder import Block, Builder
from rollplan.models.tuned.formulation.change import Change
from rollplan.models.tuned.formulation.goods import Goods
from rollplan.models.tuned.formulation.outlets import widened
from rollplan.models.tuned.formulation.service import Measures
from rollplan.models.tuned.formulation.switches import add_switches
from rollplan.models.tuned.formulation.twins import add_twins
from rollplan.models.tuned.program import TOLERANCE
from rollplan.models.window import Window


class Model:
    """`columns` and `rows` name the blocks of `program`. With `limited` off, its capacities may be eased.

    With `outlets`, surplus may leave the `network`, which is the window's own by default. With a `service`,
    `measures` holds the program's terms for it. `twins` are for a program that will be branched on.
    """

    def __init__(
        self,
        window: Window,
        may_be_short: bool,
        limited: bool = True,
        network: Network | None = None,
        outlets: bool = True,
        service: Service | None = None,
        twins: bool = False,
    ) -> None:
        builder = Builder()
        self.window, self.network = window, network or window.network
        self.goods = goods = Goods(builder, window, self.network, may_be_short, outlets)
        limits.add_storage(goods)
        limits.add_safety_stock(goods)
        self._may_hold_back = limits.add_served(goods)
        limits.add_closing(goods)
        limits.add_capacities(goods)
        add_switches(goods, limited)
        if twins:
            add_twins(goods)
        self.measures = None if service is None else Measures(goods, service)
        if self.measures:
            self._may_hold_back |= self.measures.is_contested
        change = window.change and Change(goods, window.change)
        self.columns, self.rows, self.unpriced = builder.columns, builder.rows, builder.program(self.network)
        self.program = change.priced(self.unpriced) if change else self.unpriced

    def spills(self, values: Floats) -> bool:
        """Whether the values use an outlet, and so are no plan."""
        return bool((values[self.goods.spilled.span] > DUST).any())

    def wider_network(self, values: Floats) -> Network:
        return widened(self.window, self.network, ever(self.goods.spilled.spread(values) > DUST))

    def plan(self, values: Floats) -> Plan:
        goods, window, network = self.goods, self.window, self.network
        quantity = self._lots(goods.shipped, "lot", goods.routes.lots, values)
        if (is_shut := self._is_off("used", values) | self._is_off("containers", values)).any():
            quantity = np.where(is_shut[:, network.lane][goods.shipped.where], 0, quantity)
        moving = np.flatnonzero(quantity)
        step, route = np.divmod(np.flatnonzero(goods.shipped.where)[moving], max(1, len(network.leg)))
        lane, product = np.divmod(network.leg[route], len(window.problem.products))
        shipments = shipments_of(window.problem, step + window.opening.period, lane, product, quantity[moving])
        made = np.zeros(goods.made.where.shape)
        made[goods.made.where] = self._lots(goods.made, "setup", goods.runs.lots, values)
        kept = np.where(self._may_hold_back & (goods.shortage(values) > TOLERANCE), goods.stock(values), 0)
        return settle(
            window.problem, window.opening, network.cell, shipments, made, np.where(kept > TOLERANCE, kept, 0)
        )

    def _lots(self, block: Block, switch: str, lots: Lots, values: Floats) -> Floats:
        """The block's values, with no speck where a switch is off, and packs that are exact."""
        quantity = values[block.span]
        if (packs := self.columns.get(f"{switch}_packs")) is not None and packs.size:
            exact = np.round(packs.spread(values)) * lots.multiple
            quantity = np.where(packs.where[block.where], exact[block.where], quantity)
        is_off = np.broadcast_to(self._is_off(switch, values), block.where.shape)[block.where]
        return np.where(is_off | (quantity < DUST), 0, quantity)

    def _is_off(self, switch: str, values: Floats) -> Flags:
        """A solver's tolerance lets a speck past such a switch, for which the plan would pay the whole charge."""
        block = self.columns.get(switch)
        return np.zeros((1, 1), dtype=bool) if block is None else block.where & (block.spread(values) < 0.5)
