"""`frozen` and `steady` in both engines, against every plan of a tiny chain and against each other."""

import random
from itertools import product

import numpy as np
import pytest

from rollplan.models.plan import NoPlanError
from tests.models.trials import ENGINES
from tests.networks import network
from tests.nights import planned, wavering
from tests.projects import rows

PERIODS, MOST = 3, 5
WEIGHTS = np.array([1, 4 / 5, 4 / 6])
EVERY = np.array(list(product(range(MOST + 1), repeat=2 * PERIODS))).reshape(-1, 2, PERIODS)
"""[plan, made or shipped, period]"""


class Chain:
    """A plant with a setup, a truck, and a shop."""

    def __init__(self, seed):
        chance = random.Random(seed)
        self.demand = [[chance.randint(0, 3) for _ in range(PERIODS)] for _ in range(2)]
        self.setup, self.truck, self.holding = chance.randint(0, 9), chance.randint(0, 9), chance.randint(2, 4)
        self.capacity = MOST, chance.choice([2, 3, MOST])

    def tables(self, night):
        return {
            "demand": rows(
                "period site product quantity", *[(t + 1, "shop", "a", q) for t, q in enumerate(self.demand[night])]
            ),
            "lanes": rows("origin destination unit_cost fixed_cost capacity", ("plant", "shop", 2, self.truck, MOST)),
            "production": rows(
                "site process product unit_cost setup_cost capacity",
                ("plant", "make", "a", 3, self.setup, self.capacity[night]),
            ),
            "costs": rows("site holding_cost shortage_cost", ("plant", 1, 0), ("shop", self.holding, 7)),
        }

    def scores(self):
        """On the second night, for every plan: whether it is valid, its shortage and its cost."""
        made, shipped = EVERY[:, 0], EVERY[:, 1]
        plant, shop = np.cumsum(made - shipped, axis=1), np.cumsum(shipped - self.demand[1], axis=1)
        short = (-shop).clip(0)
        cost = 3 * made + self.setup * (made > 0) + 2 * shipped + self.truck * (shipped > 0)
        cost += plant + self.holding * shop.clip(0) + 7 * short
        return ((plant >= 0) & (made <= self.capacity[1])).all(axis=1), short.sum(axis=1), cost.sum(axis=1)


def starts(results):
    found = np.zeros((2, PERIODS))
    for kind, table in enumerate(("production", "shipments")):
        found[kind, results[table]["period"].to_numpy() - 1] = results[table]["quantity"]
    return found


def least(chosen, *figures):
    """Those of the chosen plans that are least by each figure in turn."""
    for figure in figures:
        chosen = chosen & (figure <= figure[chosen].min() + 1e-9)
    return chosen


@pytest.mark.parametrize("seed", range(3))
def test_steady_gives_the_least_change_that_the_budget_allows(seed):
    chain, steady = Chain(seed), (0.1, 0.3)[seed % 2]
    last, (valid, short, cost) = planned(chain.tables(0), gap=0), chain.scores()
    change, served = np.abs(EVERY - starts(last)).sum(axis=1) @ WEIGHTS, least(valid, short)
    best = least(served & (cost <= (1 + steady) * cost[served].min()), change, cost)
    for engine in ENGINES:
        results = planned(chain.tables(1), last, gap=0, steady=steady, engine=engine)
        assert starts(results).tolist() in EVERY[best].tolist()
        solved = results["solves"].row(0, named=True)
        assert solved["status"] == "optimal"
        assert solved["bound"] == pytest.approx(cost[served].min(), rel=1e-5)
        assert solved["objective"] == cost[best][0] == cost[served].min() + solved["steady_cost"]
        assert solved["changed"] == np.abs(starts(results) - starts(last)).sum()


@pytest.mark.parametrize("seed", range(3))
def test_frozen_periods_change_least_and_the_rest_is_the_best(seed):
    chain, frozen = Chain(seed), 1 + seed % 2
    last, (valid, short, cost) = planned(chain.tables(0), gap=0), chain.scores()
    change = np.abs(EVERY - starts(last))[:, :, :frozen].sum(axis=(1, 2))
    best = least(valid, change, short, cost)
    for engine in ENGINES:
        results = planned(chain.tables(1), last, gap=0, frozen=frozen, engine=engine)
        assert starts(results).tolist() in EVERY[best].tolist()
        assert results["solves"]["unfrozen"].item() == change[best][0]


def assert_engines_agree(tables, settings, seed):
    """On a night after one with other quantities. Tells whether both nights have a plan."""
    settings, tonight = settings | {"window": None}, wavering(tables, seed)
    try:
        last, free = planned(tables, **settings), planned(tonight, **settings)["solves"].row(0, named=True)
    except NoPlanError:
        return False
    for option in ({"steady": 0.05}, {"frozen": 1}):
        one, other = (
            planned(tonight, last, each == "tuned", **settings, **option, engine=each)["solves"] for each in ENGINES
        )
        figures = ["objective", "unfrozen", *["shortage"] * (settings["service"] == "first")]
        assert one.select(figures).row(0) == pytest.approx(other.select(figures).row(0), rel=1e-5, abs=1e-4), option
        if "steady" in option:
            assert one["objective"].item() <= 1.05 * free["objective"] + 1e-6
    return True


def test_the_engines_agree_on_a_seeded_network():
    assert assert_engines_agree(*network(2, "lookahead"), 2)
