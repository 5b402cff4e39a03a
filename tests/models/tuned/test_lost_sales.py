"""Lost sales of a fractional demand, in whole units. HiGHS on a plain model, or Pyomo, knows the optimum."""

import numpy as np
import polars as pl
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.assortments import port_depots_and_stores
from benchmarks.retail_habits import lost_sales_of_a_forecast, slow_movers
from rollplan.models.policies import policy_named
from rollplan.models.search import Search
from rollplan.models.step import commit
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.pricing import engine as pricing
from rollplan.models.tuned.pricing.lost_sales import engine as lost_sales
from rollplan.models.tuned.pricing.lost_sales.tiling import Terms, best_tilings
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.relaxation import Relaxation
from tests.models.trials import assert_engines_agree, score, solve
from tests.models.tuned.test_fast_paths import assert_audited, read
from tests.projects import problem_of, rows


def test_a_shelf_loses_the_fraction_that_would_take_a_unit_of_its_own():
    each = np.ones((1, 2))
    tiling = best_tilings(Terms(np.array([[0.6, 1.2]]), 0 * each, each, 3 * each, 0.1 * each, 0.1 * each), 0.0, 1e-9)
    assert tiling.cost[0] == pytest.approx(1.64)
    assert [*tiling.bought[0], *tiling.lost[0]] == pytest.approx([1, 0, 0, 0.2])


def check_shelf(seed):
    random, periods = np.random.default_rng(seed), 5
    demand = (random.exponential(random.choice([0.4, 2, 30]), periods) * (random.random(periods) < 0.85)).round(2)
    need = np.cumsum(demand - random.exponential(1.5, periods).round(1) * (random.random(periods) < 0.25))
    target = random.exponential(2, periods).round(1) * (random.random(periods) < seed % 2 * 0.8)
    buying = np.where(random.random(periods) < 0.7, random.uniform(0, 3, periods), np.inf)
    losing, holding = np.where(demand > 0, random.uniform(0.5, 9, periods), np.inf), random.uniform(0, 0.6, periods)
    penalty = random.uniform(0, 3, periods) * (target > 0)
    terms = Terms(*(each[None] for each in (need, target, buying, losing, holding, holding - penalty)))
    (cost,), (bought,), (lost,) = best_tilings(terms, 0.0, 1e-9)

    # The columns are what is bought, lost, held above the target, and held below it.
    so_far, one = np.tril(np.ones((periods, periods))), np.eye(periods)
    rates = np.r_[buying, losing, holding, holding - penalty]
    upper = np.where(np.isfinite(rates), np.r_[np.full(3 * periods, np.inf), target], 0)
    rates[np.isinf(rates)] = 0
    exact = milp(
        rates,
        constraints=LinearConstraint(np.hstack([so_far, so_far, -one, -one]), need, need),
        integrality=np.arange(4 * periods) < periods,
        bounds=Bounds(0, upper),
        options={"mip_rel_gap": 0},
    )
    stock = np.cumsum(bought + lost) - need
    values = np.r_[bought, lost, np.maximum(0, stock - target), np.minimum(stock, target)]
    assert stock.min() > -1e-9 and (values <= upper).all() and not (bought % 1).any()
    assert cost == pytest.approx(exact.fun, abs=1e-4) and cost == pytest.approx(rates @ values)


def test_a_shelf_gets_its_optimum():
    for seed in range(30):
        check_shelf(seed)


def shops(seed):
    """Two depots and three shops, with a chance of everything that bears on a lost sale."""
    random = np.random.default_rng(seed)

    def maybe(chance):
        return random.random() < chance

    def amount(mean):
        return float(round(random.exponential(mean), random.choice([0, 1, 2])))

    periods, products, depots, stores = range(1, 5), ["tea", "jam"], ["North", "South"], ["A", "B", "C"]
    selling = [(site, item) for site in stores + depots[: maybe(0.4)] for item in products]
    cells, size = [(site, item) for site in stores + depots for item in products], random.choice([0.4, 1.5, 6])
    ways = [("Port", depot) for depot in depots] + [
        (depot, store) for depot in depots for store in stores if maybe(0.7)
    ]
    is_tight, is_dated = maybe(0.4), maybe(0.3)
    lanes = [
        (*way, round(random.uniform(0.1, 2), 2), int(maybe(0.6)), 1 + amount(3 * size) if is_tight else None)
        for way in ways + [("A", "B")] * maybe(0.2)
    ]
    costs = [
        (period, *cell, round(random.uniform(0, 0.6), 2), round(random.uniform(1, 12), 1))
        for cell in cells
        for period in (periods if is_dated else [None])
    ]
    tables = {
        "products": rows("product space", ("tea", 1), ("jam", float(random.choice([0.5, 1, 2])))),
        "demand": rows(
            "period site product quantity", *((t, *cell, 0.05 + amount(size)) for t in periods for cell in selling)
        ),
        "stock": rows("site product quantity", *((*cell, amount(1.5 * size)) for cell in cells)),
        "lanes": rows("origin destination unit_cost lead_time capacity", *lanes),
        "costs": rows("period site product holding_cost shortage_cost", *costs),
        "production": rows(
            "site process product capacity",
            *(("Port", p, p, 1 + amount(size) if maybe(0.3) else 99.0) for p in products),
        ),
    }
    if maybe(0.4):
        guards = ((*cell, amount(size), 0.1 + amount(2)) for cell in cells)
        tables["safety_stock"] = rows("site product quantity penalty", *guards)
    if maybe(0.3):
        supply = ((int(random.integers(2, 5)), *cell, amount(size)) for cell in cells)
        tables["supply"] = rows("period site product quantity", *supply)
    if maybe(0.4):
        rent = 1.5 if maybe(0.5) else None
        tables["sites"] = rows("site capacity overflow_cost", *((s, 1 + size + amount(2 * size), rent) for s in stores))
    service = "first" if seed % 2 else "economic"
    return tables, {"policy": "lookahead", "on_shortage": "lost", "service": service, "gap": 0}


def check_network(tables, settings):
    """No plan beats the optimum, and no bound exceeds it. Tells whether the optimum was proven to 0.1%."""
    problem, opening = problem_of(tables, **settings)
    exact, found = solve(problem, opening, "pyomo"), []
    window = policy_named("lookahead").window(*problem_of(tables, **settings | {"gap": 0.001}))
    found.append(lost_sales.solve(window, Search(keep=found.append)))
    for solution in (plans := list(filter(None, found))):
        assert score(problem, exact).no_worse_than(score(problem, solution))
        assert solution.bound <= exact.objective + 1e-4
        assert solution.shortage_bound <= exact.plan.shortage + 1e-5
    return bool(plans) and plans[-1].status == "optimal"


def test_no_plan_beats_the_optimum_and_no_bound_exceeds_it():
    assert sum(check_network(*shops(seed)) for seed in range(7)) >= 3


def test_with_twins_the_engines_agree():
    assert all(assert_engines_agree(*shops(seed)) for seed in (4, 5, 6))


def test_twins_keep_the_relaxation_from_shipping_fractions():
    """Shipping 0.4 twice would cost 0.8. One unit costs 1, and leaves 0.6 and then 0.2 to hold."""
    tables = {
        "demand": rows("period site product quantity", (1, "Shop", "tea", 0.4), (2, "Shop", "tea", 0.4)),
        "production": rows("site process product unit_cost", ("Shop", "buy", "tea", 1)),
        "costs": rows("holding_cost shortage_cost", (0.1, 3)),
    }
    window = policy_named("lookahead").window(*problem_of(tables, policy="lookahead", on_shortage="lost"))
    plain, tight = (Relaxation(Model(window, True, twins=twins).program, Goal(0, np.inf)) for twins in (False, True))
    assert plain.solve() and tight.solve()
    assert (plain.objective, tight.objective) == pytest.approx((0.8, 1.08))


def test_stores_too_small_for_a_fraction_of_everything_lose_the_cheapest_sales(tmp_path):
    slow_movers(port_depots_and_stores(tmp_path, (2, 4, 40, 30)))
    (tmp_path / "stock.parquet").unlink()
    sites = pl.read_parquet(tmp_path / "sites.parquet")
    sites.with_columns(pl.col("capacity") / 5).write_parquet(tmp_path / "sites.parquet")
    inputs, problem, opening = read(tmp_path, gap=0.03, service="economic")
    solution = lost_sales.solve(policy_named("lookahead").window(problem, opening), Search())
    assert solution.status == "optimal"
    assert_audited(inputs, problem, [commit(problem, opening, solution, 0)])


@pytest.mark.parametrize("service", ["first", "economic"])
@pytest.mark.parametrize("change", [lost_sales_of_a_forecast, slow_movers])
def test_real_assortments_reach_their_gap(tmp_path, change, service):
    change(port_depots_and_stores(tmp_path, (2, 8, 80, 30)))
    inputs, problem, opening = read(tmp_path, gap=0.001, service=service)
    solution, _ = pricing.solve(policy_named("lookahead").window(problem, opening), Search())
    assert solution.status == "optimal" and solution.gap <= 0.001
    assert_audited(inputs, problem, [commit(problem, opening, solution, 0)])
