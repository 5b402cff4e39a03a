"""The window that the engines solve when the forecast's error has a price."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rollplan.models.arrays import Flags, Floats, Ints, distinct, places
from rollplan.models.errors import Errors
from rollplan.models.hedging.depots import depot_tiers
from rollplan.models.hedging.shelves import shelves_of
from rollplan.models.hedging.whole_demand import Rounded, coming_true, in_whole_demand, overridden
from rollplan.models.network import Network
from rollplan.models.plan import Solution
from rollplan.models.tiers import Tiers, steps_of
from rollplan.models.window import Window


@dataclass(frozen=True)
class Hedge:
    true: Window
    window: Window
    lost: float
    """Demand that `window` leaves out, since nothing can reach it."""

    def undone(self, solution: Solution) -> Solution:
        """With the plan of the forecast coming true. The objective and its bound stay the expected cost."""
        assert self.window.tiers is not None
        plan = coming_true(self.true, solution.plan, self.window.tiers.cell)
        least = solution.shortage_bound + self.lost
        if self.window.opening is not self.true.opening:  # what was proven is of whole units
            least = max(self.lost, plan.shortage - (solution.plan.shortage - solution.shortage_bound))
        if abs(solution.objective) < 1e-12 * self.window.tiers.unhedged.sum():  # the tiers' savings leave dust
            solution = replace(solution, objective=0.0, bound=0.0)
        return replace(solution, plan=plan, shortage_bound=min(least, plan.shortage))


def hedge_of(window: Window, errors: Errors, may_round: bool = True) -> Hedge:
    periods, network = window.periods, window.network_with(errors.cell)
    is_beyond_reach = _beyond_reach(window, network)
    rounded = Rounded(window, np.zeros(is_beyond_reach.shape), 0.0)
    if may_round:
        rounded = in_whole_demand(window, network, is_beyond_reach)
    buffer = places(network.cell, errors.cell)
    staying = np.c_[rounded.staying, np.zeros(len(periods))][:, buffer]
    is_decided = np.c_[is_beyond_reach, np.ones(len(periods), bool)][:, buffer]
    shelves = shelves_of(window, errors, staying, np.full(len(buffer), window.problem.rules.whole_units), is_decided)
    widths, savings = depot_tiers(window, errors, shelves)

    cells = distinct(errors.cell, errors.upstream.cell)
    cells = cells[places(network.cell, cells) >= 0]

    def joined(*parts: tuple[Ints, Floats]) -> Floats:
        """From [tier, period, own cell] to [tier, period, buffer]."""
        padded = ((own, np.concatenate([array, np.zeros((*array.shape[:2], 1))], axis=2)) for own, array in parts)
        return np.concatenate([array[:, :, places(own, cells)] for own, array in padded])

    own, depots = errors.cell, errors.upstream.cell
    above, below = (np.diff(side(shelves.edges, 0), axis=0) for side in (np.maximum, np.minimum))
    tiers = Tiers(
        cells,
        steps_of(joined((own, above), (depots, widths)), joined((own, shelves.saving), (depots, savings))),
        steps_of(joined((own, below)), joined((own, shelves.saving))),
        joined((own, shelves.unhedged[None]), (depots, widths * savings)).sum(axis=0),
    )
    problem, index = rounded.window.problem, np.divmod(own, len(window.problem.products))
    price = problem.shortage_cost.of_cells(periods, own) + shelves.surcharge
    holding = shelves.holding + shelves.reluctance
    problem = replace(
        problem,
        errors=None,
        holding_cost=overridden(problem.holding_cost, periods, holding, shelves.reluctance > 0, *index),
        shortage_cost=overridden(problem.shortage_cost, periods, price, shelves.surcharge > 0, *index),
    )
    return Hedge(window, replace(rounded.window, problem=problem, tiers=tiers), rounded.lost)


def _beyond_reach(window: Window, network: Network) -> Flags:
    """[period, buffer]: where nothing can have arrived yet, and nothing ever leaves."""
    size = len(window.periods)
    first = np.full(len(network.cell), size)
    for activities in window.routes(network), window.runs(network):
        gives = activities.gives.tocoo()
        np.minimum.at(first, gives.col, np.where(activities.most > 0, activities.ends, size).min(axis=0)[gives.row])
        first[activities.takes.indices] = 0
    first[window.links.count_out_of(network.cell) > 0] = 0
    return np.arange(size)[:, None] < first
