from tests.checks.faults import assert_faults, faults, project
from tests.projects import rows


def test_a_setting_with_no_effect_is_a_warning():
    assert_faults(
        faults(project({"window": 3, "inventory_weight": 0.2, "solver": "cbc"})),
        'warning: settings: window = 3 has no effect with policy = "two-stage"',
        "warning: settings: inventory_weight = 0.2",
        'warning: settings: solver = cbc has no effect with engine = "tuned"',
    )
    assert_faults(faults(project({"policy": "lot-sizing", "engine": "pyomo"})), "warning: settings: engine = pyomo")
    assert faults(project({"policy": "myopic", "inventory_weight": 0.2, "engine": "pyomo"})) == []


def test_a_solver_that_pyomo_cannot_use_is_refused_before_any_solve():
    assert_faults(
        faults(project({"engine": "pyomo", "solver": "higs"})),
        'error: settings, solver: Pyomo knows no solver named "higs". Did you mean "highs"?',
    )


def test_economic_service_needs_a_shortage_cost_wherever_goods_are_wanted():
    inputs = project(
        {"service": "economic"},
        costs=rows("site period shortage_cost", ("Leeds", 1, 0)),
        stock=rows("site product quantity backlog", ("Plant", "sofa", 0, 2)),
    )
    assert_faults(
        faults(inputs),
        'error: demand.csv row 3: "sofa" at "Leeds" has no shortage_cost in period 2',
        'error: stock.csv row 2: "sofa" at "Plant" has no shortage_cost in period 1',
    )
    assert faults(project({"service": "economic"}, costs=[{"shortage_cost": 9}])) == []
