"""Whole runs, without Prefect."""

import json
import pickle
import shutil
from dataclasses import replace

import duckdb
import polars as pl
import pytest

import rollplan
from rollplan.cli.run import _summary
from rollplan.data.examples import write_example
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.data.tables.views import VIEWS
from rollplan.tasks.watchdog import Solver
from tests.projects import rows
from tests.shops import plan_in, query, shop, write_shop


@pytest.fixture(scope="module")
def late(tmp_path_factory):
    """Of period 1's 10 units, 6 come a period late. Period 3 has no demand, and period 4 is ordinary."""
    tables = shop((1, 2, 4))
    tables["supply"][0]["quantity"], tables["supply"][1]["quantity"] = 4, 16
    tables["sites"] = rows("site latitude longitude", ("Shop", 53.8, -1.5))
    return rollplan.run(write_shop(tmp_path_factory.mktemp("late"), tables, window=2), direct=True)


@pytest.fixture
def published(late, tmp_path):
    """A project with one published plan."""
    return shutil.copytree(late.out.parent, tmp_path / "project")


def test_the_plan_is_the_one_worked_out_on_paper(late):
    assert late.shipments.drop("run_id").rows() == [
        (period, "Depot", "Shop", None, "tea", quantity, period, "Depot to Shop")
        for period, quantity in ((1, 4), (2, 16), (4, 10))
    ]
    assert late.inventory.select("period", "site", "stock", "backlog", "served").rows() == [
        (1, "Depot", 0, 0, 0),
        (1, "Shop", 0, 6, 4),
        (2, "Depot", 0, 0, 0),
        (2, "Shop", 0, 0, 16),
        (4, "Depot", 0, 0, 0),
        (4, "Shop", 0, 0, 10),
    ]
    assert late.kpis.select("total_cost", "shortage_cost", "fill_rate", "demand").rows() == [
        (38, 30, 0.4, 10),
        (32, 0, 1, 10),
        (0, 0, 1, 0),
        (20, 0, 1, 10),
    ]
    assert late.solves["period"].to_list() == [1, 2, 3]
    assert late.sites.select("site", "latitude", "longitude").rows() == [("Depot", None, None), ("Shop", 53.8, -1.5)]


def test_the_run_records_what_produced_it(late):
    (run,) = late.runs.iter_rows(named=True)
    assert (run["status"], run["first_period"], run["last_period"], run["total_cost"]) == ("published", "1", "4", 90)
    assert run["fill_rate"] == pytest.approx(24 / 30)
    assert json.loads(run["settings"])["window"] == 2
    assert json.loads(run["versions"])["duckdb"] == duckdb.__version__
    assert run["started"] < run["finished"]
    (stored,) = OutputFolder(late.out.parent).runs()["seconds"]
    assert set(json.loads(stored)) == {"ingest", "checks", "build", "solve", "record", "explain", "audit", "publish"}


def test_the_database_the_parquet_files_and_the_result_hold_the_same_documented_tables(late):
    manifest = json.loads((late.out / "parquet" / "_manifest.json").read_text())
    with duckdb.connect(str(late.out / "plans.duckdb"), read_only=True) as connection:
        for name, table in RESULT_TABLES.items():
            file, frame = late.out / "parquet" / f"{name}.parquet", getattr(late, name)
            assert frame.columns == list(table.names)
            assert connection.table(name).pl().schema == frame.schema
            assert connection.table(name).pl().equals(frame) and pl.read_parquet(file).equals(frame)
            assert pl.read_parquet_metadata(file)["run_id"] == "1"
            assert manifest["rows"][name] == len(frame)
        comments = connection.execute("SELECT comment FROM duckdb_columns() WHERE NOT internal").fetchall()
    assert len(comments) == sum(len(table.columns) for table in (RESULT_TABLES | VIEWS).values())
    assert all(comment for (comment,) in comments)


def test_the_database_has_the_storage_format_of_duckdb_1_0(late):
    header = (late.out / "plans.duckdb").read_bytes()[8:20]
    assert (header[:4], int.from_bytes(header[4:], "little")) == (b"DUCK", 64)


def test_a_result_outlives_its_output_folder(published):
    result = rollplan.run(published, direct=True, periods=1)
    shutil.rmtree(result.out)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.kpis.select("run_id", "total_cost").rows() == [(2, 38)]
    assert result.kpi_history["run_id"].to_list() == [1, 1, 1, 1, 2]
    with pytest.raises(AttributeError, match="shipment"):
        _ = result.shipment


def test_bad_input_is_recorded_and_leaves_the_last_plan(published):
    before, tables = plan_in(published / "out"), shop()
    tables["demand"][1]["quantity"] = -3
    with pytest.raises(rollplan.InputError, match=r"demand\.csv row 3"):
        rollplan.run(write_shop(published, tables), direct=True)
    with pytest.raises(rollplan.InputError, match="time_limt"):
        rollplan.run(published, direct=True, time_limt=5)
    folder = OutputFolder(published)
    assert plan_in(folder.path) == before
    assert folder.runs()["status"].to_list() == ["published", "failed", "failed"]
    assert "demand.csv row 3" in folder.runs()["detail"][1]
    assert "row 3" in folder.history.run(2).result("checks", "NOT passed")["detail"][0]


def test_a_missing_project_creates_nothing(tmp_path):
    with pytest.raises(rollplan.InputError, match="not a folder"):
        rollplan.run(tmp_path / "typo", direct=True)
    assert not list(tmp_path.iterdir())


def test_a_plan_that_fails_the_audit_is_not_published(published, monkeypatch):
    advance, before = Solver.advance, plan_in(published / "out")

    def ship_double(solver, opening):
        step = advance(solver, opening)
        shipments = replace(step.plan.shipments, quantity=2 * step.plan.shipments.quantity)
        return replace(step, plan=replace(step.plan, shipments=shipments))

    monkeypatch.setattr(Solver, "advance", ship_double)
    with pytest.raises(RunError, match="failed its audit"):
        rollplan.run(published, direct=True)
    assert plan_in(published / "out") == before
    assert query(published / "out" / "warehouse.duckdb", "SELECT DISTINCT run_id FROM kpi_history") == [(1,)]
    assert not (published / "out" / ".staging").exists()


def test_a_solve_that_ran_out_of_time_warns_with_its_gap(published, monkeypatch):
    advance = Solver.advance

    def stop_early(solver, opening):
        step = advance(solver, opening)
        return replace(step, status="time_limit", bound=step.objective * 0.875, gap=0.125)

    monkeypatch.setattr(Solver, "advance", stop_early)
    result = rollplan.run(published, direct=True, periods=2, window=1)
    (warning,) = result.checks.filter(check="time_limit").iter_rows(named=True)
    assert "2 periods (1 to 2)" in warning["detail"]
    assert (warning["period"], warning["severity"], warning["passed"]) == (1, "warning", False)
    assert "12.5%" in warning["detail"] and warning["detail"] in result.warnings
    assert "of its window, not of the whole plan" in warning["detail"]
    assert "`window`" not in warning["detail"] and "fair_share" not in warning["detail"]
    assert result.kpis["total_cost"].to_list() == [4 * 2 + 6 * 5, 16 * 2]


def test_a_solve_that_has_not_proven_its_shortage_says_so(published, monkeypatch):
    advance = Solver.advance

    def stop_early(solver, opening):
        return replace(advance(solver, opening), status="time_limit", shortage=1200.5, shortage_bound=900.0)

    monkeypatch.setattr(Solver, "advance", stop_early)
    narrow = shop() | {"lanes": rows("origin destination unit_cost capacity", ("Depot", "Shop", 2, 8))}
    result = rollplan.run(write_shop(published, narrow), direct=True, periods=1, fair_share=True)
    assert result.solves.select("shortage", "shortage_bound").rows() == [(1200.5, 900)]
    assert "Only 75% of its shortage is proven unavoidable" in " ".join(result.warnings)
    assert "A shorter `window`" in " ".join(result.warnings)
    assert "the shortage may be spread unevenly" in " ".join(result.warnings)
    assert "The whole plan has 2 units late, by 1 period or more on average" in " ".join(result.warnings)
    assert "Up to 25% of the shortage may be avoidable" in dict(_summary(result))["Not proven"]


def test_demand_far_below_the_last_published_run_warns(published):
    tables = shop((1, 2, 4))
    for row in tables["demand"]:
        row["quantity"] = 1
    result = rollplan.run(write_shop(published, tables), direct=True)
    assert result.checks.filter(check="drift", passed=False)["table"].to_list() == ["demand"]


def test_a_project_may_change_from_numbered_to_dated_periods(published):
    result = rollplan.run(write_shop(published, shop(("2026-01-01", "2026-02-01"))), direct=True)
    history = query(result.out / "plans.duckdb", "SELECT period_label, month(period) FROM kpi_history")
    assert history == [*((str(period), None) for period in range(1, 5)), ("2026-01-01", 1), ("2026-02-01", 2)]
    stored = OutputFolder(published).history
    assert stored.run(1).result("kpis")["period"].dtype == pl.Int32
    assert stored.run(2).inputs().tables["demand"]["period"].dtype == pl.Date


def test_hostile_names_and_paths_stay_text(tmp_path):
    names = {"depot": "'); DROP TABLE runs; --", "store": '</script><b>"x"', "product": "=1+1"}
    project, out = write_shop(tmp_path / "project", shop(**names)), tmp_path / "it's [a]*" / "site=7"
    rollplan.run(project, out, direct=True, periods=1)
    result = rollplan.run(project, out, direct=True, start=2, opening="previous")
    shutil.copy(result.out / "plans.duckdb", tmp_path)
    published = query(tmp_path / "plans.duckdb", "SELECT DISTINCT origin, destination, product FROM shipments")
    assert published == [tuple(names.values())]
    assert result.runs["total_cost"].to_list() == [20, 40]


def test_a_path_that_duckdb_would_misread_is_refused_and_init_and_out_give_a_plan(tmp_path):
    project = tmp_path / "what if?"
    with pytest.raises(rollplan.InputError, match="make one with `rollplan init`"):
        rollplan.run(project, direct=True)
    write_example("co-product", project)
    with pytest.raises(RunError, match="Choose a folder with --out"):
        rollplan.run(project, direct=True)
    assert rollplan.run(project, out=tmp_path / "out", direct=True).kpis["total_cost"].sum() == pytest.approx(195.95)


def test_replenishment_tables_are_planned_alone(tmp_path):
    """With one item this is the economic order quantity: sqrt(2 * 1000 * (30 + 20) / (0.25 * 40)) = 100."""
    tables = {
        "families": rows("family order_cost carrying_rate", ("teas", 30, 0.25)),
        "family_items": rows("family product demand_rate unit_cost order_cost", ("teas", "green", 1000, 40, 20)),
    }
    result = rollplan.run(write_shop(tmp_path, tables), direct=True)
    assert result.replenishment["order_quantity"].item() == pytest.approx(100)
    assert result.kpis.is_empty() and result.shipments.is_empty()
