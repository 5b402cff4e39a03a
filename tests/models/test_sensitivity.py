from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import numpy as np
import pytest

from rollplan.models.sensitivity import moves, rounded_half_up
from tests.projects import problem_of, rows

CHAIN = {
    "supply": rows("period site product quantity", *((period, "Plant", "tea", 150) for period in (1, 2, 3))),
    "demand": rows("period site product quantity", *((period, "Shop", "tea", 50) for period in (1, 2, 3))),
    "lanes": rows("origin destination unit_cost", ("Plant", "Hub", 1), ("Hub", "Shop", 2)),
    "sites": rows("site capacity", ("Plant", 1e30), ("Hub", 50), ("Shop", 50)),
}
HUB, PLANT, SHOP = range(3)


def raised(name, tables=CHAIN, step="0.01", **settings):
    problem, opening = problem_of(tables, **{"policy": "lookahead", **settings})
    return next(move for move in moves(problem, opening, Fraction(step)) if move.input == name)


def demand(move):
    return move.problem.demand.of(range(3), np.array([SHOP]))[:, 0].tolist()


@pytest.mark.parametrize("factor", ["1.01", "0.99", "1.15", "0.85", "1.00000005"])
def test_halves_are_rounded_up_exactly(factor):
    whole = [*range(2000), 10**7, 10**15 - 50]
    expected = [int((n * Decimal(factor)).quantize(1, ROUND_HALF_UP)) for n in whole]
    assert rounded_half_up(np.array(whole, dtype=float), Fraction(factor)).tolist() == expected


def test_next_demand_is_whatever_the_solve_sees_after_its_first_period():
    assert demand(raised("demand")) == [51, 50, 50]
    assert demand(raised("next demand")) == [50, 51, 51]
    assert demand(raised("next demand", window=2)) == [50, 51, 50]
    assert demand(raised("demand", start=2)) == [50, 51, 50]
    assert raised("next demand", policy="myopic").before == 0


def test_rows_with_one_key_are_rounded_together():
    halves = rows("period site product quantity", *((period, "Shop", "tea", 25) for period in (1, 1, 2, 2, 3, 3)))
    assert demand(raised("demand", CHAIN | {"demand": halves})) == [51, 50, 50]


def test_fractions_are_never_rounded():
    forecast = rows("period site product quantity", (1, "Shop", "tea", 2.5))
    assert demand(raised("demand", CHAIN | {"demand": forecast}))[0] == pytest.approx(2.525)
    assert demand(raised("demand", whole_units=False))[0] == 50.5
    pallets = CHAIN | {"products": rows("product space", ("tea", 0.05))}
    assert raised("destination capacity", pallets).problem.storage.at(0)[SHOP] == 50.5


def test_a_hub_is_an_origin_and_no_limit_stays_no_limit():
    assert raised("origin capacity").problem.storage.at(0).tolist() == [51, 1e30, 50]
    assert raised("destination capacity").problem.storage.at(0).tolist() == [50, 1e30, 51]


def test_a_cost_for_all_sites_moves_only_at_the_chosen_ones():
    costs = rows(
        "site product period holding_cost",
        (None, None, None, 10),
        (None, "tea", 2, 20),
        ("Hub", None, None, 30),
        ("Shop", "tea", 2, 40),
    )
    at_origins, at_destinations = (
        raised(name, CHAIN | {"costs": costs}, "0.5").problem.holding_cost.over(range(2))[:, :, 0].tolist()
        for name in ("holding at origins", "holding at destinations")
    )
    assert at_origins == [[45, 15, 10], [30, 30, 40]]
    assert at_destinations == [[30, 10, 15], [20, 20, 60]]
