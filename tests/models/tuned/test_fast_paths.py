"""Networks large enough for the estimate, the exchanges and the search of regions, against HiGHS on the plain model."""

import time
from contextlib import suppress
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import polars as pl
import pytest
from scipy.sparse import csc_array

from benchmarks.baselines import plain_lookahead_relaxation, plain_relaxation
from benchmarks.networks import HABITS, SIZES, depots_and_markets, full_lanes, trucks_and_setups
from rollplan.checks.audit import audit
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.results import step_rows
from rollplan.data.readers import read_project
from rollplan.models.policies import lookahead, two_stage
from rollplan.models.rolling import advance, roll
from rollplan.models.search import Search
from rollplan.models.tuned import engine
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.program import Start
from rollplan.models.tuned.solver import optimum, parts, shortage
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.solver.relaxation import Relaxation
from rollplan.models.tuned.switching import search
from tests.models.trials import score, solve

NO_HURRY = Goal(1e-4, float("inf"))


class DeadEndError(Exception):
    pass


def read(folder, **settings):
    inputs = read_project(folder, settings)
    return inputs, *build_problem(inputs)


def assert_audited(inputs, problem, steps):
    tables = [step_rows(problem, inputs.calendar, step) for step in steps]
    results = {name: pl.concat(table[name] for table in tables) for name in tables[0]}
    assert not [finding.detail for finding in audit(inputs, results) if not finding.passed]


@pytest.fixture
def without_prices(monkeypatch):
    monkeypatch.setattr(engine, "takes_prices", lambda *_: False)


def test_the_gap_is_closed_with_no_branching_and_its_bound_is_the_plain_relaxation(
    tmp_path, monkeypatch, without_prices
):
    monkeypatch.delattr(optimum, "_branch_on_all")
    monkeypatch.delattr(optimum, "search_nearby")
    _, problem, opening = read(depots_and_markets(tmp_path, SIZES["S"]))
    step = advance(problem, opening)
    assert step.bound == pytest.approx(plain_relaxation(two_stage.window_of(problem, opening), 600).objective, rel=1e-7)
    assert 0 < step.gap <= 1e-4


@pytest.mark.parametrize("habit", HABITS)
def test_other_habits_give_valid_plans_within_the_gap(tmp_path, habit):
    gap = 0.01 if habit == "lumpy demand" else 3e-4
    inputs, problem, opening = read(depots_and_markets(tmp_path, SIZES["S"], 2, habit=habit), gap=gap)
    steps = list(roll(problem, opening))
    assert all(step.status == "optimal" and step.gap <= gap for step in steps)
    assert_audited(inputs, problem, steps)


def test_shortage_is_no_more_than_supply_forces(tmp_path):
    _, problem, opening = read(depots_and_markets(tmp_path, SIZES["S"], habit="shortage"))
    lacking = np.maximum(0, problem.demand.by_product(0) - problem.supply.by_product(0)).sum()
    assert advance(problem, opening).plan.shortage == lacking > 0


def test_the_estimate_keeps_few_columns_and_the_optimum_over_several_periods(tmp_path):
    folder = depots_and_markets(tmp_path, (6, 30, 8), periods=7)
    pl.read_parquet(folder / "demand.parquet").filter(pl.col("period") < 8).write_parquet(folder / "demand.parquet")
    window = lookahead.window_of(*read(folder, policy="lookahead")[1:])
    model = Model(window, may_be_short=False)
    program = engine.with_estimate(model, model.program, NO_HURRY)
    relaxation = Relaxation(program, NO_HURRY)
    assert np.mean(program.start == Start.BETWEEN) < 0.3
    assert relaxation.solve()
    assert relaxation.objective == pytest.approx(plain_lookahead_relaxation(window, 600).objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_estimate_still_gives_the_optimum(tmp_path, seed):
    window = two_stage.window_of(*read(depots_and_markets(tmp_path, (5, 20, 6), seed=seed))[1:])
    program = Model(window, may_be_short=False).program
    places = [Start.LOWER, Start.BETWEEN, Start.UPPER]
    guess = np.random.default_rng(seed).choice(places, len(program.cost), p=[0.8, 0.1, 0.1])
    relaxation = Relaxation(replace(program, start=guess.astype(np.int8)), NO_HURRY)
    assert relaxation.solve()
    assert relaxation.objective == pytest.approx(plain_relaxation(window, 600).objective, rel=1e-7)


def test_the_same_input_gives_the_same_plan(tmp_path):
    _, problem, opening = read(depots_and_markets(tmp_path, SIZES["S"], 2))
    one, other = ([step.plan.stock.tobytes() for step in roll(problem, opening)] for _ in range(2))
    assert one == other


def test_products_that_share_nothing_are_solved_apart_to_the_same_optimum(tmp_path, without_prices):
    folder = depots_and_markets(tmp_path, (10, 50, 30))
    pl.read_parquet(folder / "sites.parquet").with_columns(capacity=1e9).write_parquet(folder / "sites.parquet")
    plain = plain_relaxation(two_stage.window_of(*read(folder)[1:]), 600)
    (folder / "sites.parquet").unlink()
    _, problem, opening = read(folder)
    assert len(parts.split(Model(two_stage.window_of(problem, opening), may_be_short=False).program)) > 1
    assert advance(problem, opening).objective == pytest.approx(plain.objective, rel=1e-7)


def test_full_lanes_often_get_whole_units_by_diving_alone(tmp_path, monkeypatch):
    """A dive can meet a dead end, and which networks it does so on changes with the vertex that it starts from."""
    monkeypatch.setattr(optimum, "round_with_margins", lambda *_: None)
    monkeypatch.setattr(optimum, "_branch_on_all", Mock(side_effect=DeadEndError))
    monkeypatch.setattr(optimum, "search_nearby", Mock(side_effect=DeadEndError))
    planned = 0
    for seed in range(8):
        folder = full_lanes(tmp_path / str(seed), seed=seed, plants=2, hubs=2, shops=4, products=4, periods=4)
        inputs, problem, opening = read(folder, gap=0.01)
        with suppress(DeadEndError):
            step, other = advance(problem, opening), solve(problem, opening, "pyomo")
            assert step.status == "optimal" and step.gap > 0
            assert step.bound <= other.objective and other.bound <= step.objective
            assert_audited(inputs, problem, [step])
            planned += 1
    assert planned >= 3


def test_a_column_in_no_row_is_left_at_rest_by_every_method(tmp_path, monkeypatch):
    """A setup that has been settled is one, once the rows that it implies are gone."""
    _, problem, opening = read(full_lanes(tmp_path, plants=2, hubs=2, shops=4, products=4, periods=4))
    program = Model(lookahead.window_of(problem, opening), may_be_short=True).program
    count, goal = len(program.cost), Goal(0.01, float("inf"))
    padded = program.part(np.arange(len(program.role)), np.r_[0, np.arange(count), 0])
    is_own = np.r_[0, np.ones(count), 0]
    padded = replace(padded, matrix=csc_array(padded.matrix * is_own), cost=padded.cost * is_own + 1 - is_own)
    padded.matrix.eliminate_zeros()
    assert list(padded.balance_at("first")) == [-1, *program.balance_at("first"), -1]
    assert list(padded.balance_at("last")) == [-1, *program.balance_at("last"), -1]
    for _ in ("with margins", "by diving"):
        best = optimum.optimise(padded, goal)
        assert best.is_proven and not best.values[[0, -1]].any()
        assert not program.excess(best.values[1:-1]).any()
        monkeypatch.setattr(optimum, "round_with_margins", lambda *_: None)


def test_a_plan_kept_in_the_search_for_least_shortage_has_a_true_bound_on_its_cost(tmp_path, monkeypatch):
    folder = full_lanes(tmp_path, line=0.3, plants=1, hubs=1, shops=2, products=3, periods=3)
    _, problem, opening = read(folder, gap=0)
    exact, kept = solve(problem, opening, "pyomo"), []
    monkeypatch.setattr(shortage, "SMALL", 0)
    lookahead.POLICY.solve(problem, opening, Search(time.monotonic() + 600, kept.append))
    _standstill, first, *_ = kept
    assert first.plan.shortage > exact.plan.shortage >= first.shortage_bound > 0
    assert 0 < first.bound <= min(first.objective, exact.objective)


def test_the_search_of_regions_is_repeatable_and_keeps_its_gap_to_the_pyomo_optimum(tmp_path, monkeypatch):
    folder = trucks_and_setups(tmp_path, plants=1, hubs=1, shops=3, products=2, periods=5)
    _, problem, opening = read(folder, gap=0)
    exact = score(problem, solve(problem, opening, "pyomo"))
    monkeypatch.setattr(search, "_FEW_SWITCHES", 0)
    inputs, problem, opening = read(folder, gap=0.02)
    step, again = advance(problem, opening), advance(problem, opening)
    assert step.plan.shortage == pytest.approx(exact.shortage)
    assert step.bound - 1e-6 <= exact.cost <= step.objective + 1e-6 <= exact.cost * 1.021
    assert np.array_equal(step.plan.stock, again.plan.stock)
    assert_audited(inputs, problem, [step])
