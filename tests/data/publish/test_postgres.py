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
from rollplan.tasks import step
from tests.postgres import running_postgres, sql
from tests.shops import query, shop, write_shop

MONTHS = ("2026-01-01", "2026-02-01")
PLAN = "SELECT (SELECT max(run_id) FROM rollplan.runs), run_id, sum(quantity) FROM rollplan.shipments GROUP BY run_id"


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        sql(server.address(), "CREATE ROLE planner LOGIN PASSWORD 'sesame'", "CREATE ROLE viewer LOGIN PASSWORD 'look'")
        yield server


@pytest.fixture
def bi(postgres, monkeypatch):
    """The administrator's address. rollplan gets a role that may create tables in its schema and nothing more."""
    schema = "CREATE SCHEMA rollplan", "GRANT USAGE, CREATE ON SCHEMA rollplan TO planner"
    sql(postgres.address(), "DROP SCHEMA IF EXISTS rollplan CASCADE", *schema)
    monkeypatch.setenv("BI_URL", postgres.address(user="planner", password="sesame"))
    monkeypatch.setattr(step, "RETRY_DELAYS", [0.01])
    return postgres.address()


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
    sql(bi, "DROP VIEW rollplan.costs")
    run(tmp_path, shop(MONTHS))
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
    assert sql(bi, PLAN) == [(1, 1, 30)]
    sql(bi, str(raised.value).partition("over with: ")[2].rstrip("."))
    run(tmp_path, out=tmp_path / "trial", periods=1)
    assert sql(bi, PLAN) == [(2, 2, 10)]


@pytest.mark.parametrize(("address", "words"), [("", "BI_URL is not set"), ("sqlite:///a.db", "PostgreSQL alone")])
def test_an_address_that_cannot_work_stops_the_run_before_it_plans(tmp_path, monkeypatch, address, words):
    monkeypatch.setenv("BI_URL", address)
    with pytest.raises(rollplan.InputError, match=words):
        run(tmp_path)
    assert not (tmp_path / "out/plans.duckdb").exists()
