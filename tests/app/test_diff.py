import csv
import json

import pytest
from typer.testing import CliRunner

import rollplan
from rollplan.cli import app
from tests.projects import rows
from tests.remedies.following import night
from tests.shops import write_shop

SHOP = "=[red]Shop"


def network(periods, second_depot=2):
    """Two depots with plenty, and a shop that wants 10 a period. At the same freight, either depot will do."""
    return {
        "demand": rows("period site product quantity", *((period, SHOP, "tea", 10) for period in periods)),
        "stock": rows("site product quantity", ("East", "tea", 99), ("West", "tea", 99)),
        "lanes": rows("origin destination unit_cost", ("East", SHOP, 2), ("West", SHOP, second_depot)),
        "costs": rows("site holding_cost", (SHOP, 1)),
    }


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nights")
    tied = network((1, 2, 3))
    for tables in tied, {name: table[::-1] for name, table in tied.items()}, network((1, 2, 3), second_depot=3):
        rollplan.run(write_shop(folder, tables), direct=True)
    with pytest.raises(rollplan.InputError):
        rollplan.run(folder, direct=True, policy="none")
    rollplan.run(write_shop(folder, network((3, 4), second_depot=1)), direct=True, time_limit=50)
    return folder


def diff(*arguments):
    return CliRunner().invoke(app, ["diff", *map(str, arguments)], catch_exceptions=False)


def test_reordered_rows_give_an_empty_diff_though_plans_tie(project):
    assert diff(project, 1, 2).stdout == "Nothing changed from run 1 to run 2.\n"
    assert json.loads(diff(project, 1, 2, "--format", "json").stdout) == []
    assert len(diff(project, 1, 2, "--format", "csv").stdout.splitlines()) == 1


def test_the_last_two_plans_are_compared_over_the_periods_that_they_share(project):
    assert [" ".join(line.split()) for line in diff(project).stdout.splitlines() if line] == [
        "What changed from run 3 to run 5.",
        "Compared over what both runs plan: period 3.",
        "Only run 3 plans periods 1 to 2: 2 shipments, cost 40.",
        "Only run 5 plans period 4: 1 shipment, cost 10.",
        "Settings and inputs",
        "What Change",
        "time_limit 600 → 50",
        "demand 3 rows in periods that the other run's calendar lacks",
        f"lanes unit_cost changed in 1 row (West, {SHOP}: 3 → 1)",
        "Cost and service",
        "Run 3 Run 5 Difference",
        "Total cost 20 10 -10",
        "Transport cost 20 10 -10",
        "Shipments: 1 moved",
        "Change Period Lane Product Before After Was",
        f"moved 3 West → {SHOP} tea 10 10 from East",
    ]


def test_programs_get_one_table_whose_costs_add_up_to_the_runs_totals(project):
    found = json.loads(diff(project, 3, "--format", "json").stdout)
    totals = [row for row in found if row["topic"] == "periods" or row["subject"] == "total_cost"]
    assert [sum(row[side] or 0 for row in totals) for side in ("before", "after")] == [60, 20]
    moved = list(csv.DictReader(diff(project, 5, 3, "--format", "csv").stdout.splitlines()))[-1]
    assert (moved["was_origin"], moved["origin"], moved["destination"]) == ("West", "East", f"'{SHOP}")


@pytest.mark.parametrize(
    ("runs", "message"), [((1, 9), "no run 9"), ((4, 5), "status is failed"), ((1, 2, 3), "at most two")]
)
def test_runs_that_cannot_be_compared_are_refused(project, runs, message):
    refused = diff(project, *runs)
    assert refused.exit_code == 2 and message in refused.stderr


def test_no_runs_is_an_error_and_not_an_empty_diff(project, tmp_path):
    refused = diff(tmp_path, "--format", "json")
    assert refused.exit_code == 2 and "two published runs" in refused.stderr and not refused.stdout
    assert not list(tmp_path.iterdir())
    assert diff(tmp_path, "--out", project / "out").stdout.startswith("What changed from run 3 to run 5.")


def test_one_run_can_be_compared_once_there_is_a_second(tmp_path):
    night(write_shop(tmp_path))
    assert "Run again" in diff(tmp_path).stderr
    night(tmp_path)
    assert diff(tmp_path).stdout == "Nothing changed from run 1 to run 2.\n"
