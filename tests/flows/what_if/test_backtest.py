import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import rollplan
from tests.projects import rows
from tests.shops import fingerprint, query, write_shop
from tests.what_if import command, more_demand, on_paper, one_solver, past_shop, table, with_scenarios  # noqa: F401

SALES = (9, 14, 6, 15)
SETTINGS = {"window": 3, "on_shortage": "lost", "service": "economic"}


def by_name(backtest):
    return {row["name"]: row for row in backtest.cases.iter_rows(named=True)}


def test_each_case_costs_what_it_does_on_paper(tmp_path):
    project = write_shop(tmp_path, past_shop(SALES), **SETTINGS)
    found = rollplan.backtest(project, direct=True, periods=3, warm_up=1, covers=[0.3])
    ways = {
        "base": (lambda _: 10, 0),
        "certain": (lambda _: 10, 0),
        "cover 0.3": (lambda _: 10, 3),
        "foresight": (lambda now: (*SALES, 10)[now], 0),
    }
    assert list(by_name(found)) == list(ways)
    for name, way in ways.items():
        paper, case = list(on_paper(SALES, *way)), by_name(found)[name]
        periods = found.kpis.filter(name=name).select("transport_cost", "holding_cost", "shortage_cost", "missed")
        assert periods.rows() == paper
        assert case["total_cost"] == sum(sum(row[:3]) for row in paper)
        assert case["fill_rate"] == pytest.approx(1 - sum(row[3] for row in paper) / sum(SALES[1:]))
        assert case["average_stock"] == pytest.approx(sum(row[1] for row in paper) / 3)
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


def test_each_case_has_a_name_of_its_own(tmp_path):
    def refusal(scenario, case):
        project = with_scenarios(tmp_path, {scenario: "window = 2"}, past_shop(SALES[:1]), **SETTINGS)
        with pytest.raises(rollplan.InputError) as raised:
            rollplan.backtest(project, direct=True, cases=[case])
        return str(raised.value)

    assert "give it another name" in refusal("certain", "base")
    assert refusal("short", "shortt").endswith('there is no case "shortt". Did you mean "short"?')
