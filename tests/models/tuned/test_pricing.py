"""Prices are for large networks. Here they get small ones, where Pyomo knows the optimum."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.assortments import port_depots_and_stores
from benchmarks.retail_baseline import plain_retail_relaxation
from benchmarks.retail_habits import lost_sales_of_a_forecast, minimum_loads, narrow_lanes, packs_and_co_products
from rollplan.models.plan import NoPlanError
from rollplan.models.policies import policy_named
from rollplan.models.rolling import advance
from rollplan.models.search import Search
from rollplan.models.step import commit
from rollplan.models.tuned import engine
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.pricing import engine as pricing
from rollplan.models.tuned.pricing import reach, sweeps
from rollplan.models.tuned.pricing.flows import Flows
from rollplan.models.tuned.pricing.prices import Prices
from rollplan.models.tuned.pricing.runs import within_limits
from tests.models.trials import assert_engines_agree, assert_valid, score, solve
from tests.models.tuned.test_fast_paths import assert_audited, read
from tests.networks import network, sparse_network
from tests.projects import problem_of, rows
from tests.shops import shop

SEEDS = 14
DRAWS = {
    "two-stage": lambda seed: network(seed, "two-stage"),
    "lookahead": lambda seed: network(seed, "lookahead"),
    "sparse": sparse_network,
    "lost": lambda seed: network(seed, "lookahead", on_shortage="lost", whole_units=True),
}


@pytest.fixture
def all_by_prices(monkeypatch):
    monkeypatch.setattr(reach, "_LARGE", 1)
    monkeypatch.setattr(reach, "_LARGE_AND_LUMPY", 1)


@pytest.fixture
def by_prices_alone(monkeypatch):
    monkeypatch.delattr(engine, "_solve_widening")


def assert_prices_are_true(tables, settings):
    """No plan of theirs beats the optimum, and no bound exceeds it. Counts their plans."""
    problem, opening = problem_of(tables, **settings)
    window = policy_named(problem.rules.policy).window(problem, opening)
    if not window.network.cell.size:
        return 0
    exact, found = solve(problem, opening, "pyomo"), []
    try:
        found.append(pricing.solve(window, Search(keep=found.append))[0])
    except NoPlanError:
        assert exact is None
    for solution in (plans := list(filter(None, found))):
        assert score(problem, exact).no_worse_than(score(problem, solution))
        assert solution.bound <= exact.objective + 1e-6
        assert solution.shortage_bound <= exact.plan.shortage + 1e-6
    return len(plans)


@pytest.mark.parametrize("draw", DRAWS)
def test_no_plan_from_prices_beats_the_optimum_and_no_bound_exceeds_it(all_by_prices, draw):
    assert sum(assert_prices_are_true(*DRAWS[draw](seed)) for seed in range(SEEDS)) > SEEDS / 2


def lone_shop(demand, stock, **tables):
    return {
        "demand": rows("period site product quantity", *((t, "Shop", "tea", d) for t, d in enumerate(demand, 1))),
        "stock": rows("site product quantity", ("Shop", "tea", stock), ("Depot", "tea", 1)),
        "lanes": rows("origin destination unit_cost", ("Depot", "Shop", 1)),
        "costs": rows("holding_cost shortage_cost", (1, 3)),
    } | tables


def safety(quantity):
    return rows("site product quantity penalty", ("Shop", "tea", quantity, 20))


HELD_BACK = {
    "seed 371": DRAWS["lost"](371),
    "for a safety stock": (lone_shop([8], 10, safety_stock=safety(5.5)), {"service": "economic"}),
    "by losing a sale early": (lone_shop([5, 10], 10, safety_stock=safety(7.5)), {"on_shortage": "lost"}),
    "up to the room, for a dearer sale": (
        lone_shop(
            [10, 10],
            10,
            sites=rows("site capacity", ("Shop", 3.5)),
            costs=rows("period holding_cost shortage_cost", (1, 1, 3), (2, 1, 30)),
        ),
        {"on_shortage": "lost"},
    ),
    "to ship later": (
        lone_shop(
            [1, 0.5],
            1,
            supply=rows("period site product quantity", (2, "Shop", "tea", 0.5)),
            lanes=rows("origin destination unit_cost", ("Shop", "Fair", 1)),
            firm_shipments=rows("period origin destination product quantity", (2, "Shop", "Fair", "tea", 1)),
        ),
        {},
    ),
}


@pytest.mark.parametrize("why", HELD_BACK)
def test_bounds_allow_for_a_site_that_holds_back_a_fraction_of_a_unit(why):
    tables, settings = HELD_BACK[why]
    assert assert_prices_are_true(tables, {"policy": "lookahead", "gap": 0} | settings)


@pytest.mark.parametrize("draw", DRAWS)
def test_after_prices_the_engines_agree(all_by_prices, draw):
    assert sum(assert_engines_agree(*DRAWS[draw](seed)) for seed in range(40, 48)) > 2


@pytest.mark.parametrize("draw", DRAWS)
def test_plans_from_prices_pass_the_audit(all_by_prices, monkeypatch, draw):
    by_prices, plans = pricing.solve, []

    def as_the_last_word(window, search):
        plans.append(by_prices(window, search)[0])
        return plans[-1], True

    monkeypatch.setattr(pricing, "solve", as_the_last_word)
    for seed in range(50, 50 + SEEDS):
        assert_valid(*DRAWS[draw](seed))
    assert len([plan for plan in plans if plan]) > SEEDS / 2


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
    narrow_lanes(port_depots_and_stores(folder, (2, 6, 60, 25)))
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


@pytest.mark.parametrize("change", [minimum_loads, packs_and_co_products, lost_sales_of_a_forecast])
def test_what_is_no_network_flow_still_gets_a_good_plan_from_prices(tmp_path, change):
    change(port_depots_and_stores(tmp_path, (2, 10, 100, 30)))
    inputs, problem, opening = read(tmp_path, gap=0.002)
    solution, _ = pricing.solve(policy_named("lookahead").window(problem, opening), Search())
    assert solution.gap < 0.05
    assert solution.plan.shortage - solution.shortage_bound < 0.01 * solution.plan.served.sum()
    assert_audited(inputs, problem, [commit(problem, opening, solution, 0)])


def test_runs_keep_up_with_fractions_and_a_full_line_rounds_up_the_largest():
    tables = shop(range(1, 6)) | {
        "production": rows("site process product resource", *(("Depot", name, "tea", "line") for name in "abc")),
        "resources": rows("resource period capacity", ("line", None, 9), ("line", 1, 2)),
    }
    window = policy_named("lookahead").window(*problem_of(tables, policy="lookahead"))
    wanted = np.array([[0.4, 0.3, 0.9], *[[0.4, 0, 0]] * 4])
    assert within_limits(window, wanted).T.tolist() == [[1, 0, 1, 0, 0], [0, 1, 0, 0, 0], [1, 0, 0, 0, 0]]


def test_prices_settle_on_two_threads_under_a_deep_shortage(tmp_path, monkeypatch):
    monkeypatch.setattr(sweeps, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(sweeps, "_BATCHES", 1)
    narrow_lanes(port_depots_and_stores(tmp_path, (3, 30, 400, 80)))
    flows = Flows(Model(policy_named("lookahead").window(*read(tmp_path)[1:]), may_be_short=True).program)
    prices = Prices(flows)
    rate = prices.per_shortage = 4 * prices.dearest
    assert prices.start()
    prices.settle(40, 1.0, lambda: False)
    weighted = (flows.arcs.cost + rate * flows.arcs.shortage) @ prices.basis.flow
    assert prices.bound(prices.basis, prices.price, 1, rate) == pytest.approx(weighted, rel=0.01)
