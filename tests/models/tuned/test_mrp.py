"""The sweeps are for large factories. Here they get small ones too, where HiGHS proves the optimum."""

import time

import polars as pl
import pytest

from benchmarks import factories
from rollplan.data.arrays.problem import build_problem
from rollplan.models.costs import objective
from rollplan.models.plan import Solution
from rollplan.models.policies.lookahead import window_of
from rollplan.models.search import Search
from rollplan.models.step import commit
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.formulation.totals import in_running_totals
from rollplan.models.tuned.known import values_of
from rollplan.models.tuned.mrp import engine as mrp
from rollplan.models.tuned.mrp.factory import Factory
from rollplan.models.tuned.mrp.negotiation import Negotiation
from rollplan.models.tuned.solver.goal import Best, Goal
from rollplan.models.tuned.solver.lazy_rows import rising_bounds
from tests.factories import factory, plain_factory
from tests.models.factory_truth import net_level_by_level
from tests.models.trials import score, solve
from tests.models.tuned.test_fast_paths import assert_audited, read
from tests.projects import inputs_of, problem_of, rows

SEEDS = 0, 1, 2, 3, 4, 6, 7, 8


def swept(problem, opening):
    return mrp.solve(window_of(problem, opening), Search(time.monotonic() + 60))


def check(tables, settings):
    """The sweeps' score and the optimum's, or None if they found no plan."""
    inputs = inputs_of(tables, **settings)
    problem, opening = build_problem(inputs)
    if (found := swept(problem, opening)) is None:
        return None
    assert_audited(inputs, problem, [commit(problem, opening, found, 0)])
    best = solve(problem, opening, "tuned")
    assert score(problem, best).no_worse_than(score(problem, found))
    assert found.bound <= best.objective + 1e-6 * (1 + best.objective)
    return score(problem, found), score(problem, best)


def test_plans_pass_the_audit_and_bounds_hold_and_most_serve_all_that_can_be_served():
    scores = [pair for seed in SEEDS if (pair := check(*factory(seed, window=None)))]
    assert len(scores) >= 0.6 * len(SEEDS)
    assert sum(found.shortage <= best.shortage + 1e-6 for found, best in scores) >= 0.7 * len(scores)


@pytest.mark.parametrize("start", ["promises", "lot for lot"])
@pytest.mark.parametrize("seed", range(2))
def test_with_no_limits_both_starts_are_textbook_mrp(seed, start):
    tables, settings = plain_factory(seed)
    problem, opening = problem_of(tables, **settings)
    negotiation = Negotiation(Factory(window_of(problem, opening)))
    is_promised = start == "promises"
    assert is_promised or negotiation.start_lot_for_lot()
    made = next(negotiation.from_promises() if is_promised else negotiation.sweeps()).made
    started = {(t + 1, problem.processes.name[j]): made[t, j] for t, j in zip(*made.nonzero(), strict=True)}
    assert started == pytest.approx(net_level_by_level(tables))


def test_the_bound_counts_whole_packs_on_every_level():
    """15 crates are 2 packs of 12. They take 48 slats, which come in 50s: 24 × 1 + 50 × 10."""
    tables = {
        "demand": rows("period site product quantity", *[(period, "works", "crate", 5) for period in (1, 2, 3)]),
        "production": rows(
            "site process product unit_cost multiple",
            ("works", "crate", "crate", 1, 12),
            ("works", "slat", "slat", 10, 50),
        ),
        "components": rows("process product quantity", ("crate", "slat", 2)),
    }
    model = Model(window_of(*problem_of(tables, policy="lookahead")), may_be_short=False)
    assert list(rising_bounds(in_running_totals(model), Goal(0, time.monotonic() + 60)))[-1] == pytest.approx(524)


def test_a_deep_factory_is_planned_within_a_percent(tmp_path):
    inputs, problem, opening = read(factories.factory(tmp_path, 120), gap=0.01)
    found = solve(problem, opening, "tuned")
    assert (found.status, found.plan.shortage) == ("optimal", 0)
    assert 0 < found.gap <= 0.01
    assert_audited(inputs, problem, [commit(problem, opening, found, 0)])


@pytest.mark.parametrize("on_shortage", ["backlog", "lost"])
def test_a_factory_that_lacks_components_at_first_catches_up_and_hands_its_plan_on(tmp_path, on_shortage):
    inputs, problem, opening = read(factories.factory(tmp_path, 100, stock=0.7), on_shortage=on_shortage)
    window = window_of(problem, opening)
    plan = next(Negotiation(Factory(window)).from_promises())
    assert_audited(
        inputs, problem, [commit(problem, opening, Solution(plan, objective(window, plan), 0, "time_limit"), 0)]
    )
    assert plan.shortage > 0
    assert plan.served.sum() > 0.9 * problem.demand.quantity.sum()

    model, goal = Model(window, may_be_short=True), Goal(0, time.monotonic() + 60)
    best = Best(model.program, goal)
    assert best.offer(values_of(model, plan, goal))
    assert model.program.service @ best.values <= plan.shortage + 1e-6


def with_safety_stock(folder):
    stock = pl.read_parquet(folder / "stock.parquet").filter(site="Plant")
    stock.with_columns(pl.col("quantity") // 2, penalty=5.0).write_parquet(folder / "safety_stock.parquet")


def with_rush_suppliers(folder):
    usual = pl.read_parquet(folder / "production.parquet")
    rush = usual.tail(30).with_columns(pl.col("unit_cost") * 30, process="rush " + pl.col("process"), lead_time=1)
    pl.concat([usual, rush], how="vertical_relaxed").write_parquet(folder / "production.parquet")


@pytest.mark.parametrize(("change", "gap"), [(with_safety_stock, 0.1), (with_rush_suppliers, 0.02)])
def test_neither_safety_stock_nor_a_dear_supplier_takes_from_the_demand(tmp_path, change, gap):
    change(factories.factory(tmp_path, 120))
    inputs, problem, opening = read(tmp_path, gap=gap)
    found = swept(problem, opening)
    assert_audited(inputs, problem, [commit(problem, opening, found, 0)])
    assert (found.status, found.plan.shortage) == ("optimal", 0)
