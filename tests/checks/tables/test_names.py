import pytest

from rollplan.checks.tables.spelling import near_misses
from tests.checks.faults import assert_faults, faults, project
from tests.projects import rows


@pytest.mark.parametrize(
    ("name", "listed", "near"),
    [
        ("Besancon", "Besançon", True),
        ("Lodnon", "London", True),
        ("1002", "01002", True),
        ("DC-7", "DC 07", True),
        ("P0017", "P0018", False),
        ("Store 12", "Store 121", False),
        ("NA", "NB", False),
        ("Hub North", "Hub South", False),
    ],
)
def test_a_slip_of_the_hand_is_near_and_the_next_code_is_not(name, listed, near):
    assert near_misses([name], [listed]) == ({name: listed} if near else {})


def test_a_name_that_is_nearly_listed_is_a_warning_wherever_it_is_used():
    assert_faults(
        faults(project(sites=rows("site capacity", ("Leedz", 5)))),
        'warning: demand.csv row 2, site: "Leeds" is not in sites.csv…Did you mean "Leedz"?',
        "warning: lanes.csv row 2, destination",
    )


def test_rows_that_apply_to_nothing_are_warnings():
    inputs = project(
        costs=rows("site product holding_cost", ("Leds", None, 1), ("Leeds", "table", 1), ("Spare", None, 1)),
        sites=rows("site period overflow_cost", ("Spare", 2026, 3)),
    )
    assert_faults(
        faults(inputs),
        'warning: costs.csv row 2, site: the network has no site "Leds". Did you mean "Leeds"?',
        'warning: costs.csv row 3, product: the network has no product "table"',
        'warning: sites.csv row 2, overflow_cost: "Spare" has no capacity',
        "warning: sites.csv row 2, period: period 2026 and every other period here is outside the calendar",
    )
