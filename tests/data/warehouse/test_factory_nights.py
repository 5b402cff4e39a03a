"""Runs under way and backlog by priority, from night to night."""

import shutil

import pytest

from rollplan.data.arrays.overdue import with_overdue
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.views.diff import compare, load
from rollplan.data.views.diff.summary import listings
from rollplan.data.warehouse.activities import LOADS, RUNS
from tests.data.warehouse.test_changed_past import GOODS, doubts, opening
from tests.projects import inputs_of, rows
from tests.remedies.following import night, plan, write

PROCESSES = "site,product,unit_cost,lead_time,min_quantity / Works,bike,10,2,"
WORKS = {
    "demand.csv": f"{GOODS} / 1,Works,bike,0 / 2,Works,bike,0 / 3,Works,bike,5 / 4,Works,bike,0 / 5,Works,bike,8",
    "stock.csv": "site,product,quantity / Works,wheel,20",
    "production.csv": f"{PROCESSES} / Works,wheel,1,2,8",
    "components.csv": "process,product,quantity / bike,wheel,2",
    "costs.csv": "product,holding_cost,shortage_cost / bike,1,50 / wheel,0,50",
    "rollplan.toml": 'policy = "lookahead" / opening = "previous" / periods = 1 / gap = 0',
}
"""Period 1 starts 5 bikes and orders 8 wheels, all ready in 3. Then 8 more bikes start, and 2 wheels are left."""
BOTH = [(1, "bike", 5, 3), (1, "wheel", 8, 3)]


def started(*runs):
    lines = [f"{period},Works,{process},{units}" for period, process, units in runs]
    return {"firm_production.csv": " / ".join(["period,site,process,quantity", *lines])}


def count(wheels):
    return {"stock.csv": f"site,product,quantity / Works,wheel,{wheels}"}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The works after one night, and after two more periods."""
    folder = tmp_path_factory.mktemp("works")
    project = write(folder / "works", WORKS)
    for start, periods in (1, 1), (2, 2):
        night(project, start=start, periods=periods)
        shutil.copytree(write(project, {"stock.csv": None}), folder / f"after {start + periods - 1}")
    return folder


@pytest.fixture
def after(planned, tmp_path):
    return lambda period, files: write(shutil.copytree(planned / f"after {period}", tmp_path / "p"), files)


def running(inputs):
    return inputs.running.select("period", "process", "quantity", "ready").rows()


def held(inputs):
    stock = inputs.tables["stock"].fill_null(0).select("product", "quantity", "backlog").rows()
    return {product: units - backlog for product, units, backlog in stock}


def test_runs_that_are_not_ready_stay_under_way_in_tonights_spelling(after):
    files = {name: WORKS[name].replace("bike", "BIKE") for name in WORKS.keys() - {"stock.csv"}}
    inputs = opening(after(1, files), start=2)
    assert (running(inputs), held(inputs), doubts(inputs)) == ([(1, "BIKE", 5, 3), BOTH[1]], {"wheel": 10}, [])


def test_a_placed_order_that_comes_back_as_supply_warns_until_one_is_taken_out(after):
    project = after(1, {"supply.csv": f"{GOODS} / 4,Works,wheel,8"})
    (doubt,) = doubts(opening(project, start=2))
    assert '(1 "wheel" at "Works": 8), and the plan counts both' in doubt
    inputs = opening(write(project, started((1, "wheel", 0))), start=2)
    assert running(inputs) == BOTH[:1] and not any("counts both" in doubt for doubt in doubts(inputs))


def test_a_listed_run_counts_once_and_is_ready_when_it_was_planned_to_be(after):
    slower = {"production.csv": WORKS["production.csv"].replace(",2,8", ",3,8")}
    inputs = opening(after(1, started((1, "wheel", 3), (1, "wheel", 5)) | slower), start=2)
    assert (running(inputs), doubts(inputs)) == (BOTH, [])
    assert inputs.tables["firm_production"].is_empty()


@pytest.mark.parametrize(
    ("period", "runs", "stock", "under_way"),
    [
        (1, [(1, "bike", 0)], {"wheel": 20}, 8),
        (1, [(1, "bike", 7)], {"wheel": 6}, 15),
        (3, [(1, "bike", 3)], {"wheel": 6, "bike": -2}, 8),
        (3, [(1, "wheel", 12)], {"wheel": 6}, 8),
        (3, [(2, "bike", 1)], {}, 8),
    ],
    ids=["cancelled", "raised", "sold", "ready", "unplanned"],
)
def test_components_and_output_follow_what_really_started(after, period, runs, stock, under_way):
    inputs = opening(after(period, started(*runs)), start=period + 1)
    assert (held(inputs), inputs.running["quantity"].sum()) == (stock, under_way)
    (warning,) = doubts(inputs)
    assert "firm_production.csv: 1 past production run(s) differ" in warning


def test_a_run_that_used_more_than_there_was_asks_for_a_count(after):
    project = after(1, started((1, "bike", 12)))
    assert any(
        '4 of "wheel" at "Works"' in doubt and '"counted"' in doubt for doubt in doubts(opening(project, start=2))
    )
    counted = opening(write(project, count(1)), opening="counted", start=2)
    assert (held(counted), running(counted), doubts(counted)) == ({"wheel": 1}, [(1, "bike", 12, 3), BOTH[1]], [])


def test_a_count_alone_names_the_runs_that_it_forgets_and_each_remedy_keeps_them(after):
    project, rest = after(1, count(10)), {"start": 2, "periods": 9}
    (warning,) = doubts(opening(project, opening="stock", **rest))
    assert 'left 13 units under way ("wheel" at "Works": 8; "bike" at "Works": 5)' in warning
    assert 'Set opening = "counted"' in warning and "list them in firm_production" in warning
    counted = plan(project, opening="counted", **rest)
    listed = plan(write(project, started((1, "bike", 5), (1, "wheel", 8))), opening="stock", **rest)
    for each in counted, listed:
        assert (each.rows("production", "period process quantity"), each.cost) == ([(3, "bike", 8)], 80)
    assert doubts(opening(write(project, started((1, "bike", 5), (1, "wheel", 0))), opening="stock", start=2)) == []


def test_runs_that_no_kept_plan_knows_are_listed_by_hand(after):
    project = after(3, count(10) | started((1, "bike", 5), (1, "wheel", 8)))
    OutputFolder(project).history.note(1, kept=False)
    listed = plan(project, opening="counted", start=2, periods=9)
    assert listed.cost == 80 and "in firm_production what is under way" in listed.warnings[0]


def test_runs_that_started_in_a_gap_are_listed_by_hand(after):
    inputs = opening(after(1, count(8) | started((2, "bike", 1))), opening="counted", start=3)
    assert "in firm_production the runs that have started" in doubts(inputs)[0]
    assert (running(inputs), RUNS.past_firm(inputs).rows()) == (BOTH, [(2, "Works", "bike", 1, 4)])


def test_a_run_outlives_its_process_night_after_night_unless_it_is_cancelled(after):
    project = after(1, {"production.csv": PROCESSES})
    (warning,) = doubts(night(project, start=2).inputs)
    assert '(1 "wheel" at "Works": 8)' in warning and "a row with its period and a quantity of 0" in warning
    rest = plan(project, start=3, periods=9)
    assert (rest.rows("production", "period process quantity"), rest.cost) == ([(3, "bike", 8)], 80)
    cancelled = opening(write(project, started((1, "wheel", 0))), start=3)
    assert (len(cancelled.carried), running(cancelled), len(cancelled.tables["firm_production"])) == (0, BOTH[:1], 0)


def test_a_past_load_takes_the_lead_time_of_its_product():
    lanes = rows(
        "origin destination product period lead_time",
        *[("A", "B", *terms) for terms in ((None, None, 2), ("tea", None, 5), ("tea", -1, 3), ("jam", None, 1))],
    )
    loads = [(-1, "tea"), (0, "jam"), (0, "oil"), (0, "tea")]
    firm = rows("origin destination quantity period product", *[("A", "B", 1, *load) for load in loads])
    inputs = inputs_of({"lanes": lanes, "firm_shipments": firm})
    assert LOADS.past_firm(inputs)["arrives"].to_list() == [2, 1, 2, 5]


def test_a_run_that_should_have_been_ready_follows_overdue(tmp_path):
    project = write(tmp_path, WORKS | started((-2, "bike", 5), (-1, "wheel", 3)))
    (warning,) = doubts(with_overdue(opening(project)))
    assert "5 units should have been ready before" in warning and 'still under way, set overdue = "keep"' in warning
    kept = plan(project, overdue="keep", periods=9)
    assert (kept.rows("production", "period process quantity"), kept.cost) == ([(3, "bike", 8)], 80 + 2 * 5)
    past = with_overdue(opening(project, overdue="history"))
    assert (past.running, doubts(past)) == (None, [])


def test_a_run_that_the_last_plan_counted_on_is_not_overdue(after):
    inputs = with_overdue(opening(after(3, started((1, "bike", 5))), start=4, overdue="keep"))
    assert (running(inputs), doubts(inputs)) == ([(3, "bike", 8, 5)], [])


def test_overdue_demand_keeps_its_priority():
    lines = (1, 4, 1), (1, 3, None), (2, 2, 1), (3, 9, 2)
    demand = rows("site product period quantity priority", *[("Shop", "tea", *line) for line in lines])
    inputs = with_overdue(inputs_of({"demand": demand}, start=3, overdue="keep"))
    assert inputs.owed.select("priority", "quantity").rows() == [(1, 6), (None, 3)]
    assert inputs.tables["stock"]["backlog"].to_list() == [9]


RANKED = {
    "demand.csv": f"{GOODS},priority / 1,Shop,tea,6,1 / 1,Shop,tea,3, / 2,Shop,tea,5,2",
    "supply.csv": f"{GOODS} / 1,Shop,tea,2 / 2,Shop,tea,6",
    "rollplan.toml": WORKS["rollplan.toml"],
}
"""Period 1 leaves 4 of priority 1 owed, and 3 with none."""


def owed(project, **settings):
    return opening(project, start=2, **settings).owed.select("priority", "quantity").rows()


def test_backlog_keeps_its_priority_when_its_rows_have_left_the_files(tmp_path):
    night(write(tmp_path, RANKED))
    tonight = plan(write(tmp_path, {"demand.csv": f"{GOODS},priority / 2,Shop,tea,5,2"}), start=2)
    assert tonight.results["priorities"].select("priority", "backlog").rows() == [(2, 3), (None, 3)]
    write(tmp_path, {"stock.csv": "site,product,quantity,backlog / Shop,tea,0,4"})
    assert owed(tmp_path, opening="counted") == [(1, 1), (None, 3)]


def test_a_night_with_one_priority_hands_it_on(tmp_path):
    night(write(tmp_path, RANKED | {"demand.csv": f"{GOODS},priority / 1,Shop,tea,6,1"}))
    assert owed(write(tmp_path, {"demand.csv": f"{GOODS},priority / 2,Shop,tea,5,2"})) == [(1, 4)]


def test_the_diff_gives_the_fill_rate_of_each_priority_that_changed(tmp_path):
    for units in 2, 3:
        night(write(tmp_path, RANKED | {"supply.csv": f"{GOODS} / 1,Shop,tea,{units}"}))
    history = OutputFolder(tmp_path).history
    _, figures = listings(compare(load(history, 1), load(history, 2)), 5)
    assert [row[:3] for row in figures.rows] == [
        ["Fill rate", "22.22%", "33.33%"],
        ["Fill rate, priority 1", "33.33%", "50.00%"],
    ]
