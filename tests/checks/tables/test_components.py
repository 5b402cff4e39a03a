import pytest

from rollplan.checks.rules import evaluate
from rollplan.checks.tables import circles
from rollplan.checks.tables.project import Project
from tests.checks.faults import assert_faults, faults, project
from tests.projects import rows

LINES = "process product quantity"
AHEAD = {"policy": "lookahead"}


def circle(components, yields, unpacked_at="Plant", lanes=()):
    """`pack` gives a case, at the plant. `unpack` gives its yields."""
    inputs = project(
        production=rows("site process product", ("Plant", "pack", "case"), (unpacked_at, "unpack", None)),
        components=rows(LINES, ("unpack", "case", 1), *[("pack", *line) for line in components.items()]),
        yields=rows(LINES, *[("unpack", *line) for line in yields.items()]),
        lanes=rows("origin destination product unit_cost", *lanes),
    )
    found = evaluate(circles.rules(Project(inputs, [])), inputs)
    return [f"{finding.severity}: {finding.detail}" for finding in found if not finding.passed]


@pytest.mark.parametrize(
    ("components", "yields", "gains"),
    [
        ({"can": 12}, {"can": 12}, False),
        ({"can": 0.1 + 0.2}, {"can": 0.3}, False),
        ({"can": 0.3}, {"can": 0.1 + 0.2}, False),
        ({"can": 12}, {"can": 11}, False),
        ({"can": 12}, {"can": 12.0001}, True),
        ({"can": 12}, {"can": 12, "box": 1}, True),
        ({"can": 12, "box": 1}, {"can": 12, "box": 1}, False),
        ({"can": 12, "box": 1}, {"can": 13, "box": 0.9}, False),
        ({"can": 12, "sofa": 1}, {"can": 24}, False),
        ({"case": 0.5}, {"can": 12}, True),
        ({"case": 1}, {"can": 12}, False),
    ],
)
def test_only_a_circle_that_needs_nothing_and_gains_is_refused(components, yields, gains):
    assert_faults(circle(components, yields), *['error: components.csv row…"case"…out of nothing'] * gains)


@pytest.mark.parametrize(("back", "gains"), [(None, True), ("can", True), ("sofa", False)])
def test_a_circle_between_sites_needs_lanes_both_ways(back, gains):
    assert len(circle({"can": 1}, {"can": 2}, "Leeds", [("Leeds", "Plant", back, 1)])) == gains


def test_components_and_what_is_under_way_have_a_use():
    inputs = project(
        AHEAD,
        production=rows("site process product", ("Plant", "sofa", "sofa"), ("Plant", "stool", "stool")),
        components=rows(LINES, ("sofa", "foam", 2)),
        stock=rows("site product quantity", ("Port", "foam", 5), ("Leeds", "foam", 3)),
        lanes=rows("origin destination unit_cost", ("Port", "Plant", 1)),
        costs=rows("product holding_cost", ("foam", 1)),
        firm_production=rows("period site process quantity", (1, "Plant", "stool", 2), (9, "Plant", "sofa", 1)),
    )
    assert_faults(
        faults(inputs),
        'warning: stock.csv row 3: 3 of "foam" at "Leeds" can serve no demand',
        'warning: firm_production.csv row 2: 2 of "stool" at "Plant" can serve no demand',
        "warning: firm_production.csv row 3, period: period 9 is after the calendar",
    )


def test_more_resources_and_firm_runs_need_their_process_and_a_capacity():
    inputs = project(
        production=rows("site process product setup_usage", ("Plant", "sew", "sofa", 3)),
        process_resources=rows("process resource site", ("sew", "crews", None), ("sew", "crew", "Plnt")),
        resources=rows("resource capacity", ("crew", 5)),
        firm_production=rows("period site process quantity", (1, "Plant", "sofa", 2)),
    )
    assert_faults(
        faults(inputs),
        'error: process_resources.csv row 2, resource: "crews" has no capacity…Did you mean "crew"?',
        'error: process_resources.csv row 3, process…Did you mean "Plant"?',
        'error: firm_production.csv row 2, process…comes from the process "sew"',
        "warning: production.csv row 2, setup_usage: 3 has no effect",
        'warning: resources.csv row 2, resource: no process draws on "crew"',
    )


@pytest.mark.parametrize("whole_units", [True, False])
def test_a_whole_multiple_of_a_fraction_may_not_fit(whole_units):
    production = rows("site process product multiple capacity", ("Plant", "sew", "sofa", 2.5, 4))
    found = faults(project({"whole_units": whole_units}, production=production))
    assert_faults(found, *["warning: production.csv row 2, capacity…is at least 5."] * whole_units)


def test_the_cumulative_lead_time_takes_the_slowest_part_and_the_quickest_way():
    def with_window(window):
        return project(
            AHEAD | {"window": window},
            demand=rows("period site product quantity", *[(period, "Leeds", "sofa", 1) for period in range(3, 12)]),
            production=rows(
                "site process product lead_time",
                *[("Plant", "sew", "sofa", 1), ("Plant", "legs", "leg", 1), ("Port", "foam", "foam", 2)],
            ),
            components=rows(LINES, ("sew", "leg", 4), ("sew", "foam", 1)),
            stock=rows("site product quantity", ("Plant", "foam", 5)),
            lanes=rows(
                "origin destination mode product unit_cost lead_time",
                *[("Plant", "Leeds", None, "sofa", None, 1), ("Port", "Plant", "sea", None, 1, 3)],
                ("Port", "Plant", "air", None, 9, 1),
            ),
        )

    assert_faults(faults(with_window(5)), 'warning: settings, window: "sofa" at "Leeds"…of 5 periods…window to 6 or')
    assert faults(with_window(6)) == []
