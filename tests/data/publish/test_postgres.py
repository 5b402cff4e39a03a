import json
import shutil
import socket
import tarfile
from pathlib import Path

import duckdb
import polars as pl
import pytest
from adbc_driver_postgresql import dbapi
from typer.testing import CliRunner

import rollplan
from rollplan.cli import app
from rollplan.data.databases.address import address_in
from rollplan.data.databases.postgres import Transaction
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.publish.postgres import Destination, publish_tables
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.data.tables.stars import BACKTEST_STAR, COMPARISON_STAR
from rollplan.tasks import step
from tests.postgres import free_port, sql
from tests.projects import rows
from tests.release.winter import week
from tests.shops import query, shop, shown_runs, write_shop
from tests.what_if import past_shop

MONTHS = ("2026-01-01", "2026-02-01")
PLAN = """SELECT (SELECT max(run_id) FROM rollplan.runs WHERE status = 'published'), run_id, sum(quantity)
FROM rollplan.shipments GROUP BY run_id"""
RUNS = "SELECT run_id, status FROM rollplan.runs ORDER BY 1"
RELEASE_1 = Path(__file__).parents[2] / "release" / "release_1"


@pytest.fixture
def bi(postgres, monkeypatch):
    """The administrator's address. rollplan gets a role that may create tables in its schema and nothing more."""
    schema = "CREATE SCHEMA rollplan", "GRANT USAGE, CREATE ON SCHEMA rollplan TO planner"
    sql(postgres.address(), "DROP SCHEMA IF EXISTS rollplan CASCADE", *schema)
    monkeypatch.setenv("BI_URL", postgres.address(user="planner", password="sesame"))
    monkeypatch.setattr(step, "RETRY_DELAYS", [0.01])
    return postgres.address()


@pytest.fixture(scope="module")
def two_nights(tmp_path_factory):
    """The Parquet folders of two runs with no database."""
    folder = write_shop(tmp_path_factory.mktemp("nights"))
    return [shutil.copytree(rollplan.run(folder, direct=True).out / "parquet", folder / str(n)) for n in (1, 2)]


@pytest.fixture
def publish(bi, two_nights, tmp_path):
    """Publishes a night, with the tables that are given changed by a function. Gives the warnings."""

    def publish(night=1, **changes):
        parquet = shutil.copytree(two_nights[night - 1], tmp_path / "parquet", dirs_exist_ok=True)
        for name, change in changes.items():
            change(pl.read_parquet(parquet / f"{name}.parquet")).write_parquet(parquet / f"{name}.parquet")
        return publish_tables(Destination(address_in("BI_URL", "publish"), "rollplan"), tmp_path / "out", parquet)

    return publish


def project(folder, tables=None, publish=""):
    with (write_shop(folder, tables) / "rollplan.toml").open("a") as toml:
        toml.write(f'[publish]\nurl_env = "BI_URL"\n{publish}')
    return folder


def run(folder, tables=None, **options):
    return rollplan.run(project(folder, tables), direct=True, **options)


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def once_after(monkeypatch, table, action):
    """Acts when a table's rows have been written, and are not yet committed."""
    append, waiting = Transaction.append, [action]

    def append_then_act(self, schema, name, rows):
        append(self, schema, name, rows)
        if name == table and waiting:
            waiting.pop()()

    monkeypatch.setattr(Transaction, "append", append_then_act)


def test_every_table_arrives_as_published_with_its_comments_and_names_stay_text(bi, tmp_path, monkeypatch):
    monkeypatch.setenv("BI_URL", bi)
    tables = shop(MONTHS, store="Zoë'); DROP TABLE runs; --", product="\\N")
    result = rollplan.run(project(tmp_path, tables, """schema = '''Our "plan's"'''"""), direct=True)
    schema = '"Our ""plan\'s"""'
    with dbapi.connect(bi) as connection:
        for table in RESULT_TABLES:
            assert pl.read_database(f"SELECT * FROM {schema}.{table}", connection).equals(getattr(result, table))
    assert result.shipments["destination"][0] == "Zoë'); DROP TABLE runs; --"
    described = f"SELECT col_description($${schema}.shipments$$::regclass, 2)"
    assert sql(bi, described) == [("The period of departure",)]


def test_views_grants_and_readers_outlive_a_publication_that_adds_a_column(postgres, bi, tmp_path, monkeypatch):
    run(tmp_path)
    sql(
        bi,
        "ALTER TABLE rollplan.shipments DROP COLUMN mode, ADD COLUMN note text",
        "ALTER TABLE rollplan.production DROP COLUMN ready",
        "ALTER TABLE rollplan.kpi_history DROP COLUMN expected_fill_rate",
        "DROP TABLE rollplan.priorities, rollplan.buffers",
        "DELETE FROM rollplan.rollplan_tables WHERE name IN ('priorities', 'buffers')",
        "CREATE VIEW rollplan.made AS SELECT * FROM rollplan.production",
        "CREATE VIEW rollplan.costs AS SELECT period, total_cost FROM rollplan.kpis",
        "ALTER DEFAULT PRIVILEGES FOR ROLE planner IN SCHEMA rollplan GRANT SELECT ON TABLES TO viewer",
        "GRANT USAGE ON SCHEMA rollplan TO viewer",
        "GRANT SELECT ON ALL TABLES IN SCHEMA rollplan TO viewer",
    )
    viewer, cost, seen = (
        postgres.address(user="viewer", password="look"),
        "SELECT sum(total_cost) FROM rollplan.costs",
        [],
    )
    once_after(monkeypatch, "kpis", lambda: seen.extend(sql(viewer, cost)))
    with dbapi.connect(viewer) as connection, connection.cursor() as dashboard:
        dashboard.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        assert dashboard.execute(cost).fetchall() == [(60,)]
        result = run(tmp_path, periods=2)
        assert dashboard.execute(cost).fetchall() == seen == [(60,)]
    assert sql(viewer, cost) == [(40,)]
    assert sql(viewer, "SELECT mode, note, quantity FROM rollplan.shipments") == [(None, None, 10)] * 2
    # A new column waits for open transactions on its table, so `kpis` gains one only once the dashboard has gone.
    sql(bi, "ALTER TABLE rollplan.kpis DROP COLUMN expected_fill_rate")
    publish_tables(Destination(address_in("BI_URL", "publish"), "rollplan"), result.out, result.out / "parquet")
    assert sql(viewer, cost) == [(40,)]
    rates = [("expected_fill_rate", table) for table in ("kpis", "kpi_history", "buffers")]
    for column, table in ("ready", "production"), ("quantity", "made"), ("priority", "priorities"), *rates:
        assert sql(viewer, f"SELECT count({column}) FROM rollplan.{table}") == [(0,)]


def test_periods_change_to_dates_unless_a_type_was_changed_or_a_view_shows_them(bi, tmp_path):
    run(tmp_path)
    sql(bi, "ALTER TABLE rollplan.shipments ALTER quantity TYPE integer")
    with pytest.raises(RunError, match="Change it back to double precision"):
        run(tmp_path, shop(MONTHS))
    sql(bi, "ALTER TABLE rollplan.shipments ALTER quantity TYPE double precision")
    sql(bi, "CREATE VIEW rollplan.costs AS SELECT period, total_cost FROM rollplan.kpis")
    with pytest.raises(RunError, match=r"between numbers and dates.*Drop (rollplan\.)?costs"):
        run(tmp_path, shop(MONTHS))
    assert sql(bi, PLAN) == [(1, 1, 30)]
    # The folder has the plans of runs 2 and 3, and the database does not say that it has.
    refused = "SELECT status, total_cost, detail LIKE '%not in the database%' FROM rollplan.runs WHERE run_id > 1"
    assert sql(bi, refused) == [("failed", None, True)] * 2
    assert shown_runs(tmp_path / "out", "status, detail LIKE '%not in the database%'")[1:] == [("published", True)] * 2
    sql(bi, "DROP VIEW rollplan.costs")
    run(tmp_path, shop(MONTHS))
    assert sql(bi, RUNS) == [(n, "published") for n in (1, 2, 3, 4)]
    history = "SELECT run_id, count(period) FROM rollplan.plan_history GROUP BY 1 ORDER BY 1"
    assert sql(bi, history) == [(1, 0), (2, 2), (3, 2), (4, 2)]
    assert sql(bi, "SELECT arrives::text FROM rollplan.shipments ORDER BY 1") == [(month,) for month in MONTHS]


def test_a_database_that_stops_in_mid_publish_keeps_the_last_plan(postgres, bi, tmp_path, monkeypatch):
    run(tmp_path)
    once_after(monkeypatch, "kpis", postgres.stop)
    try:
        failed = command("run", tmp_path, "--direct", "--periods", 2)
    finally:
        postgres.start()
    assert failed.exit_code == 1 and "Run 2 is published in" in failed.stderr and "not available" in failed.stderr
    assert sql(bi, PLAN) == [(1, 1, 30)]
    assert query(tmp_path / "out/plans.duckdb", "SELECT run_id, sum(quantity) FROM shipments GROUP BY 1") == [(2, 20)]
    assert 'name="run_id" content="2"' in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    status, detail = OutputFolder(tmp_path).runs().select("status", "detail").row(-1)
    assert status == "published" and "not in the database" in detail and "sesame" not in detail + failed.output


def test_a_database_that_comes_back_gets_the_plan_once(postgres, bi, tmp_path, monkeypatch):
    once_after(monkeypatch, "kpi_history", lambda: (postgres.stop(), postgres.start()))
    run(tmp_path)
    assert sql(bi, PLAN) == [(1, 1, 30)]


def test_tables_in_a_publication_take_the_next_night_whether_they_are_older_than_it_or_newer(bi, tmp_path):
    run(tmp_path)
    sql(
        bi,
        "DROP TABLE rollplan.loads",
        "ALTER TABLE rollplan.kpis ADD PRIMARY KEY (period)",
        "CREATE PUBLICATION everything FOR ALL TABLES",
    )
    try:
        out = run(tmp_path, periods=1).out
        publish_tables(Destination(address_in("BI_URL", "publish"), "rollplan"), out, out / "parquet")
    finally:
        sql(bi, "DROP PUBLICATION everything")
    assert sql(bi, PLAN) == [(2, 2, 10)]
    assert sql(bi, "SELECT relreplident::text FROM pg_class WHERE oid = 'rollplan.kpis'::regclass") == [("d",)]


def test_the_database_has_the_plan_before_the_report_is_begun(bi, tmp_path, monkeypatch):
    def never_ends(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("rollplan.data.views.report.page.draw_report", never_ends)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path)
    assert sql(bi, PLAN) == [(1, 1, 30)]


def test_tables_that_rollplan_did_not_make_are_left_alone(bi, tmp_path):
    sql(bi, "CREATE TABLE rollplan.sites AS SELECT 'ours' AS site", "ALTER TABLE rollplan.sites OWNER TO planner")
    checked = command("check", project(tmp_path))
    assert checked.exit_code == 2 and "did not make: sites" in checked.stderr
    with pytest.raises(RunError, match="did not make: sites"):
        run(tmp_path)
    assert sql(bi, "SELECT * FROM rollplan.sites") == [("ours",)]
    sql(bi, "CREATE SCHEMA other AUTHORIZATION planner")
    rollplan.run(project(tmp_path, publish='schema = "other"'), direct=True)
    assert sql(bi, "SELECT sum(quantity) FROM other.shipments") == [(30,)]


def test_a_trial_in_another_output_folder_does_not_replace_the_plan_until_it_is_handed_over(bi, tmp_path):
    run(tmp_path)
    with pytest.raises(RunError, match="another output folder") as raised:
        run(tmp_path, out=tmp_path / "trial", periods=1)
    assert sql(bi, PLAN) == [(1, 1, 30)] and sql(bi, RUNS) == [(1, "published")]
    sql(bi, str(raised.value).partition("over with: ")[2].rstrip("."))
    run(tmp_path, out=tmp_path / "trial", periods=1)
    assert sql(bi, PLAN) == [(2, 2, 10)]


@pytest.mark.parametrize(("address", "words"), [("", "BI_URL is not set"), ("sqlite:///a.db", "PostgreSQL alone")])
def test_an_address_that_cannot_work_stops_the_run_before_it_plans(tmp_path, monkeypatch, address, words):
    monkeypatch.setenv("BI_URL", address)
    with pytest.raises(rollplan.InputError, match=words):
        run(tmp_path)
    assert not (tmp_path / "out/plans.duckdb").exists()


def fail(folder, **options):
    with pytest.raises(rollplan.InputError) as raised:
        rollplan.run(folder, direct=True, **options)
    return str(raised.value)


def test_failed_nights_show_before_any_plan_and_beside_one_whatever_is_wrong_with_the_settings(bi, publish, tmp_path):
    fail(project(tmp_path), out=tmp_path / "trial", policy="none")
    assert sql(bi, RUNS) == [(1, "failed")] and sql(bi, "SELECT to_regclass('rollplan.kpis')::text") == [(None,)]
    # The trial has not claimed the schema.
    publish()
    toml = tmp_path / "rollplan.toml"
    toml.write_text(f"gap = 0,01\n{toml.read_text()}[schedule\n")
    reason = fail(tmp_path)
    # It was run 1 of its folder, as each night is where the folder does not last.
    assert sql(bi, RUNS) == [(1, "published"), (2, "failed")] and sql(bi, PLAN) == [(1, 1, 30)]
    assert sql(bi, "SELECT detail FROM rollplan.runs WHERE run_id = 2") == [(reason,)]


def test_a_database_that_never_answers_does_not_hide_a_failure_or_hold_it_up(tmp_path, monkeypatch, caplog):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("BI_URL", f"postgresql://me:sesame@127.0.0.1:{silent.getsockname()[1]}/?connect_timeout=0")
        assert "policy cannot be" in fail(project(tmp_path), policy="none")
    assert "does not show in `runs` of the database" in caplog.text and "timeout expired" in caplog.text
    assert "sesame" not in caplog.text


def test_the_schema_of_release_1_gains_the_star_and_keeps_what_was_built_on_it(postgres, bi, tmp_path):
    with tarfile.open(RELEASE_1 / "winter.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    winter, viewer = tmp_path / "winter", postgres.address(user="viewer", password="look")
    with (winter / "rollplan.toml").open("a") as toml:
        toml.write('[publish]\nurl_env = "BI_URL"\n')
    planner = postgres.address(user="planner", password="sesame")
    sql(bi, "GRANT USAGE ON SCHEMA rollplan TO viewer")
    sql(
        planner,
        *(RELEASE_1 / "postgres.sql").read_text().strip().split(";\n"),
        f"UPDATE rollplan.rollplan_tables SET output_folder = '{winter / 'out'}'",
        "CREATE VIEW rollplan.closing AS SELECT * FROM rollplan.inventory",
        "CREATE INDEX by_site ON rollplan.inventory (site)",
        "CREATE TABLE rollplan.products AS SELECT 'ours' AS product",
        "CREATE VIEW rollplan.periods AS SELECT DISTINCT period FROM rollplan.kpis",
        "GRANT SELECT ON ALL TABLES IN SCHEMA rollplan TO viewer",
    )
    fail(winter, policy="none")
    assert sql(viewer, RUNS)[2:] == [(3, "published"), (4, "failed")]

    result = rollplan.run(winter, direct=True, start=week(4))
    left_out = [warning for warning in result.warnings if "is yours" in warning]
    assert len(left_out) == 2 and "table products" in left_out[0] and "table periods" in left_out[1]
    assert sql(bi, "SELECT * FROM rollplan.products") == [("ours",)]
    assert any('"plan_grid" is left out' in warning for warning in result.warnings)
    assert sql(viewer, "SELECT DISTINCT run_id FROM rollplan.closing") == [(5,)]
    assert sql(viewer, "SELECT DISTINCT site, is_current FROM rollplan.sites ORDER BY 1")[0] == ("Depot", True)
    assert sql(bi, "SELECT to_regclass('rollplan.by_site')::text") == [("rollplan.by_site",)]
    with pytest.raises(dbapi.Error, match="permission denied"):
        sql(viewer, "SELECT * FROM rollplan.plan_history")

    sql(planner, "ALTER TABLE rollplan.products RENAME TO ours", "ALTER VIEW rollplan.periods RENAME TO weeks")
    assert not publish_tables(
        Destination(address_in("BI_URL", "publish"), "rollplan"), result.out, result.out / "parquet"
    )
    sql(planner, "GRANT SELECT ON ALL TABLES IN SCHEMA rollplan TO viewer")
    with dbapi.connect(viewer) as connection:
        for name, table in RESULT_TABLES.items():
            there = pl.read_database(f"SELECT * FROM rollplan.{name}", connection)
            assert there.select(table.names).equals(getattr(result, name))
    comments = """SELECT relname::text, attname::text, obj_description(c.oid), col_description(c.oid, attnum)
        FROM pg_class c JOIN pg_attribute ON attrelid = c.oid WHERE relnamespace = 'rollplan'::regnamespace"""
    declared = {
        (name, each.name, table.meaning, each.meaning)
        for name, table in RESULT_TABLES.items()
        for each in table.columns
    }
    assert declared <= set(sql(bi, comments))


def test_the_users_columns_come_go_and_change_type_but_not_under_a_view(bi, publish):
    def having(**columns):
        return publish(products=lambda rows: rows.with_columns(pl.lit(v).alias(n) for n, v in columns.items()))

    def others():
        ((row,),) = sql(
            bi, "SELECT (to_jsonb(p) - '{run_id,product,space,is_current}'::text[])::text FROM rollplan.products p"
        )
        return json.loads(row)

    odd = """a"; DROP TABLE runs; --'$1%s?"""
    assert not having(size=1.5, colour="red", **{odd: True})
    assert others() == {"size": 1.5, "colour": "red", odd: True}
    sql(
        bi,
        "ALTER TABLE rollplan.products ADD note text DEFAULT 'mine'",
        "CREATE INDEX sized ON rollplan.products (size)",
    )
    assert not having(size="L", colour="red", weight=2.5)
    assert others() == {"size": "L", "colour": "red", "weight": 2.5, "note": "mine"}

    sql(bi, "CREATE VIEW rollplan.range AS SELECT * FROM rollplan.products")
    gone, retyped = having(size=4.5, weight="heavy")
    assert "products.colour is NULL" in gone and "drop rollplan.range and run again" in gone
    assert "products.weight lacks 1 value" in retyped and "Drop rollplan.range, run again" in retyped
    assert sql(bi, "SELECT size, colour, weight FROM rollplan.range") == [("4.5", None, None)]
    assert not having(size="L", colour="red", weight="3")
    assert sql(bi, "SELECT size, colour, weight FROM rollplan.range") == [("L", "red", 3)]

    sql(bi, "DROP VIEW rollplan.range", "CREATE INDEX lowered ON rollplan.products (lower(size))")
    assert not having(size=4.5, weight="heavy")
    assert others() == {"size": "4.5", "weight": "heavy", "note": "mine"}
    assert "index rollplan.sized uses it" in having()[0] and others() == {"size": None, "note": "mine"}


def test_a_column_of_the_users_with_one_of_our_names_and_another_type_can_be_renamed(bi, publish):
    publish()
    sql(bi, "ALTER TABLE rollplan.inventory DROP consumed CASCADE, ADD consumed boolean")
    with pytest.raises(RunError, match="or rename it"):
        publish()
    sql(bi, "ALTER TABLE rollplan.inventory RENAME consumed TO eaten")
    publish()
    assert sql(bi, "SELECT DISTINCT consumed, eaten FROM rollplan.inventory") == [(0, None)]


def test_the_plan_history_gets_only_the_runs_that_it_lacks(bi, publish):
    def written():
        """By run: the transactions that wrote its rows, and their units."""
        query = (
            "SELECT run_id, string_agg(DISTINCT xmin::text, ''), sum(quantity) FROM rollplan.plan_history GROUP BY 1"
        )
        return {run_id: rest for run_id, *rest in sql(bi, query)}

    publish(1)
    first = written()
    publish(2)
    second = written()
    assert second[1] == first[1] and second[2][1] == 30
    sql(bi, "DELETE FROM rollplan.plan_history WHERE run_id = 1 AND period = 1")
    publish(2)
    assert written()[1][1] == 30 and written()[2] == second[2]
    publish(2, plan_history=lambda rows: rows.filter(run_id=2))
    assert written() == {2: second[2]}
    # The runs of a new output folder, with the same numbers and as many rows.
    later = pl.col("started").dt.offset_by("1s")
    publish(2, plan_history=lambda rows: rows.with_columns(quantity=1.0), runs=lambda rows: rows.with_columns(later))
    assert [units for _, units in written().values()] == [3, 3]


def test_comparisons_and_backtests_are_the_same_stars_in_each_store_and_outlast_a_plan(bi, publish, tmp_path):
    tables = past_shop((9, 14, 6)) | {"products": rows("product category", ("tea", "Drinks"), ("jam", "Food"))}
    out = project(tmp_path, tables) / "trial"
    assert command("compare", tmp_path, "--direct", "--out", out).exit_code == 0
    found = rollplan.backtest(tmp_path, out=out, direct=True, periods=2, cases=["base"])
    assert not [warning for warning in found.warnings if "database" in warning]
    publish()
    for star in COMPARISON_STAR, BACKTEST_STAR:
        stored = {name: pl.read_parquet(out / star.parquet / f"{name}.parquet") for name in star.tables}
        with duckdb.connect(str(out / star.database), read_only=True) as file, dbapi.connect(bi) as connection:
            for name, frame in stored.items():
                assert len(frame) and file.table(name).pl().equals(frame)
                assert pl.read_database(f"SELECT * FROM rollplan.{name}", connection).equals(frame)
                for column in (column for column in star.tables[name].columns if column.refers):
                    assert set(frame[column.name]) <= set(stored[column.refers][column.name])
    assert stored["backtest_products"].select("product", "category").rows() == [("tea", "Drinks")]
    assert stored["backtest_periods"]["period"].to_list() == [2, 3]

    # The schema now holds the plan of `out`, which a trial leaves alone.
    refused = command("compare", tmp_path, "--direct", "--out", out)
    assert refused.exit_code == 0 and "another output folder" in " ".join(refused.stderr.split())
    assert command("compare", tmp_path, "--direct", "--periods", 1).exit_code == 0
    assert sql(bi, "SELECT period FROM rollplan.comparison_periods") == [(4,)] and sql(bi, PLAN) == [(1, 1, 30)]


@pytest.mark.parametrize("is_set", [False, True])
def test_a_comparison_needs_no_database(tmp_path, monkeypatch, is_set):
    monkeypatch.setenv("BI_URL", f"postgresql://127.0.0.1:{free_port()}/" * is_set)
    done = command("compare", project(tmp_path), "--direct", "--periods", 1)
    said = " ".join(done.stderr.split())
    assert done.exit_code == 0 and "not in the database" in said and ("is not available" in said) == is_set
    assert (tmp_path / "out/comparison_parquet/comparison.parquet").exists()
