"""Our views beside the user's own objects. What they answer is in tests/data/tables/test_views.py."""

import pytest
from adbc_driver_postgresql import dbapi

import rollplan
from rollplan.data.databases import postgres as connection
from rollplan.data.tables.faults import RunError
from rollplan.data.tables.views import VIEWS
from rollplan.tasks import step
from tests.postgres import sql
from tests.projects import rows
from tests.shops import query, shop, write_shop

MONTHS = ("2026-01-01", "2026-02-01")
SCHEMA = '"Our plan"'
PERIODS = f"SELECT DISTINCT period::text FROM {SCHEMA}.plan_grid ORDER BY 1"


@pytest.fixture
def bi(postgres, monkeypatch):
    """The address of the role that publishes, which may create things in its schema and nothing more."""
    schema = f"CREATE SCHEMA {SCHEMA}", f"GRANT USAGE, CREATE ON SCHEMA {SCHEMA} TO planner"
    sql(postgres.address(), f"DROP SCHEMA IF EXISTS {SCHEMA} CASCADE", *schema)
    sql(postgres.address(), f"GRANT USAGE ON SCHEMA {SCHEMA} TO viewer")
    monkeypatch.setenv("BI_URL", address := postgres.address(user="planner", password="sesame"))
    monkeypatch.setattr(step, "RETRY_DELAYS", [])
    monkeypatch.setattr(connection, "LOCK_SECONDS", 1)
    return address


def run(folder, tables=None, **options):
    with (write_shop(folder, tables) / "rollplan.toml").open("a") as toml:
        toml.write('[publish]\nurl_env = "BI_URL"\nschema = "Our plan"\n')
    return rollplan.run(folder, direct=True, **options)


def test_views_answer_as_in_duckdb_and_a_night_with_other_columns_disturbs_no_reader(postgres, bi, tmp_path):
    run(tmp_path, shop() | {"products": rows("product brand", ("tea", "Ours"))})
    sql(
        bi,
        f"CREATE VIEW {SCHEMA}.mine AS SELECT sum(demand) AS demand FROM {SCHEMA}.plan_grid",
        f"GRANT SELECT ON {SCHEMA}.mine, {SCHEMA}.cost_details TO viewer",
    )
    viewer = postgres.address(user="viewer", password="look")
    with dbapi.connect(viewer) as reader, reader.cursor() as dashboard:
        assert dashboard.execute(f"SELECT demand FROM {SCHEMA}.mine").fetchall() == [(30,)]
        result = run(tmp_path, shop() | {"products": rows("product label", ("tea", "Ours"))}, periods=2)
    assert not result.warnings
    assert sql(viewer, f"SELECT demand FROM {SCHEMA}.mine") == [(20,)]
    assert sql(viewer, f"SELECT count(*) FROM {SCHEMA}.cost_details") == [(result.plan_costs.height,)]
    for name, view in VIEWS.items():
        ordered = f"{name} ORDER BY {', '.join(view.key)}"
        assert sql(bi, f"SELECT * FROM {SCHEMA}.{ordered}") == query(result.out / "plans.duckdb", f"FROM {ordered}")
        place = f"'{SCHEMA}.{name}'::regclass"
        ((comment, second),) = sql(bi, f"SELECT obj_description({place}, 'pg_class'), col_description({place}, 2)")
        assert comment.startswith(view.meaning) and second == view.columns[1].meaning


def test_periods_become_dates_under_our_views_which_keep_their_grants_and_options(postgres, bi, tmp_path):
    run(tmp_path)
    sql(
        bi,
        f"GRANT SELECT ON {SCHEMA}.plan_grid TO viewer WITH GRANT OPTION",
        f"GRANT SELECT (cost) ON {SCHEMA}.cost_details TO PUBLIC",
        f"ALTER DEFAULT PRIVILEGES IN SCHEMA {SCHEMA} GRANT SELECT ON TABLES TO viewer",
        f"ALTER VIEW {SCHEMA}.plan_grid SET (security_barrier = true)",
        f"CREATE VIEW {SCHEMA}.mine AS SELECT period FROM {SCHEMA}.plan_grid",
        f"CREATE VIEW {SCHEMA}.rates AS SELECT fill_rate FROM {SCHEMA}.service_summary",
    )
    with pytest.raises(RunError, match=f"Drop {SCHEMA}.mine, run again"):
        run(tmp_path, shop(MONTHS))
    assert sql(bi, PERIODS) == [("1",), ("2",), ("3",)]
    sql(bi, f"DROP VIEW {SCHEMA}.mine")
    run(tmp_path, shop(MONTHS))
    viewer = postgres.address(user="viewer", password="look")
    assert sql(viewer, PERIODS) == sql(bi, PERIODS) == [(month,) for month in MONTHS]
    assert sql(viewer, f"SELECT fill_rate FROM {SCHEMA}.rates") == [(1,)]
    assert sql(
        viewer,
        f"SELECT has_table_privilege('{SCHEMA}.plan_grid', 'SELECT WITH GRANT OPTION') AS passes_on, "
        f"has_column_privilege('{SCHEMA}.cost_details', 'cost', 'SELECT') AS cost, "
        f"has_table_privilege('{SCHEMA}.cost_details', 'SELECT') AS the_rest, "
        f"reloptions::text FROM pg_class WHERE oid = '{SCHEMA}.plan_grid'::regclass",
    ) == [(True, True, False, "{security_barrier=true}")]


def test_the_users_objects_of_our_names_stay_and_a_view_of_an_older_release_is_replaced(bi, tmp_path):
    sql(
        bi,
        f"CREATE VIEW {SCHEMA}.plan_grid AS SELECT 'mine' AS whose",
        f"CREATE TABLE {SCHEMA}.cost_details AS SELECT 'mine' AS whose",
        f"CREATE TYPE {SCHEMA}.plan_status AS ENUM ('draft')",
        f"CREATE VIEW {SCHEMA}.service_summary WITH (security_barrier) AS SELECT 0::bigint AS run_id",
        f"COMMENT ON VIEW {SCHEMA}.service_summary IS 'Older. [rollplan 00000000]'",
        f"CREATE VIEW {SCHEMA}.on_top AS SELECT run_id FROM {SCHEMA}.service_summary",
    )
    grid, costs, status = run(tmp_path).warnings
    assert "plan_grid" in grid and "rename yours" in grid and "cost_details" in costs and "plan_status" in status
    assert sql(bi, f"SELECT * FROM {SCHEMA}.plan_grid NATURAL JOIN {SCHEMA}.cost_details") == [("mine",)]
    assert sql(bi, f"SELECT run_id FROM {SCHEMA}.on_top") == [(1,)]
    options = f"SELECT reloptions::text FROM pg_class WHERE oid = '{SCHEMA}.service_summary'::regclass"
    assert sql(bi, options) == [("{security_barrier=true}",)]
    sql(
        bi,
        f"ALTER VIEW {SCHEMA}.plan_grid RENAME TO my_grid",
        f"ALTER TABLE {SCHEMA}.cost_details RENAME TO my_costs",
        f"ALTER TYPE {SCHEMA}.plan_status RENAME TO my_status",
    )
    assert not run(tmp_path, keep_runs=1).warnings
    assert sql(bi, f"SELECT * FROM {SCHEMA}.plan_changes") == [], "The previous plan is not kept, so nothing is new."
    assert sql(bi, PERIODS) == [("1",), ("2",), ("3",)]
