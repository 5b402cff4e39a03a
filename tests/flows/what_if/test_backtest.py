import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import rollplan
from tests.projects import rows
from tests.shops import fingerprint, query, write_shop
from tests.what_if import command, more_demand, one_solver, past_shop, table, with_scenarios  # noqa: F401

SALES = (9, 14, 6, 12, 15, 7)
SETTINGS = {"window": 3, "on_shortage": "lost", "service": "economic"}


def by_name(backtest):
    return {row["name"]: row for row in backtest.cases.iter_rows(named=True)}


def on_paper(sales, expected, buffer, loses=True, warm_up=1):
    """The shop of `past_shop`. Its order takes a period, and is to leave the buffer after that period's demand."""
    net = coming = 0
    for now, sold in enumerate(sales):
        net += coming
        left = net - expected(now)
        coming = max(0, expected(now + 1) + buffer - (max(0, left) if loses else left))
        net -= sold
        if now >= warm_up:
            yield 2 * coming, max(0, net), 20 * max(0, -net), min(sold, max(0, -net))
        if loses or now < warm_up:
            net = max(0, net)


@pytest.mark.parametrize("on_shortage", ["lost", "backlog"])
def test_each_case_costs_what_it_does_on_paper(tmp_path, on_shortage):
    project = write_shop(tmp_path, past_shop(SALES), **SETTINGS | {"on_shortage": on_shortage})
    found = rollplan.backtest(project, direct=True, periods=5, warm_up=1, covers=[0.3])
    ways = {
        "base": (lambda _: 10, 0),
        "certain": (lambda _: 10, 0),
        "cover 0.3": (lambda _: 10, 3),
        "foresight": (lambda now: (*SALES, 10)[now], 0),
    }
    assert list(by_name(found)) == list(ways)
    for name, way in ways.items():
        paper, case = list(on_paper(SALES, *way, loses=on_shortage == "lost")), by_name(found)[name]
        periods = found.kpis.filter(name=name).select("transport_cost", "holding_cost", "shortage_cost", "missed")
        assert periods.rows() == paper
        assert case["total_cost"] == sum(sum(row[:3]) for row in paper)
        assert case["fill_rate"] == pytest.approx(1 - sum(row[3] for row in paper) / sum(SALES[1:]))
        assert case["average_stock"] == pytest.approx(sum(row[1] for row in paper) / 5)
        shop = found.buffers.filter(name=name).select("site", "holding_cost", "shortage_cost", "fill_rate")
        assert shop.rows() == [("Shop", case["holding_cost"], case["shortage_cost"], case["fill_rate"])]
    for name, frame in {
        "backtest": found.cases,
        "backtest_kpis": found.kpis,
        "backtest_buffers": found.buffers,
    }.items():
        with duckdb.connect(str(found.out / "backtest.duckdb"), read_only=True) as connection:
            assert_frame_equal(connection.table(name).pl(), frame)


def test_a_factory_pays_for_runs_trucks_overtime_and_rent_at_the_prices_of_the_time(tmp_path):
    """Wheels take a period, and two make a bike. Ten bikes are always expected, and 10, 4 and 12 are wanted."""
    tables = past_shop((10, 4, 12), product="bike") | {
        "production": rows(
            "site process product lead_time unit_cost setup_cost resource",
            ("Depot", "buy", "wheel", 1, 1, 0, None),
            ("Depot", "build", "bike", 0, 0, 5, "line"),
        ),
        "production_discounts": rows("site process above discount", ("Depot", "buy", 10, 0.5)),
        "components": rows("process product quantity", ("build", "wheel", 2)),
        "resources": rows("resource capacity overtime_cost", ("line", 8, 3)),
        "lanes": rows(
            "origin destination unit_cost container_cost container_size valid_from valid_to",
            ("Depot", "Shop", 2, 1, 5, None, 2),
            ("Depot", "Shop", 3, 1, 5, 3, None),
        ),
        "supply": rows("period site product quantity unit_cost", (1, "Depot", "wheel", 20, 0.25)),
        "sites": rows("site capacity overflow_cost", ("Shop", 2, 7)),
        "costs": rows("product holding_cost shortage_cost", ("bike", 9, 100), ("wheel", 1, 0)),
    }
    project = write_shop(tmp_path, tables, **SETTINGS)
    kpis = rollplan.backtest(project, direct=True, first=1, cases="base").kpis
    assert kpis.select(pl.selectors.ends_with("_cost") - pl.selectors.by_name("total_cost")).to_dict(
        as_series=False
    ) == {
        "transport_cost": [10 * 2 + 2, 10 * 2 + 2, 4 * 3 + 1],
        # The six bikes that were left over spare twelve of the wheels that had been ordered.
        "holding_cost": [0, 6 * 9, 12 * 1],
        "shortage_cost": [0, 0, 2 * 100],
        "supply_cost": [5, 0, 0],
        "production_cost": [15 + 5 + 2 * 3, 15 + 5 + 2 * 3, 8 + 5],
        "overflow_cost": [0, 4 * 7, 0],
    }


@pytest.mark.parametrize("lanes", [[], [("Shop", "Yard", 1, 0)]], ids=["a dead end", "a way out that is shut"])
def test_stock_above_a_hard_capacity_stops_no_night(tmp_path, lanes):
    """Ten come each period, so with no sales the shop holds 10 and then 20. It may hold 3."""
    tables = past_shop((10, 0, 0, 0)) | {"sites": rows("site capacity", ("Shop", 3))}
    tables["lanes"] += rows("origin destination unit_cost capacity", *lanes)
    project = write_shop(tmp_path, tables, **SETTINGS)
    found = rollplan.backtest(project, direct=True, periods=3, warm_up=1, cases=["base"])
    assert found.kpis.select("stock", "over_capacity", "shipped").rows() == [(10, 7, 10), (20, 17, 0), (20, 17, 0)]
    assert "In 3 periods, stock was above a capacity, by up to 17 space units" in found.cases["note"][0]


def test_a_cover_is_kept_where_a_shortage_has_no_price_and_may_not_happen(tmp_path):
    tables = past_shop(SALES[:3]) | {"costs": rows("holding_cost", (1,))}
    project = write_shop(tmp_path, tables, window=3, on_shortage="fail")
    found = rollplan.backtest(project, direct=True, periods=2, warm_up=1, covers=[0.5], cases=["cover 0.5"])
    # The first night's plan still owes its own demand, and orders that too.
    assert found.kpis.select("stock", "shipped").rows() == [(25 - 14, 0), (11 - 6, 14)]


@pytest.mark.parametrize("settings", [{}, {"hedge": True}, {"hedge": True, "forecast": "auto"}], ids=str)
def test_changing_the_future_changes_no_earlier_decision(tmp_path, settings):
    sales = (9, 14, 6, 12, 15, 7, 11, 8, 13, 5, 16, 10, 9, 14, 6, 12, 15, 7, 11, 8, 13, 5, 16, 10, 12, 9)
    usual, other = past_shop(sales), past_shop((*sales[:-2], 90, 0))
    for row in other["forecasts"]:
        row["quantity"] = 70 if row["made"] == len(sales) else row["quantity"]
    other["history"] += rows("period site product quantity", (len(sales), "Depot", "tea", 40))
    other["demand"] = [row | {"quantity": 500} for row in other["demand"]]
    other["stock"] = rows("site product quantity backlog", ("Shop", "tea", 0, 30), ("Depot", "tea", 800, 0))
    other["firm_shipments"] = rows(
        "period origin destination product quantity", (len(sales) - 1, "Depot", "Shop", "tea", 99)
    )
    one, two = (
        rollplan.backtest(
            write_shop(tmp_path / name, tables, **SETTINGS | settings), direct=True, periods=2, warm_up=1, cases="base"
        ).kpis.select("forecast", "shipped", "started", "transport_cost")
        for name, tables in (("usual", usual), ("other", other))
    )
    assert one.row(0) == two.row(0)
    assert one.row(1) != two.row(1)


def test_scenarios_are_replayed_and_one_with_no_figures_loses_no_other(tmp_path):
    scenarios = {
        "<b>twice</b>": more_demand(2),
        "counted": 'scale = { table = "stock", column = "quantity", by = 2 }',
        "myopic": 'policy = "myopic"',
    }
    tables = past_shop(SALES[:3]) | {"stock": rows("site product quantity", ("Shop", "tea", 4))}
    project = with_scenarios(tmp_path, scenarios, tables, **SETTINGS)
    published = fingerprint(rollplan.run(project, direct=True).out)
    done = command(
        "backtest", project, "--direct", "--periods", 2, *(f"--case={name}" for name in ("base", *scenarios))
    )
    assert done.exit_code == 0, done.stderr
    cost = sum(sum(row[:3]) for row in on_paper(SALES[:3], lambda _: 10, 0))
    stored = query(project / "out" / "backtest.duckdb", "SELECT name, status, total_cost, difference FROM backtest")
    assert stored == [
        ("base", "optimal", cost, 0),
        ("<b>twice</b>", "optimal", 2 * cost, cost),
        ("counted", "optimal", cost, 0),
        ("myopic", "bad_input", None, None),
    ]
    assert "Replayed 2 to 3, after a warm-up of 1 period" in done.stdout
    assert "Its scale on stock changes nothing in the past." in done.stdout
    page = (project / "out" / "backtest.html").read_text()
    assert "<b>" not in page and f"<title>&lt;b&gt;twice&lt;/b&gt;: {2 * cost} at " in page
    assert fingerprint(project / "out") == published
    assert query(project / "out" / "warehouse.duckdb", "SELECT count(*) FROM runs") == [(1,)]


def test_the_nights_that_were_kept_serve_as_past_forecasts(tmp_path):
    """Only the first night was run, so the second goes by its forecast too."""
    tables = past_shop(SALES[:2]) | {"forecasts": []}
    project = write_shop(tmp_path, tables, **SETTINGS)
    with pytest.raises(rollplan.InputError, match=r'no past forecast for 1 to 2\. Add forecasts.csv.* "auto"'):
        rollplan.backtest(project, direct=True)
    first = rows("period site product quantity", (1, "Shop", "tea", 5), (2, "Shop", "tea", 8), (3, "Shop", "tea", 6))
    rollplan.run(write_shop(tmp_path, tables | {"history": [], "demand": first}, **SETTINGS), direct=True)
    (case,) = table("backtest", write_shop(tmp_path, tables, **SETTINGS), "--direct", "--case", "base")
    assert (case["first_period"], case["transport_cost"], case["missed"]) == ("2", 2 * 6, SALES[1] - 8)


def test_rates_that_are_dated_from_today_stand_in_for_the_past_until_it_has_its_own(tmp_path):
    def freight(*prices):
        lanes = rows("origin destination period unit_cost", *(("Depot", "Shop", *price) for price in prices))
        project = write_shop(tmp_path, past_shop((10,)) | {"lanes": lanes}, **SETTINGS)
        found = rollplan.backtest(project, direct=True, cases="base")
        return found.cases["transport_cost"][0], sum("add rows for the past" in each for each in found.warnings)

    ahead = (2, 3), (3, 4), (4, 5)
    assert freight(*ahead) == (30, 1)
    assert freight((1, 2), *ahead) == (20, 0)
