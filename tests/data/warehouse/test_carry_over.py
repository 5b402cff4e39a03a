"""Night after night, through whole runs."""

import shutil

import polars as pl
import pytest

import rollplan
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.warehouse.carry_over import open_with
from tests.projects import inputs_of, rows
from tests.remedies import following
from tests.shops import shop, write_shop

DEMAND = (5, 9, 4, 12, 3, 6)
FIRM = "period origin destination product quantity"


def slow_road(since=1, store="Shop", lead_time=3):
    """Goods take three periods, and at most 9 leave in each, so the shop is short throughout.

    The shop has 6 units, and 2 that left in period 0. The rest leave at once: 9 in each of periods 1, 2 and 3.
    """
    tables = {
        "demand": rows("period site product quantity", *((p, store, "tea", q) for p, q in enumerate(DEMAND, 1))),
        "lanes": rows("origin destination unit_cost lead_time capacity", ("Depot", store, 2, lead_time, 9)),
        "costs": rows("holding_cost shortage_cost", (1, 5)),
        "stock": rows("site product quantity", ("Depot", "tea", 40), (store, "tea", 6)),
        "firm_shipments": rows(FIRM, (0, "Depot", store, "tea", 2)),
    }
    if since > 1:
        tables |= {"demand": tables["demand"][since - 1 :], "firm_shipments": [], "stock": []}
    return tables


def night(project, tables, **settings):
    return rollplan.run(write_shop(project, tables), direct=True, opening="previous", gap=0, **settings)


@pytest.fixture(scope="module")
def two_periods_planned(tmp_path_factory):
    return night(tmp_path_factory.mktemp("first"), slow_road(), periods=2).out.parent


@pytest.fixture
def project(two_periods_planned, tmp_path):
    return shutil.copytree(two_periods_planned, tmp_path / "project")


def opening(project, tables, **settings):
    return open_with(inputs_of(tables, opening="previous", **settings), OutputFolder(project).history).inputs


def on_the_road(inputs):
    return inputs.carried.select("period", "quantity", "arrives").rows()


def test_several_nights_cost_what_one_run_costs(tmp_path):
    whole = night(tmp_path / "whole", slow_road())
    # Freight 2 * 27; depot stock 31 + 22 + 13 * 4 and shop stock 1; backlog 8 + 10 + 13 + 7 + 4.
    assert whole.kpis["total_cost"].sum() == 54 + 106 + 5 * 42
    nights = []
    for period in range(1, 7):
        tables = slow_road(since=period, store="SHOP" if period % 2 == 0 else "Shop")
        for _ in range(2 if period in (1, 3) else 1):
            result = night(tmp_path / "nights", tables, periods=1, keep_runs=1)
        nights.append(result.kpis.drop("run_id"))
    assert pl.concat(nights).equals(whole.kpis.drop("run_id"))
    assert result.runs["opened_from"].to_list() == [None, None, 2, 3, 3, 5, 6, 7]


def test_a_missed_night_opens_from_the_plan_that_covered_it(project):
    inputs = opening(project, slow_road(since=3))
    assert inputs.tables["stock"].select("site", "quantity", "backlog").rows() == [("Depot", 22, 0), ("Shop", 0, 8)]
    assert on_the_road(inputs) == [(0, 2, 3), (1, 9, 4), (2, 9, 5)]
    assert all(finding.passed for finding in inputs.findings)


def test_what_the_last_plan_meant_to_ship_tonight_is_not_on_the_road(project):
    assert on_the_road(opening(project, slow_road(since=2))) == [(0, 2, 3), (1, 9, 4)]


def test_a_stock_table_that_goes_unused_gives_a_warning(project):
    (warning,) = (finding for finding in opening(project, slow_road(), start=2).findings if not finding.passed)
    assert warning.severity == "warning" and "stock.csv is not used" in warning.detail


def test_a_past_firm_shipment_replaces_the_planned_load(project):
    firm = rows(FIRM, *((period, "Depot", "Shop", "tea", units) for period, units in ((0, 2), (1, 4), (1, 3), (2, 0))))
    tables = slow_road(since=3) | {"firm_shipments": firm}
    result = night(project, tables)
    assert result.inventory.filter(site="Shop")["served"].to_list() == [2, 7, 0, 9]
    assert any("2 past load(s) differ" in warning and "7 for 9" in warning for warning in result.warnings)


def test_a_longer_lead_time_does_not_deliver_a_load_twice(project):
    firm = {"firm_shipments": slow_road()["firm_shipments"]}
    night(project, slow_road(since=3) | firm, periods=1)
    night(project, slow_road(since=4) | firm, periods=1)
    inputs = opening(project, slow_road(since=5, lead_time=5) | firm)
    assert on_the_road(inputs) == [(2, 9, 5), (3, 9, 6)]
    assert inputs.tables["firm_shipments"].is_empty()


def test_a_gap_is_an_error_that_says_how_to_close_it(project):
    with pytest.raises(rollplan.InputError, match=r"close of 3.*run 1, covers 1 to 2.*start = 3"):
        night(project, slow_road(), start=4)


def test_a_failed_run_leaves_no_state_to_open_from(project):
    OutputFolder(project).history.note(1, status="failed")
    inputs = opening(project, slow_road(), start=2)
    assert inputs.carried is None and inputs.tables["stock"]["quantity"].to_list() == [40, 6]


def test_a_pruned_plan_is_an_error_and_no_first_night(project):
    OutputFolder(project).history.note(1, kept=False)
    (finding,) = opening(project, slow_road(since=2)).findings
    assert finding.blocks and "keep_runs" in finding.detail


def test_a_newer_plan_that_stops_short_of_tonight_gives_a_warning(project):
    night(project, slow_road(), periods=1)
    details = [finding.detail for finding in opening(project, slow_road(since=3)).findings if not finding.passed]
    assert len(details) == 1 and "Run 2 is newer" in details[0] and "first with start = 2" in details[0]
    following.night(project, opening="previous", start=2, periods=1)
    inputs = opening(project, slow_road(since=3))
    assert inputs.label("stock") == "run 3" and all(finding.passed for finding in inputs.findings)


def test_dated_periods_carry_over_to_a_last_night_with_one_date(tmp_path):
    weeks = "2026-05-25", "2026-06-01"
    first = shop(weeks) | {"supply": rows("period site product quantity", (weeks[0], "Depot", "tea", 20))}
    night(tmp_path, first, periods=1)
    result = night(tmp_path, shop(weeks[1:]) | {"supply": []})
    assert result.runs["total_cost"].sum() == 2 * 20 + 10 and result.kpis["fill_rate"].item() == 1
    with pytest.raises(rollplan.InputError, match="by the week, and this one by the day"):
        night(tmp_path, shop(("2026-06-08", "2026-06-09")))
