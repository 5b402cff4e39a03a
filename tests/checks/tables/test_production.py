from tests.checks.faults import assert_faults, faults, project
from tests.projects import rows


def process(name, **cells):
    return {"site": "Plant", "process": name} | cells


def test_a_process_has_one_output_and_at_most_one_resource():
    inputs = project(
        production=[
            process("refine"),
            process("both", product="sofa"),
            process("sew", period=1, product="sofa", resource="crew"),
            process("sew", period=2, product="chair", resource="line"),
            process("buy", product="sofa", usage=2),
        ],
        yields=rows("process product quantity", ("both", "sofa", 1), ("refnie", "sofa", 1)),
        resources=rows("resource capacity", ("crew", 5), ("line", 5), ("oven", 5)),
    )
    assert_faults(
        faults(inputs),
        'error: production.csv row 2, product: "refine" at "Plant" makes nothing',
        "error: production.csv row 3, product…and also yields",
        'error: production.csv row 4, product…name "chair" and "sofa"',
        'error: production.csv row 4, resource…name "crew" and "line"',
        "warning: production.csv row 6, usage: 2 has no effect",
        'error: yields.csv row 3, process…Did you mean "refine"?',
        'warning: resources.csv row 4, resource: no process draws on "oven"',
    )


def test_a_resource_needs_a_capacity_in_the_periods_that_a_solve_sees():
    def with_window(window):
        return project(
            {"policy": "lookahead", "periods": 1, "window": window},
            production=[process("sew", product="sofa", resource="crew")],
            resources=rows("resource period capacity", ("crew", 1, 5)),
        )

    assert faults(with_window(1)) == []
    assert_faults(faults(with_window(2)), 'error: production.csv row 2, resource: "crew" has no capacity in period 2')


def test_discounts_need_their_process_and_may_not_exceed_its_cost():
    inputs = project(
        production=[process(name, product="sofa", period=2, unit_cost=3) for name in ("sew", "buy")],
        production_discounts=[
            process("sew", above=1, discount=3),
            process("buy", above=1, discount=2),
            process("buy", above=5, discount=2),
            process("sew", site="Plnt", above=1, discount=1),
        ],
    )
    assert_faults(
        faults(inputs),
        "error: production_discounts.csv row 4, discount…take 4 off a unit_cost of 3 in period 2",
        'error: production_discounts.csv row 5, process…Did you mean "Plant"?',
    )
