"""Nights on which the past is not what the last plan took it to be."""

import shutil

import pytest

from rollplan.data.publish.folder import OutputFolder
from rollplan.data.readers import read_project
from rollplan.data.tables.findings import InputError
from rollplan.data.warehouse.carry_over import open_with
from tests.remedies.following import night, plan, write

GOODS = "period,site,product,quantity"
ROAD = {
    "demand.csv": f"{GOODS} / 1,Shop,tea,0 / 2,Shop,tea,0 / 3,Shop,tea,10 / 4,Shop,tea,6 / 5,Shop,tea,0 / 6,Shop,tea,0",
    "stock.csv": "site,product,quantity / Depot,tea,20",
    "lanes.csv": "origin,destination,unit_cost,lead_time / Depot,Shop,2,2",
    "costs.csv": "site,holding_cost,shortage_cost / Depot,0,5 / Shop,1,5",
    "rollplan.toml": 'policy = "lookahead" / opening = "previous" / periods = 1',
}
"""Of the depot's 20, 10 leave in period 1 and 6 in period 2. Each load takes two periods, and is sold on arrival."""
RECEIPTS = {
    "demand.csv": f"{GOODS} / 1,Shop,tea,20 / 2,Shop,tea,30 / 3,Shop,tea,40 / 4,Shop,tea,50",
    "supply.csv": f"{GOODS} / 1,Shop,tea,120 / 4,Shop,tea,500",
    "rollplan.toml": ROAD["rollplan.toml"],
}


def firm(*loads):
    lines = [f"{period},Depot,Shop,tea,{units}" for period, units in loads]
    return {"firm_shipments.csv": " / ".join(["period,origin,destination,product,quantity", *lines])}


def count(depot, shop=0):
    return {"stock.csv": f"site,product,quantity / Depot,tea,{depot} / Shop,tea,{shop}"}


def goods(table, **units):
    return {f"{table}.csv": " / ".join([GOODS, *(f"{period[1:]},Shop,tea,{n}" for period, n in units.items())])}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The road after each of four nights, and the receipts after one."""
    folder = tmp_path_factory.mktemp("nights")
    project = write(folder / "road", ROAD)
    for start in (1, 2, 3, 4):
        night(project, start=start)
        shutil.copytree(write(project, {"stock.csv": None}), folder / f"road {start}")
    night(write(folder / "receipts 1", RECEIPTS))
    return folder


@pytest.fixture
def after(planned, tmp_path):
    return lambda nights, files, name="road": write(
        shutil.copytree(planned / f"{name} {nights}", tmp_path / "p"), files
    )


def opening(project, **settings):
    return open_with(read_project(project, settings), OutputFolder(project).history).inputs


def held(inputs):
    """Stock less backlog, by site."""
    rows = inputs.tables["stock"].fill_null(0).select("site", "quantity", "backlog").rows()
    return {site: stock - backlog for site, stock, backlog in rows if stock or backlog}


def doubts(inputs):
    return [finding.detail for finding in inputs.findings if not finding.passed]


def served(planned):
    return planned.results["inventory"].filter(site="Shop").select("period", "served").rows()


def test_a_count_alone_names_the_loads_that_it_forgets_and_each_remedy_keeps_them(after):
    project, rest = after(2, count(4)), {"start": 3, "periods": 9}
    (warning,) = plan(project, opening="stock", **rest).warnings[:1]
    assert 'left 16 units on the road ("Depot" to "Shop": 16)' in warning
    assert 'Set opening = "counted"' in warning and "list them in firm_shipments" in warning
    counted = plan(project, opening="counted", **rest)
    listed = plan(write(project, firm((1, 10), (2, 6))), opening="stock", **rest)
    for each in counted, listed:
        assert (served(each), each.cost, each.warnings) == ([(3, 10), (4, 6)], 0, ())
    assert (counted.inputs.accounted, listed.inputs.accounted) == (2, None)
    never_left = opening(write(project, count(10) | firm((1, 10), (2, 0))), opening="stock", start=3)
    assert "a quantity of 0 for a load that never left" in warning and doubts(never_left) == []


def test_a_count_that_goes_unused_advises_counted(after):
    (warning,) = doubts(opening(after(2, count(3)), start=3))
    assert 'set opening = "counted"' in warning


def test_counted_takes_the_count_as_it_is_and_each_load_once_night_after_night(after):
    project = after(2, count(7) | firm((1, 10), (2, 3)))
    for _ in range(2):
        tonight = night(project, opening="counted", start=3, keep_runs=1)
        assert (held(tonight.inputs), served(tonight), tonight.warnings) == ({"Depot": 7}, [(3, 10)], ())
    # The 3 that did not leave in period 2 were in the count, and left in period 3.
    following = plan(write(project, {"stock.csv": None}), start=4, periods=9)
    assert (held(following.inputs), served(following)) == ({"Depot": 4}, [(4, 3), (5, 3)])


def test_counted_opens_a_first_night_with_the_count(tmp_path):
    first = plan(write(tmp_path, ROAD), opening="counted", periods=9)
    assert (first.cost, first.warnings, first.inputs.accounted) == (2 * 16, (), None)


def test_counted_with_no_count_warns(after):
    project = after(1, {})
    (warning,) = doubts(opening(project, opening="counted", start=2))
    assert "Add the count as stock.csv" in warning and 'set opening = "previous"' in warning
    for inputs in opening(project, start=2), opening(write(project, count(10)), opening="counted", start=2):
        assert (held(inputs), inputs.carried["quantity"].sum(), doubts(inputs)) == ({"Depot": 10}, 10, [])


def test_counted_says_when_no_plan_is_kept_to_give_the_loads(after):
    project = after(2, count(10) | firm((1, 10)))
    OutputFolder(project).history.note(1, kept=False)
    listed = plan(project, opening="counted", start=2, periods=9)
    assert served(listed) == [(3, 10), (4, 6)] and "List in firm_shipments" in listed.warnings[0]


def test_a_gap_is_closed_by_planning_it_or_by_a_count(after):
    project = after(1, count(10))
    with pytest.raises(InputError, match=r'Plan the gap first with start = 2, or .* opening = "counted"'):
        plan(project, start=3)
    counted = plan(project, opening="counted", start=3, periods=9)
    assert (served(counted), counted.inputs.accounted) == ([(3, 10), (4, 0), (5, 6)], 1)
    assert "which ends with 1" in counted.warnings[0] and "firm_shipments" in counted.warnings[0]
    listed = plan(write(project, count(4) | firm((2, 6))), opening="counted", start=3, periods=9)
    assert served(listed) == [(3, 10), (4, 6)]
    night(write(project, {"stock.csv": None, "firm_shipments.csv": None}), start=2)
    assert served(plan(project, start=3, periods=9)) == [(3, 10), (4, 6)]


def test_counted_keeps_the_loads_when_weeks_become_days(tmp_path):
    weeks = {"demand.csv": f"{GOODS} / 2027-01-04,Shop,tea,0 / 2027-01-11,Shop,tea,0 / 2027-01-18,Shop,tea,10"}
    night(write(tmp_path, ROAD | weeks))
    days = {"demand.csv": f"{GOODS} / 2027-01-17,Shop,tea,0 / 2027-01-18,Shop,tea,10"}
    inputs = opening(write(tmp_path, days), opening="counted")
    assert [(units, str(day)) for units, day in inputs.carried["quantity", "arrives"].rows()] == [(10, "2027-01-18")]


@pytest.mark.parametrize(
    ("nights", "loads", "stock", "on_the_road"),
    [
        (1, [(1, 0)], {"Depot": 20}, 0),
        (1, [(1, 7)], {"Depot": 13}, 7),
        (1, [(1, 12)], {"Depot": 8}, 12),
        (2, [(1, 0)], {"Depot": 14}, 6),
        (3, [(1, 7)], {"Depot": 7, "Shop": -3}, 6),
        (3, [(1, 12)], {"Depot": 2, "Shop": 2}, 6),
        (3, [(3, 1)], {"Depot": 3}, 6),
        (4, [(1, 0), (2, 6)], {"Depot": 14, "Shop": -10}, 0),
    ],
    ids=["cancelled", "lowered", "raised", "a night later", "sold", "arrived", "unplanned", "long since arrived"],
)
def test_the_stock_follows_what_really_left(after, nights, loads, stock, on_the_road):
    inputs = opening(after(nights, firm(*loads)), start=nights + 1)
    assert (held(inputs), inputs.carried["quantity"].sum()) == (stock, on_the_road)
    assert len(doubts(inputs)) == 1


def test_a_sale_that_a_cancelled_load_could_not_make_is_lost_where_demand_does_not_wait(after):
    assert held(opening(after(3, firm((1, 7))), start=4, on_shortage="lost")) == {"Depot": 7}


def test_a_cancelled_load_comes_back_once_whatever_becomes_of_its_row(after):
    project = after(1, firm((1, 0)))
    for _ in range(2):
        assert night(project, start=2).rows("shipments", "period quantity") == [(2, 16)]
    assert held(night(project, start=3).inputs) == {"Depot": 4}
    for start in (4, 5):
        night(write(project, {"firm_shipments.csv": None}), start=start)
    inputs = opening(write(project, firm((1, 0))), start=6)
    assert (held(inputs), doubts(inputs)) == ({"Depot": 4}, [])


def test_a_load_beyond_the_planned_stock_asks_for_a_count(after):
    project = after(1, firm((1, 25)))
    inputs = opening(project, start=2)
    assert held(inputs) == {}
    assert any('5 of "tea" at "Depot"' in doubt and 'opening = "counted"' in doubt for doubt in doubts(inputs))
    counted = plan(write(project, count(2)), opening="counted", start=2, periods=9)
    assert (counted.rows("inventory", "period site stock")[-1], counted.warnings) == ((6, "Shop", 25 - 16), ())


def test_a_load_from_before_the_count_does_not_add_to_it(tmp_path):
    night(write(tmp_path, ROAD | firm((0, 3))))
    inputs = opening(write(tmp_path, {"stock.csv": None} | firm((0, 0))), start=2)
    assert (held(inputs), inputs.carried["quantity"].sum()) == ({"Depot": 20 - 7}, 7)
    assert "left before the stock was counted" in doubts(inputs)[0]
    assert held(opening(write(tmp_path, count(16)), opening="counted", start=2)) == {"Depot": 16}


def test_a_row_for_a_night_that_is_no_longer_kept_changes_nothing_and_says_so(after):
    project = after(4, firm((1, 0)))
    OutputFolder(project).history.prune(1)
    OutputFolder(project).history.note(3, kept=False)
    inputs = opening(project, start=5)
    assert held(inputs) == {"Depot": 4}
    assert "`keep_runs`" in doubts(inputs)[0]
    counted = opening(write(project, count(14)), opening="counted", start=5)
    assert (held(counted), doubts(counted)) == ({"Depot": 14}, [])


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (goods("supply", p3=120, p4=500), 'supply.csv: 120 units may count twice ("tea" at "Shop": 120 from period 1'),
        (goods("supply", p4=620), "120 from period 1 to 4"),
        (goods("supply", p1=50, p2=70, p4=500), "70 from period 1 to 2"),
        (goods("supply", p2=70, p4=500), "70 from period 1 to 2"),
        (goods("supply", p4=500, p5=120), "120 from period 1 to 5"),
        (goods("supply", p1=90, p4=500), '"tea" at "Shop": 30 less'),
        (goods("demand", p2=50, p3=40, p4=50), 'demand.csv: 20 units may count twice ("tea" at "Shop": 20 from'),
        (goods("demand", p1=27, p2=30, p3=40, p4=50), '"tea" at "Shop": 7 more'),
    ],
)
def test_a_change_in_past_supply_or_demand_is_named(after, files, words):
    (warning,) = doubts(opening(after(1, files, "receipts"), start=2))
    assert words in warning and 'opening = "counted"' in warning


@pytest.mark.parametrize(
    "files",
    [
        goods("supply", p4=500) | goods("demand", p2=30, p3=40, p4=50),
        goods("supply", p4=500, p5=120) | goods("demand", p2=33, p3=41, p4=50, p5=20),
        goods("supply", p3=500),
        goods("supply", p1=120, p3=120, p4=500),
        {"supply.csv": RECEIPTS["supply.csv"].replace("tea", "TEA"), "demand.csv": RECEIPTS["demand.csv"].upper()},
    ],
    ids=["old rows leave", "the horizon rolls on", "a receipt comes early", "a new order", "another spelling"],
)
def test_an_ordinary_night_is_no_change_of_the_past(after, files):
    assert doubts(opening(after(1, files, "receipts"), start=2)) == []


def test_a_count_undoes_a_slipped_receipt(after):
    files = goods("supply", p3=120, p4=500) | {"stock.csv": "site,product,quantity,backlog / Shop,tea,0,20"}
    counted = plan(after(1, files, "receipts"), opening="counted", start=2, periods=9)
    assert counted.rows("inventory", "period stock backlog") == [(2, 0, 50), (3, 30, 0), (4, 480, 0)]


def test_a_row_that_is_deleted_from_a_table_that_keeps_its_past_is_named(tmp_path):
    night(write(tmp_path, RECEIPTS), periods=3)
    (warning,) = doubts(opening(write(tmp_path, goods("demand", p1=20, p3=40, p4=50)), start=4))
    assert '"tea" at "Shop": 30 less' in warning
