"""Which windows are solved by prices, and which by HiGHS. This loads neither."""

from __future__ import annotations

import numpy as np

from rollplan.models.problem import Problem

_LARGE = 8000
"""Columns, from which prices are quicker than the simplex method."""
_LARGE_WITH_SWITCHES = 150_000
"""Below this, the search for trucks and setups finds a better plan as soon."""
MOST_BALANCES = 150_000
"""Beyond this many, the simplex method would add nothing to what prices find."""
MOST_BALANCES_WITH_SWITCHES = 500_000
"""Prices only round trucks and setups up, so there HiGHS is worth a try for as long as memory allows."""


def has_co_products(problem: Problem) -> bool:
    return bool((np.diff(problem.processes.yields.indptr) > 1).any())


def takes_prices(problem: Problem, periods: int, buffers: int, routes: int) -> bool:
    """With packs or co-products, a product is no longer a network flow of its own."""
    if problem.rules.engine != "tuned" or has_co_products(problem) or (problem.processes.yields.data != 1).any():
        return False
    return periods * (2 * buffers + routes) >= (_LARGE_WITH_SWITCHES if problem.has_switches else _LARGE)


def may_take_prices(problem: Problem, periods: int) -> bool:
    """For a plan or an estimate. It goes by the grid of sites and products, which no window exceeds."""
    columns = periods * len(problem.products) * (2 * len(problem.sites) + len(problem.lanes))
    return problem.rules.engine == "tuned" and columns >= (_LARGE_WITH_SWITCHES if problem.has_switches else _LARGE)


def takes_prices_alone(problem: Problem, balances: int) -> bool:
    """For a window that `takes_prices`, once they have given it a plan."""
    return balances > (MOST_BALANCES_WITH_SWITCHES if problem.has_switches else MOST_BALANCES)
