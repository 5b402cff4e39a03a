"""The star over several nights of a project that keeps changing."""

from datetime import date

import polars as pl
import pytest

import rollplan
from tests.projects import rows
from tests.shops import query, shop, write_shop
from tests.stars import loose_ends

WEEKS = [date(2027, 1, 18), date(2027, 1, 25)]
MONTHS = [date(2027, 3, 1), date(2027, 4, 1)]
FAMILY = {
    "families": rows("family order_cost carrying_rate", ("tins", 10, 0.2)),
    "family_items": rows("family product demand_rate unit_cost order_cost", ("tins", "peas", 100, 2, 1)),
    "products": rows("product Category", ("peas", "Food")),
}


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """Runs 1, 5, 6 and 7 are published. The failures between them are more than `keep_runs`."""
    project = tmp_path_factory.mktemp("nights")

    def night(tables, **settings):
        return rollplan.run(write_shop(project, tables, keep_runs=2, **settings), direct=True)

    first = shop(WEEKS, depot="Mill", product="flour") | {"supply": []}
    first["production"] = rows("site process product unit_cost", ("Mill", "grind", "flour", 1))
    results = {1: night(first)}
    for _ in range(3):
        with pytest.raises(rollplan.InputError):
            night(shop(MONTHS) | {"costs": rows("holding_cost", (-1,))})
    results[5] = night(shop(MONTHS) | {"sites": rows("site Region Opened", ("Shop", "North", "2020-05-01"))})
    results["stored"] = query(
        project / "out" / "warehouse.duckdb", "SELECT schema_name, table_name FROM duckdb_tables()"
    )
    results["region"] = query(project / "out" / "plans.duckdb", "SELECT site, region, opened FROM sites ORDER BY 1")
    return results | {6: night(shop()), 7: night(FAMILY)}


def test_every_key_is_in_its_dimension(nights):
    assert [loose_ends(nights[run]) for run in (1, 5, 6, 7)] == [[]] * 4


def test_it_holds_the_shipments_and_the_production(nights):
    columns = "kind", "period", "period_label", "lane", "process_key", "site", "product", "quantity", "arrives"
    assert nights[1].plan_history.select(columns).rows() == [
        *(("shipment", week, str(week), "Mill to Shop", None, "Shop", "flour", 10, week) for week in WEEKS),
        *(("production", week, str(week), None, "grind at Mill", "Mill", "flour", 10, week) for week in WEEKS),
    ]


def test_failed_nights_push_no_plan_out_and_change_none(nights):
    assert [nights[run].plan_history["run_id"].unique().sort().to_list() for run in (5, 6, 7)] == [[1, 5], [5, 6], [6]]
    assert nights[5].plan_history.filter(run_id=1).equals(nights[1].plan_history)


def test_the_warehouse_keeps_no_copy_of_it_and_of_an_older_run_only_its_plan(nights):
    assert "result_plan_history" not in {table for _, table in nights["stored"]}
    assert {table for run, table in nights["stored"] if run == "run_1"} == {"result_shipments", "result_production"}
    left = query(nights[7].out / "warehouse.duckdb", "SELECT schema_name FROM duckdb_schemas() ORDER BY 1")
    assert [name for (name,) in left if name.startswith("run_")] == ["run_6", "run_7"]


def test_what_only_the_history_names_is_in_the_dimensions_until_it_leaves(nights):
    assert nights[5].processes.select("process_key", "product", "is_current").rows() == [
        ("grind at Mill", "flour", False)
    ]
    assert nights[5].periods.filter(pl.col("period").is_in(WEEKS))["days"].to_list() == [7, 7]
    assert nights[6].sites["site"].to_list() == ["Depot", "Shop"]


def test_dates_are_labels_alone_once_the_periods_are_numbers(nights):
    older = nights[6].plan_history.filter(run_id=5)
    assert older.select("period", "arrives", "period_label").rows() == [(None, None, str(month)) for month in MONTHS]


def test_the_other_columns_are_published(nights):
    expected = [("Depot", None, None), ("Mill", None, None), ("Shop", "North", date(2020, 5, 1))]
    assert nights["region"] == nights[5].sites.select("site", "region", "opened").rows() == expected
    assert nights[7].products.select("product", "category", "is_current").rows() == [
        ("peas", "Food", True),
        ("tea", None, False),
    ]
