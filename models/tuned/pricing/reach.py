"""Which windows are solved by prices, which by MRP sweeps, and which by HiGHS. This loads none of them."""

from __future__ import annotations

import numpy as np

from rollplan.models.arrays import Flags, ever
from rollplan.models.problem import LOTS, Problem

_LARGE = 8000
"""Columns, from which prices are quicker than the simplex method."""
_LARGE_AND_FRACTIONAL = 400
"""From here on, branching is slow to find which fractions of a demand to lose."""
_LARGE_AND_LUMPY = 150_000
"""Below this, the search for trucks and setups finds a better plan as soon."""
MOST_BALANCES = 150_000
"""Beyond this many, the simplex method would add nothing to what prices find."""
_MOST_LUMPY_BALANCES = 500_000
"""Prices only round trucks and setups up, so there HiGHS is worth a try for as long as memory allows."""
_MOST_BANDS = 20_000
"""Of a fair share. With more, HiGHS takes up all the time, and seldom betters what prices find."""
_LARGE_FACTORY = 4000
"""Columns, from which sweeps find a better plan in seconds than HiGHS does in a minute."""
_MOST_FACTORY_BALANCES = 20_000
"""Beyond this many, HiGHS adds nothing to a plan of the sweeps that has its bound."""
MANY_FEES = 60
"""Trucks and setups, from which Numba's methods are worth their loading."""


def has_co_products(problem: Problem) -> bool:
    return bool((np.diff(problem.processes.yields.indptr) > 1).any())


def packed(problem: Problem) -> Flags:
    """[process]: whether a run yields anything but one unit of one product, and so is no arc of a network flow."""
    process, _, share = problem.outputs
    return np.greater(np.bincount(process, 1 + (share != 1), len(problem.processes)), 1)


def is_lumpy(problem: Problem) -> bool:
    """Whether there are switches or packs, which prices can only round."""
    return problem.has_switches or bool(packed(problem).any())


def may_lose_fractions(problem: Problem, periods: int) -> bool:
    """Whether whole units meet a fractional demand or supply, over several periods, with lost sales."""
    rules = problem.rules
    if not rules.whole_units or rules.on_shortage != "lost" or periods == 1 or problem.ranks_shortage:
        return False
    return problem.errors is None and any((each.quantity % 1).any() for each in (problem.demand, problem.supply))


def _large(problem: Problem, periods: int) -> int:
    return min(_LARGE, _LARGE_AND_FRACTIONAL) if may_lose_fractions(problem, periods) else _LARGE


def _is_flows(problem: Problem) -> bool:
    """Whether each product is a network flow, once any runs of packs and co-products are fixed."""
    if problem.uses & {"components", "production.setup_usage", *LOTS}:
        return False
    return not (
        problem.uses & {"process_resources", "firm_production", "production.lead_time"} and packed(problem).any()
    )


def takes_prices(problem: Problem, periods: int, buffers: int, routes: int) -> bool:
    large = _LARGE_AND_LUMPY if is_lumpy(problem) else _large(problem, periods)
    return problem.rules.engine == "tuned" and _is_flows(problem) and periods * (2 * buffers + routes) >= large


def repairs_by_prices(problem: Problem, columns: int) -> bool:
    """Whether prices fit tonight's quantities into the last plan's trucks and setups."""
    return _is_flows(problem) and not packed(problem).any() and columns >= _LARGE


def takes_sweeps(problem: Problem, periods: int, buffers: int, routes: int) -> bool:
    columns = periods * (2 * buffers + routes)
    return problem.rules.engine == "tuned" and not _is_flows(problem) and columns >= _LARGE_FACTORY


def takes_sweeps_alone(balances: int, has_bound: bool) -> bool:
    """For a window that `takes_sweeps`, once they have given it a plan."""
    return balances > (_MOST_FACTORY_BALANCES if has_bound else _MOST_LUMPY_BALANCES)


def may_take_sweeps(problem: Problem, periods: int) -> bool:
    """It goes by the grid of sites and products, which no window exceeds."""
    products = len(problem.products)
    return takes_sweeps(problem, periods, products * len(problem.sites), products * len(problem.lanes))


def may_take_prices(problem: Problem, periods: int) -> bool:
    """For a plan or an estimate. It goes by the grid of sites and products, which no window exceeds."""
    columns = periods * len(problem.products) * (2 * len(problem.sites) + len(problem.lanes))
    # Packs get an estimate, and a last plan its repair, from the smaller size on.
    large = _LARGE_AND_LUMPY if problem.has_switches and not problem.last else _large(problem, periods)
    return (
        problem.rules.engine == "tuned"
        and not problem.processes.components.nnz
        and not problem.uses & LOTS
        and columns >= large
    )


def may_have_many_fees(problem: Problem, periods: int) -> bool:
    """It goes by the lanes and processes that ever have one, which no window exceeds."""
    lanes, calendar = problem.lanes, range(len(problem.periods))
    fees = lanes.fixed_cost, lanes.container_cost, problem.processes.setup_cost
    count = sum(np.count_nonzero(ever(rates.over(calendar))) for rates in fees) if problem.has_switches else 0
    return problem.rules.engine == "tuned" and periods * int(count) >= MANY_FEES


def takes_prices_alone(problem: Problem, balances: int, bands: int = 0) -> bool:
    """For a window that `takes_prices`, once they have given it a plan."""
    return bands > _MOST_BANDS or balances > (_MOST_LUMPY_BALANCES if is_lumpy(problem) else MOST_BALANCES)
