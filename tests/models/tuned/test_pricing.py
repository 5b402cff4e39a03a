"""Prices are for large networks. Here they get small ones, where Pyomo knows the optimum."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.assortments import port_depots_and_stores
from benchmarks.retail_baseline import plain_retail_relaxation
from rollplan.models.plan import NoPlanError
from rollplan.models.policies import policy_named
from rollplan.models.rolling import advance
from rollplan.models.search import Search
from rollplan.models.tuned import engine
from rollplan.models.tuned.pricing import engine as pricing
from rollplan.models.tuned.pricing import reach
from tests.models.trials import assert_engines_agree, assert_valid, score, solve
from tests.models.tuned.test_fast_paths import assert_audited, read
from tests.networks import network, sparse_network
from tests.projects import problem_of

DRAWS = {
    "two-stage": lambda seed: network(seed, "two-stage"),
    "lookahead": lambda seed: network(seed, "lookahead"),
    "sparse": sparse_network,
}


@pytest.fixture
def all_by_prices(monkeypatch):
    monkeypatch.setattr(reach, "_LARGE", 0)
    monkeypatch.setattr(reach, "_LARGE_WITH_SWITCHES", 0)


@pytest.fixture
def by_prices_alone(monkeypatch):
    monkeypatch.delattr(engine, "_solve_widening")


@pytest.mark.parametrize("draw", DRAWS)
def test_no_plan_from_prices_beats_the_optimum_and_no_bound_exceeds_it(all_by_prices, draw):
    planned = 0
    for seed in range(40):
        problem, opening = problem_of((drawn := DRAWS[draw](seed))[0], **drawn[1])
        window = policy_named(problem.rules.policy).window(problem, opening)
        if not reach.takes_prices(problem, len(window.periods), 1, 1):
            continue
        exact, found = solve(problem, opening, "pyomo"), []
        try:
            found.append(pricing.solve(window, Search(keep=found.append))[0])
        except NoPlanError:
            assert exact is None, seed
        for solution in filter(None, found):
            planned += 1
            assert score(problem, exact).no_worse_than(score(problem, solution)), seed
            assert solution.bound <= exact.objective + 1e-6, seed
            assert solution.shortage_bound <= exact.plan.shortage + 1e-6, seed
    assert planned > 20


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize("seed", range(40, 55))
def test_after_prices_the_engines_agree_and_the_plan_passes_the_audit(all_by_prices, draw, seed):
    tables, settings = DRAWS[draw](seed)
    assert assert_engines_agree(tables, settings) == bool(assert_valid(tables, settings))


def test_real_assortments_reach_their_gap_beside_the_plain_relaxation_and_repeat(tmp_path, by_prices_alone):
    folder = port_depots_and_stores(tmp_path, (2, 10, 100, 30))
    inputs, problem, opening = read(folder, gap=0.002)
    step, again = advance(problem, opening), advance(problem, opening)
    assert step.status == "optimal" and not step.plan.shortage
    assert step.bound <= plain_retail_relaxation(folder, 600).objective * (1 + 1e-6)
    assert step.objective <= step.bound * 1.002
    assert np.array_equal(step.plan.stock, again.plan.stock)
    assert_audited(inputs, problem, [step])


def narrowed(folder):
    lanes = port_depots_and_stores(folder, (2, 6, 60, 25)) / "lanes.parquet"
    pl.read_parquet(lanes).with_columns(pl.col("capacity") * 0.6).write_parquet(lanes)
    return folder


def test_the_bound_on_a_shortage_that_the_lanes_cause_is_true_and_close(tmp_path):
    _, problem, opening = read(narrowed(tmp_path), gap=0.01, whole_units=False, on_shortage="lost")
    window = policy_named("lookahead").window(problem, opening)
    priced, _ = pricing.solve(window, Search())
    exact = replace(window, problem=replace(problem, rules=replace(problem.rules, gap=0)))
    least = engine._solve_widening(exact, True, Search(), np.inf)[1].shortage_bound
    assert 0.97 * least <= priced.shortage_bound <= least + 1e-6 <= priced.plan.shortage + 2e-6 <= 1.03 * least


def test_prices_prove_that_narrow_lanes_leave_no_plan(tmp_path, by_prices_alone):
    _, problem, opening = read(narrowed(tmp_path), on_shortage="fail")
    with pytest.raises(NoPlanError):
        engine.solve(policy_named("lookahead").window(problem, opening), Search())
