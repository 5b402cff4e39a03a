"""What a limit is said to be worth, against a second solve by the Pyomo engine with the limit one unit higher."""

from dataclasses import replace

import numpy as np
import pytest

from rollplan.models.arrays import Layer
from rollplan.models.limits import capacities
from rollplan.models.reasons import worth
from rollplan.models.rolling import advance
from tests.models.trials import solve
from tests.projects import problem_of, rows

CELL = "period site product quantity"


def eased(problem, kind, period, limit, more=1.0):
    def raised(rates):
        layer = Layer(np.array([period]), (np.array([limit]),), rates.at(period)[[limit]] + more)
        return replace(rates, layers=(*rates.layers, layer))

    if kind == "lane":
        return replace(problem, lanes=replace(problem.lanes, capacity=raised(problem.lanes.capacity)))
    if kind == "process":
        return replace(problem, processes=replace(problem.processes, capacity=raised(problem.processes.capacity)))
    field = "storage" if kind == "storage" else "resource_capacity"
    return replace(problem, **{field: raised(getattr(problem, field))})


def tight_network(seed, setup_cost=None):
    draw = np.random.default_rng(seed)

    def some(low, high):
        return round(float(draw.uniform(low, high)), 2)

    ends = [("Plant", "Hub"), ("Hub", "A"), ("Hub", "B"), ("Plant", "B")]
    return {
        "demand": rows(CELL, *[(t, s, k, some(2, 7 * t)) for t in (1, 2, 3) for s in "AB" for k in "xy"]),
        "products": rows("product space", ("x", 1), ("y", 2)),
        "lanes": rows("origin destination unit_cost capacity", *[(*end, some(1, 5), some(15, 40)) for end in ends]),
        "sites": rows("site capacity", *[(site, some(1, 6)) for site in ("Plant", "Hub", "A", "B")]),
        "costs": rows("site holding_cost shortage_cost", *[(s, some(0.1, 1), some(8, 30)) for s in ("Hub", "A", "B")]),
        "production": rows(
            "site process product unit_cost capacity resource setup_cost",
            *[("Plant", f"make {k}", k, some(1, 3), some(14, 22), "line", setup_cost) for k in "xy"],
        ),
        "resources": rows("resource capacity", ("line", some(26, 40))),
    }


def figures(problem, opening):
    solution = solve(problem, opening, "pyomo")
    return np.array([solution.plan.shortage, solution.objective])


def assert_worth_matches_second_solves(problem, opening):
    found = advance(replace(problem, explains=True), opening).worth
    base, valued = figures(problem, opening), 0
    for kind, limits in capacities(problem, problem.committed).items():
        for period, limit in np.argwhere(np.isfinite(limits)):
            said = found[kind].shortage_avoided[period, limit], found[kind].cost_saved[period, limit]
            assert said == pytest.approx(base - figures(eased(problem, kind, period, limit), opening), abs=1e-4)
            valued += any(said)
    assert valued


@pytest.mark.parametrize(
    ("seed", "settings"),
    [(0, {}), (1, {"on_shortage": "lost"}), (2, {"service": "economic"}), (3, {"engine": "pyomo"})],
)
def test_worth_is_the_difference_that_a_second_solve_finds(seed, settings):
    assert_worth_matches_second_solves(
        *problem_of(tight_network(seed), policy="lookahead", whole_units=False, gap=0, **settings)
    )


def test_with_integers_worth_holds_while_the_setups_stay():
    problem, opening = problem_of(tight_network(4, setup_cost=0.5), policy="lookahead", whole_units=False, gap=0)
    assert_worth_matches_second_solves(problem, opening)


def test_a_full_truck_takes_one_more_unit_at_its_share_of_another():
    tables = {
        "supply": rows(CELL, (1, "Plant", "x", 100)),
        "demand": rows(CELL, (1, "Shop", "x", 30)),
        "lanes": rows(
            "origin destination unit_cost capacity container_size container_cost", ("Plant", "Shop", 1, 20, 10, 50)
        ),
    }
    problem, opening = problem_of(tables, policy="lookahead")
    lane = advance(replace(problem, explains=True), opening).worth["lane"]
    assert (lane.shortage_avoided[0, 0], lane.cost_saved[0, 0]) == pytest.approx((1, -1 - 50 / 10))


@pytest.mark.parametrize("scarce", [False, True])
def test_on_a_large_model_worth_is_the_rate_of_the_first_fraction(monkeypatch, scarce):
    monkeypatch.setattr(worth, "_AFFORDABLE", 0)
    tables = tight_network(5)
    if not scarce:
        tables["production"] += rows(
            "site process product unit_cost", *[(s, f"buy {k}", k, 60) for s in "AB" for k in "xy"]
        )
    problem, opening = problem_of(tables, policy="lookahead", whole_units=False, gap=0)
    found, base = advance(replace(problem, explains=True), opening).worth, figures(problem, opening)
    assert (base[0] > 0) == scarce
    valued = [(kind, *cell) for kind in found for cell in np.argwhere(found[kind].cost_saved != 0)]
    assert valued
    for kind, period, limit in valued:
        rate = (base - figures(eased(problem, kind, period, limit, 1e-3), opening)) / 1e-3
        said = found[kind].shortage_avoided[period, limit], found[kind].cost_saved[period, limit]
        assert said == pytest.approx(rate, abs=0.02)


def tight_factory(seed):
    """Both products take a blank that is cut a period ahead, on a saw with a setup time. The line has overtime."""
    tables = tight_network(seed)
    tables["production"] = [row | {"capacity": None} for row in tables["production"]] + rows(
        "site process product lead_time resource setup_usage min_quantity", ("Plant", "cut", "blank", 1, "saw", 2, 5)
    )
    return tables | {
        "sites": [],
        "lanes": [row | {"capacity": None} for row in tables["lanes"]],
        "components": rows("process product quantity", ("make x", "blank", 1), ("make y", "blank", 1.5)),
        "stock": rows("site product quantity", ("Plant", "blank", 16)),
        "resources": rows("resource capacity overtime_cost", ("line", 12, 0.75), ("saw", 21, None)),
    }


def test_a_resource_with_overtime_is_worth_its_overtime_and_setups_keep_their_time():
    problem, opening = problem_of(tight_factory(0), policy="lookahead", whole_units=False, gap=0)
    assert_worth_matches_second_solves(problem, opening)
    found, line = advance(replace(problem, explains=True), opening).worth["resource"], problem.resources.index("line")
    assert (found.shortage_avoided[0, line], found.cost_saved[0, line]) == pytest.approx((0, 0.75))
    assert found.shortage_avoided[:, 1 - line].any()


def urgent_and_bulky(**settings):
    """The lane takes 10. A sofa takes 2 and is urgent, while a lamp takes 1. Shop B is dearer to reach."""
    tables = {
        "supply": rows(CELL, (1, "Plant", "sofa", 50), (1, "Plant", "lamp", 50)),
        "demand": rows(f"{CELL} priority", (1, "A", "sofa", 8, 1), (1, "B", "sofa", 8, 1), (1, "A", "lamp", 30, 2)),
        "products": rows("product space", ("sofa", 2)),
        "lanes": rows(
            "origin destination unit_cost capacity",
            ("Plant", "Hub", 1, 10),
            ("Hub", "A", 1, None),
            ("Hub", "B", 5, None),
        ),
    }
    return problem_of(tables, policy="lookahead", whole_units=False, gap=0, **settings)


@pytest.mark.parametrize("affordable", [0, 1000])
def test_one_more_unit_goes_to_the_most_urgent_demand(monkeypatch, affordable):
    monkeypatch.setattr(worth, "_AFFORDABLE", affordable)
    problem, opening = urgent_and_bulky()
    lane = advance(replace(problem, explains=True), opening).worth["lane"]
    assert (lane.shortage_avoided.sum(), lane.cost_saved.sum()) == pytest.approx((0.5, -0.5 * 2))


def test_one_more_unit_is_shared_fairly_too():
    assert_worth_matches_second_solves(*urgent_and_bulky(fair_share=True))
