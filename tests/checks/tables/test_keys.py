import itertools
import random

from rollplan.checks.tables import keys
from rollplan.checks.tables.project import Project
from tests.checks.faults import assert_faults, faults, project
from tests.projects import rows

COSTS = "site product period holding_cost"


def test_rows_with_one_key_must_agree():
    inputs = project(
        lanes=rows("origin destination unit_cost", ("Plant", "Leeds", 2.5)),
        costs=rows("holding_cost", (1,), (1,), (3,)),
    )
    assert_faults(
        faults(inputs),
        'error: lanes.csv row 3: unit_cost for origin "Plant", destination "Leeds" is 2 on row 2 and 2.5 on row 3',
        "error: costs.csv row 4: holding_cost for everything is 1 on row 2 and 3 on row 4",
    )


def test_rows_may_repeat_or_complete_each_other():
    inputs = project(
        lanes=rows("origin destination unit_cost capacity", ("Plant", "Leeds", 2, None), ("Plant", "Leeds", None, 9)),
        demand=rows("period site product quantity", (1, "Leeds", "sofa", 1)),
        stock=rows("site product quantity", ("Leeds", "sofa", 0), ("Leeds", "sofa", 0)),
    )
    assert faults(inputs) == []


def test_stock_is_never_guessed_from_two_rows():
    inputs = project(stock=rows("site product quantity", ("Leeds", "sofa", 5), ("Leeds", "sofa", 5)))
    assert_faults(faults(inputs), 'error: stock.csv row 3: "sofa" at "Leeds" is also on row 2')


def test_equally_specific_rows_that_overlap_must_agree():
    inputs = project(
        costs=rows(COSTS, ("Leeds", None, None, 1), (None, "sofa", None, 2)),
        lanes=rows(
            "origin destination product period unit_cost",
            ("Plant", "Leeds", "sofa", None, 3),
            ("Plant", "Leeds", None, 2, 4),
        ),
    )
    assert_faults(
        faults(inputs),
        'error: costs.csv row 3, holding_cost: 2 here and 1 on row 2 both apply to site "Leeds", product "sofa"',
        "error: lanes.csv row 4, unit_cost: 4 here and 3 on row 3…period 2",
    )


def test_an_overlap_is_found_exactly_when_some_cell_has_two_best_rows():
    cells = list(itertools.product(["Leeds", "Plant"], ["sofa"], [1, 2]))
    patterns = list(itertools.product(["Leeds", "Plant", None], ["sofa", None], [1, 2, None]))

    def best_values(given, cell):
        applying = [row for row in given if all(key in (None, part) for key, part in zip(row, cell, strict=False))]
        fewest_blanks = min((row.count(None) for row in applying), default=0)
        return {row[3] for row in applying if row.count(None) == fewest_blanks}

    chance, outcomes = random.Random(0), set()
    for _ in range(40):
        given = [(*key, chance.choice([1, 2])) for key in chance.sample(patterns, chance.randint(2, 8))]
        rules = [rule for rule in keys.rules(Project(project(costs=rows(COSTS, *given)), [])) if rule.column]
        found = any(not rule.expect(rule.rows).values.to_series().all() for rule in rules)
        assert found == any(len(best_values(given, cell)) > 1 for cell in cells), given
        outcomes.add(found)
    assert outcomes == {True, False}
