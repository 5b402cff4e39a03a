import shutil

import duckdb
import pytest

import rollplan
from rollplan.data.tables.project import schema
from rollplan.data.tables.sql import literal, sql_type
from rollplan.data.tables.views import VIEWS, query_of
from rollplan.data.warehouse.history import NO_CALENDAR
from tests.projects import rows
from tests.shops import query, shop, write_shop

CHANGES = "SELECT run_id, previous_run_id, period, product, previous_quantity, quantity, change FROM plan_changes"


def plan(folder, wanted):
    """The depot is supplied with just what is wanted, so that is what it ships."""
    tables = shop() | {
        "demand": rows("period site product quantity", *((t, "Shop", what, units) for t, what, units in wanted)),
        "supply": rows("period site product quantity", *((t, "Depot", what, units) for t, what, units in wanted)),
    }
    return rollplan.run(write_shop(folder, tables), direct=True).out / "plans.duckdb"


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("views")
    assert query(plan(folder, [(1, "tea", 0)]), CHANGES) == []
    second = plan(folder, [(1, "tea", 10), (2, "tea", 10), (2, "jam", 3), (3, "tea", 10)])
    assert query(second, CHANGES) == [(2, 1, 1, "tea", 0, 10, 10)], "A plan that moved nothing is a previous plan too."
    return plan(folder, [(2, "tea", 12), (3, "tea", 10), (3, "jam", 4), (4, "tea", 7)])


def test_each_view_has_its_declared_columns_and_comments(plans):
    for name, view in VIEWS.items():
        columns = f"SELECT column_name, data_type, comment FROM duckdb_columns() WHERE table_name = '{name}'"
        declared = [(each, sql_type(kind), view[each].meaning) for each, kind in schema(view, NO_CALENDAR).items()]
        assert query(plans, columns) == declared
        assert query(plans, f"SELECT comment FROM duckdb_views() WHERE view_name = '{name}'") == [(view.meaning,)]


def test_the_grid_has_no_holes(plans):
    jam = "SELECT period, demand, arrived, closing FROM plan_grid WHERE site = 'Shop' AND product = 'jam' ORDER BY 1"
    assert query(plans, jam) == [(2, 0, 0, 0), (3, 4, 4, 0), (4, 0, 0, 0)]
    assert query(plans, "SELECT period FROM inventory WHERE site = 'Shop' AND product = 'jam'") == [(3,)]


def test_changes_cover_the_periods_that_both_plans_have_and_rows_that_only_one_has(plans):
    assert query(plans, f"{CHANGES} ORDER BY period, product") == [
        (3, 2, 2, "jam", 3, 0, -3),
        (3, 2, 2, "tea", 10, 12, 2),
        (3, 2, 3, "jam", 0, 4, 4),
        (3, 2, 3, "tea", 10, 10, 0),
    ]


def test_views_read_their_own_tables_in_a_renamed_file_and_their_queries_read_parquet(plans, tmp_path):
    with duckdb.connect() as attached, duckdb.connect() as parquet:
        attached.execute("CREATE TABLE inventory (other INTEGER); CREATE TABLE runs (other INTEGER)")
        attached.execute(f"ATTACH {literal(shutil.copy(plans, tmp_path / 'copy.duckdb'))} AS supply (READ_ONLY)")
        for file in (plans.parent / "parquet").glob("*.parquet"):
            parquet.read_parquet(str(file)).create_view(file.stem)
        for name, view in VIEWS.items():
            expected = query(plans, f"FROM {name} ORDER BY ALL")
            assert expected and attached.sql(f"FROM supply.{name} ORDER BY ALL").fetchall() == expected
            assert parquet.sql(query_of(view)).order("ALL").fetchall() == expected
