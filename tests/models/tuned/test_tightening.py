"""No cut and no reformulation removes an optimum. The Pyomo engine, which has none of them, says what that is."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.families import network_design, one_warehouse
from rollplan.data.arrays.problem import build_problem
from rollplan.data.readers import read_project
from rollplan.models.policies.lookahead import window_of
from rollplan.models.tuned.formulation.model import Model
from rollplan.models.tuned.program import Role
from rollplan.models.tuned.solver.branching import branch
from rollplan.models.tuned.solver.first_order import FirstOrder
from rollplan.models.tuned.solver.goal import Goal
from rollplan.models.tuned.switching.first_plan import rounded_up
from rollplan.models.tuned.tightening import links, pegged_bound
from rollplan.models.tuned.tightening.arcs import Arcs
from rollplan.models.tuned.tightening.pegging import Pegging
from rollplan.models.tuned.tightening.prices import priced, priced_bound
from tests.factories import factory
from tests.fixed_costs import FEATURES, fixed_costs
from tests.models.trials import solve
from tests.networks import network
from tests.projects import problem_of, rows

NO_HURRY = Goal(0, math.inf)
SEEDS = range(len(FEATURES) + 7)


def model_of(problem, opening):
    window = window_of(problem, opening)
    return Model(window, problem.rules.on_shortage != "fail", network=window.whole_network(), outlets=False)


@cache
def case(seed):
    """The program, the optimum by the Pyomo engine, and an optimum of the program without its cuts."""
    tables, settings = fixed_costs(seed)
    problem, opening = problem_of(tables, **settings)
    program = model_of(problem, opening).program
    return (
        program,
        solve(problem, opening, "pyomo").objective,
        branch(program.without_implied(), program.whole, NO_HURRY)[0],
    )


def relaxed(program):
    return branch(program, np.zeros(len(program.cost), dtype=bool), NO_HURRY)


def any_solutions(program, seed):
    """Vertices at random costs, with the switches rounded up or chosen."""
    random, plain = np.random.default_rng(seed), program.without_implied()
    for _ in range(3):
        other = replace(plain, cost=random.lognormal(0, 1.5, len(plain.cost)))
        values = branch(other, other.choices, Goal(0.3, math.inf, nodes=1))[0]
        if values is not None:
            yield rounded_up(plain, values)


def traces(pegging):
    """From one period deep to all."""
    trace = pegging.start()
    while trace := pegging.deeper(trace, None, 10**6):
        yield trace


def assert_can_be_pegged(program, values, trace):
    """The pegged program has a solution that adds up to these very values."""
    pegged = Pegging(Arcs(program)).pegged(trace)
    same = pegged.program.with_rows(pegged.joined, values + 1e-5, Role.LIMIT)
    found, cost = relaxed(same.with_rows(-pegged.joined, 1e-5 - values, Role.LIMIT))
    assert found is not None
    assert cost == pytest.approx(program.value(values), abs=0.05)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cuts_and_the_links_keep_an_optimum(seed, monkeypatch):
    program, optimum, values = case(seed)
    assert program.value(values) == pytest.approx(optimum)
    assert not program.excess(values).any()
    monkeypatch.setattr(links, "_NEAR", math.inf)
    monkeypatch.setattr(links, "_TIGHTER", 1)
    linked = links.with_links(Arcs(program))
    assert len(linked.role) > len(program.role)
    within = replace(linked, upper=program.ceiling.clip(program.lower, program.upper))
    assert within.value(branch(within, within.whole, NO_HURRY)[0]) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_plan_can_be_pegged_at_every_depth(seed):
    program, optimum, values = case(seed)
    pegging = Pegging(Arcs(program))
    for trace in traces(pegging):
        assert_can_be_pegged(program, values, trace)
        assert relaxed(pegging.pegged(trace).program)[1] <= optimum + 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_any_prices_give_a_true_bound_and_the_first_order_ones_give_the_relaxation(seed):
    program, optimum, _ = case(seed)
    relaxation, arcs = FirstOrder(program), Arcs(program)
    relaxation.converge(NO_HURRY, 6000, 1e-6)
    assert priced_bound(program, relaxation.duals, NO_HURRY) == pytest.approx(relaxed(program)[1], rel=0.01)
    wrong = relaxation.duals * np.random.default_rng(seed).normal(1, 1, len(program.role))
    for duals in relaxation.duals, wrong:
        assert priced_bound(program, duals, NO_HURRY) <= optimum + 1e-6
        loose = Arcs(priced(program, pegged_bound.shared_limits(arcs), duals))
        assert all(each.program.value(at) <= optimum + 1e-6 for each, at in pegged_bound.pegged_optima(loose, NO_HURRY))


@pytest.mark.parametrize("draw", [factory, lambda seed: network(seed, "lookahead")], ids=["factory", "network"])
def test_poor_plans_of_any_network_keep_to_the_cuts_and_can_be_pegged(draw):
    pegged = 0
    for seed in range(10, 50):
        tables, settings = draw(seed)
        program = model_of(*problem_of(tables, **settings | {"whole_units": False})).program
        for values in any_solutions(program, seed) if program.switches.any() else ():
            assert not program.excess(values).any()
            for trace in list(traces(Pegging(Arcs(program))))[-1:]:
                assert_can_be_pegged(program, values, trace)
                pegged += 1
    assert pegged > 30


@pytest.mark.parametrize("on_shortage", ["fail", "backlog", "lost"])
@pytest.mark.parametrize("features", [["opening_stock", "lead_times"], ["fractions", "opening_stock"]])
def test_poor_plans_keep_to_the_rounding_of_trucks(features, on_shortage):
    tables, settings = fixed_costs(1, ["containers", *features], on_shortage=on_shortage)
    model = model_of(*problem_of(tables, **settings))
    assert model.rows["cover_trucks_2"].size
    assert [model.program.excess(values).any() for values in any_solutions(model.program, 0)] == [False] * 3


def test_a_need_of_two_trucks_and_a_bit_is_bounded_by_three():
    tables = {
        "demand": rows("period site product quantity", (1, "shop", "tea", 0), (2, "shop", "tea", 23)),
        "production": rows("site process product", ("plant", "tea", "tea")),
        "lanes": rows("origin destination unit_cost container_size container_cost", ("plant", "shop", 0, 10, 100)),
    }
    program = model_of(*problem_of(tables, policy="lookahead", on_shortage="fail")).program
    assert [relaxed(each)[1] for each in (program.without_implied(), program)] == pytest.approx([230, 300])


def test_pegging_is_traced_further_until_it_gives_the_optimum_of_a_warehouse_and_its_retailers(tmp_path, monkeypatch):
    problem, opening = build_problem(read_project(one_warehouse(tmp_path, 4, 9), {"gap": 0}))
    program, optimum = model_of(problem, opening).program, solve(problem, opening, "pyomo").objective
    monkeypatch.setattr(pegged_bound, "_FIRST_SHARES", 0)
    monkeypatch.setattr(pegged_bound, "_LEAST_DEPTH", 1)
    bounds = [each.program.value(at) for each, at in pegged_bound.pegged_optima(Arcs(program), NO_HURRY)]
    assert max(bounds[0], relaxed(program)[1]) < 0.99 * optimum
    assert bounds[-1] == pytest.approx(optimum)


def test_the_links_raise_the_bound_of_a_network_design(tmp_path):
    problem, opening = build_problem(read_project(network_design(tmp_path, 6, 16, 14), {"gap": 0}))
    program, optimum = model_of(problem, opening).program, solve(problem, opening, "pyomo").objective
    assert 1.01 * relaxed(program)[1] < relaxed(links.with_links(Arcs(program)))[1] <= optimum + 1e-6
