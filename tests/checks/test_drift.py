from datetime import date, timedelta
from fractions import Fraction

import polars as pl
import pytest

from rollplan.checks.drift import check_drift, check_history_drift
from rollplan.data.examples import EXAMPLES, write_example
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.readers import read_project
from rollplan.data.tables.findings import InputError
from rollplan.flows.what_if.compare import compare
from rollplan.flows.what_if.sensitivity import sensitivity
from rollplan.tasks.cases.jobs import in_turn
from rollplan.tasks.run import Run
from rollplan.tasks.step import Runner
from tests.checks.faults import assert_faults
from tests.projects import inputs_of, rows
from tests.remedies.following import SOUND, night, plan, write

PRODUCTS = "abcdefgh"


def table(periods, products=PRODUCTS, quantity=10):
    return rows("period site product quantity", *[(t, "Leeds", p, quantity) for t in periods for p in products])


def drift(before, now, name="demand"):
    findings = check_drift(inputs_of({"demand": table(range(1, 9))} | {name: now}), {name: pl.DataFrame(before)})
    assert findings
    assert not any(finding.blocks for finding in findings)
    return [finding.detail for finding in findings if not finding.passed]


@pytest.mark.parametrize(
    "now",
    [table(range(1, 9), quantity=13), table(range(6, 14)), table([9]), table(range(1, 9)) + table([1], "z", 1)],
    ids=["a new forecast", "a rolling horizon", "no period in common", "a small new product"],
)
def test_an_ordinary_night_is_no_news(now):
    assert drift(table(range(1, 9)), now) == []


@pytest.mark.parametrize(
    ("now", "warning"),
    [
        (table(range(1, 5)), "the total from period 1 to 8 is 320, and was 640"),
        (table(range(1, 9), quantity=10_000), "the total from period 1 to 8 is 640,000, and was 640"),
        (table(range(1, 9), PRODUCTS[:-1]), 'the total of "h" from period 1 to 8 is 0, and was 80'),
        (table(range(1, 8)), "the total of period 8 is 0, and was 80"),
        (table([9], "ab"), "the mean per period is 20, and was 80"),
    ],
)
def test_a_half_finished_export_is_a_warning(now, warning):
    assert_faults(drift(table(range(1, 9)), now), f"demand.csv, quantity: {warning}")


def test_supply_may_move_between_periods_but_not_vanish():
    assert drift(table([1, 4]), table([1, 3]), "supply") == []
    assert_faults(drift(table([1, 4]), [], "supply"), "supply, quantity: the total from period 1 to 4 is 0")


def test_dates_are_not_compared_with_numbered_periods():
    assert check_drift(inputs_of({"demand": table([1])}), {"demand": pl.DataFrame(table([date(2026, 1, 1)]))}) == []


def test_periods_that_drift_are_named_in_one_warning():
    (warning,) = drift(table(range(1, 21)), table([*range(1, 5), *range(6, 17)]))
    assert "the total of period 5 is 0, and was 80" in warning and "5 periods (5 and 17 to 20)" in warning


def test_a_receipt_may_slip_past_the_last_one_and_a_product_may_get_its_first_order():
    assert drift(table([1, 4]), table([1, 7]), "supply") == []
    assert drift(table([1, 4]), table([1, 4]) + table([3], "z", 50), "supply") == []


def test_a_name_in_another_case_is_the_same_product():
    assert drift(table(range(1, 9)), table(range(1, 9), PRODUCTS.upper())) == []


def daily(first, days):
    lines = (f"{first + timedelta(day)},Shop,tea,10" for day in range(days))
    return " / ".join(["period,site,product,quantity", *lines])


@pytest.mark.parametrize(
    ("length", "step", "days"), [("day", 1, 14), ("week", 6, 22), ("month", 27, 92), ("month", 21, 35)]
)
def test_a_horizon_that_rolls_on_from_today_is_no_drift(tmp_path, length, step, days):
    """Its first period is partly used up, and its last one fills."""

    def read(today):
        files = {"demand.csv": daily(today, days), "supply.csv": daily(today, 1 + days // 2)}
        return read_project(write(tmp_path, SOUND | files), {"start": today, "period_length": length})

    before = read(date(2027, 2, 1)).tables
    findings = check_drift(read(date(2027, 2, 1) + timedelta(step)), before)
    assert findings and [finding.detail for finding in findings if not finding.passed] == []
    in_tonnes = {"demand": before["demand"].with_columns(pl.col("quantity") / 1000)}
    assert not check_drift(read(date(2027, 2, 1) + timedelta(step)), in_tonnes)[0].passed


def test_with_on_drift_fail_the_last_plan_stays_until_the_change_is_accepted(tmp_path):
    night(write(tmp_path, SOUND | {"rollplan.toml": 'policy = "lookahead" / on_drift = "fail"'}))
    write(tmp_path, {"demand.csv": "period,site,product,quantity / 1,Shop,tea,4"})
    for planner in night, plan:
        with pytest.raises(InputError, match=r"is 4, and was 10.*If the change is true, run once with --on-drift warn"):
            planner(tmp_path)
    folder = OutputFolder(tmp_path)
    assert folder.history.last_published().run_id == 1
    assert "was 10" in compare(Run(tmp_path, folder, {}), Runner(), in_turn).warnings[0]
    assert "was 10" in sensitivity(Run(tmp_path, folder, {}), Runner(), in_turn, Fraction(1, 10)).warnings[0]
    night(tmp_path, on_drift="warn")
    following = plan(tmp_path)
    assert (following.cost, following.warnings) == (2 * 4 + 6, ())


def test_an_export_that_is_cut_to_one_date_is_drift_though_it_reads_as_days(tmp_path):
    weeks = [f"2027-01-{day:02},Shop,tea,10" for day in (4, 11, 18, 25)]
    files = {"supply.csv": None, "stock.csv": "site,product,quantity / Shop,tea,40"}
    whole = {"demand.csv": " / ".join(["period,site,product,quantity", *weeks])}
    night(write(tmp_path, SOUND | files | whole))
    write(tmp_path, {"demand.csv": f"period,site,product,quantity / {weeks[0]}"})
    with pytest.raises(InputError, match="is 10, and was 40"):
        plan(tmp_path, on_drift="fail")
    assert plan(write(tmp_path, whole), on_drift="fail").cost == 30 + 20 + 10


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_new_project_fails_on_drift(name, tmp_path):
    write_example(name, tmp_path)
    assert read_project(tmp_path, {}).settings.on_drift == "fail"


def test_a_process_that_has_lost_its_components_drifts(tmp_path):
    made = SOUND | {
        "production.csv": "site,product,unit_cost / Depot,tea,9 / Depot,leaf,1 / Depot,bag,1 / Depot,bush,1"
    }
    night(write(tmp_path, made | {"bom.csv": "Parent,Component,Qty / leaf,bush,1 / tea,leaf,2 / tea,bag,1"}))
    (warning,) = night(write(tmp_path, {"bom.csv": "Parent,Component,Qty / LEAF,bush,1"})).warnings
    assert warning.startswith('bom.csv: the number of components of "tea" is 0, and was 2 in the last published run.')


@pytest.mark.parametrize(
    ("history", "says"),
    [
        (table(range(2, 10)) + table([8], quantity=90), ""),
        (table(range(1, 5)), "the total from period 1 to 8 is 320, and was 640"),
        (table(range(1, 10), PRODUCTS[1:]), 'the total of "a"'),
        (table(range(1, 8)), "the total of period 8 is 0"),
    ],
    ids=["it rolls on and its last period fills", "half of it", "a product is lost", "it ends sooner"],
)
def test_the_past_should_hardly_change(history, says):
    inputs = inputs_of({"demand": table([10], "a"), "history": history}, forecast="auto", window=1)
    findings = check_history_drift(inputs, pl.DataFrame(table(range(1, 9))), inputs.calendar)
    assert [says in finding.detail for finding in findings if not finding.passed] == [True] * bool(says)
