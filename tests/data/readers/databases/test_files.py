"""SQLite and DuckDB as sources."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date

import duckdb
import pytest

from rollplan.data.readers import read_project
from rollplan.data.readers.databases import from_sqlite
from rollplan.data.tables.faults import PassingError
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import ROW
from tests.shops import write_shop

KINDS = pytest.mark.parametrize("kind", ["sqlite", "duckdb"])
ORDERS = """
CREATE TABLE orders (period INTEGER, "Warehouse" TEXT, "SKU" TEXT, "Qty" DECIMAL(9, 3));
INSERT INTO orders VALUES (1, 'Shop', 'tea', 10), (2, 'Shop', 'tea', 10), (3, 'Shop', 'tea', 10);
"""


def execute(kind, file, script):
    with closing(sqlite3.connect(file) if kind == "sqlite" else duckdb.connect(file)) as connection:
        connection.executescript(script) if kind == "sqlite" else connection.execute(script)


def project(folder, kind, script=ORDERS, sources='demand = { table = "orders" }'):
    write_shop(folder)
    (folder / "demand.csv").unlink()
    (folder / "rollplan.toml").write_text(f'[sources]\nfile = "erp #1.db"\n{sources}\n')
    execute(kind, folder / "erp #1.db", script)
    return folder


def demand(folder):
    inputs = read_project(folder, {})
    assert not [finding.detail for finding in inputs.findings]
    return inputs.tables["demand"].drop(ROW, "priority", "deviation").rows()


def faults(folder):
    try:
        return "\n".join(finding.detail for finding in read_project(folder, {}).findings if finding.blocks)
    except InputError as error:
        return str(error)


@KINDS
def test_a_table_with_the_planners_headings_reads_as_its_file_does_and_is_left_untouched(tmp_path, kind):
    folder = project(tmp_path / "database", kind)
    before = (folder / "erp #1.db").read_bytes()
    assert demand(folder) == demand(write_shop(tmp_path / "files"))
    assert (folder / "erp #1.db").read_bytes() == before


@KINDS
def test_a_query_may_have_comments_and_take_its_file_from_a_variable(tmp_path, kind, monkeypatch):
    query = """WITH late AS (SELECT * FROM orders WHERE "period" > 2) -- it's "late"\\nSELECT * FROM late -- all"""
    project(tmp_path, kind, sources=f'demand = {{ url_env = "ERP", query = """{query}""" }}')
    monkeypatch.setenv("ERP", f"{kind}:///erp #1.db")
    assert demand(tmp_path) == [(3, "Shop", "tea", 10)]


@KINDS
def test_every_faulty_query_is_listed(tmp_path, kind):
    sources = """
        demand = { query = 'SELECT period, "Warehouse", "SKX" AS product, "Qty" FROM orders' }
        stock = { table = "counts" }
        supply = { query = 'SELECT *, "Qty" FROM orders' }
    """
    first, second, third = faults(project(tmp_path, kind, sources=sources)).splitlines()[1:]
    assert "query for demand" in first and "SKX" in first
    assert "erp #1.db table counts" in second
    assert 'more than one column "Qty"' in third


@KINDS
@pytest.mark.parametrize("statement", ["DELETE FROM orders", "SELECT 1; DELETE FROM orders", "COPY orders TO '{}'"])
def test_a_source_cannot_write(tmp_path, kind, statement):
    project(tmp_path, kind, sources=f'demand = {{ query = "{statement.format((tmp_path / "copy").as_posix())}" }}')
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert "query for demand" in faults(tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@KINDS
def test_an_empty_table_is_an_error(tmp_path, kind):
    assert "table orders has no rows" in faults(project(tmp_path, kind, ORDERS + "DELETE FROM orders"))


def test_sqlite_cells_keep_their_own_types_far_down_a_column(tmp_path):
    script = """
        CREATE TABLE orders (period, site, product, quantity);
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
        INSERT INTO orders SELECT 1, 'Shop', 7, 1 FROM n;
        INSERT INTO orders VALUES (2, 'Shop', '007', 1.125), ('3', 'Shop', 9007199254740993, '13.75'),
            (3.0, 'Shop', 8.0, 0.1 + 0.2);
    """
    assert demand(project(tmp_path, "sqlite", script))[-4:] == [
        (1, "Shop", "7", 1),
        (2, "Shop", "007", 1.125),
        (3, "Shop", "9007199254740993", 13.75),
        (3, "Shop", "8", 0.1 + 0.2),
    ]


@pytest.mark.parametrize("cell", ["'ten'", "x'3130'", "9e999"])
def test_what_sqlite_let_into_a_number_column_is_an_error_with_its_row(tmp_path, cell):
    script = ORDERS + f"INSERT INTO orders VALUES (3, 'Shop', 'tea', {cell})"
    assert 'erp #1.db table orders row 4, "Qty" (quantity)' in faults(project(tmp_path, "sqlite", script))


@KINDS
def test_a_query_that_fails_far_down_gives_an_error_and_no_short_table(tmp_path, kind):
    query = """WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)
        SELECT 1 AS period, 'Shop' AS site, 'tea' AS product, abs(-9223372036854772808 - i) % 2 AS quantity FROM n"""
    project(tmp_path, kind, sources=f'demand = {{ query = """{query}""" }}')
    assert "overflow" in faults(tmp_path).lower()


def test_duckdb_decimals_long_codes_and_moments_are_read_exactly(tmp_path):
    script = """
        CREATE TYPE place AS ENUM ('Shop');
        CREATE TABLE orders AS SELECT TIMESTAMP '2026-03-01 23:59' AS period, 'Shop'::place AS site,
            123456789012345678901234::HUGEINT AS product, 1.250::DECIMAL(9, 3) AS quantity
    """
    (project(tmp_path, "duckdb", script) / "supply.csv").unlink()
    assert demand(tmp_path) == [(date(2026, 3, 1), "Shop", "123456789012345678901234", 1.25)]


def test_sqlite_tables_are_of_one_moment_though_a_writer_commits_between_them(tmp_path, monkeypatch):
    sources = 'demand = { table = "orders" }\nsupply = { table = "orders" }'
    project(tmp_path, "sqlite", "PRAGMA journal_mode = WAL;" + ORDERS, sources)
    read = from_sqlite._read

    def read_then_write(*arguments):
        frame = read(*arguments)
        execute("sqlite", tmp_path / "erp #1.db", 'UPDATE orders SET "Qty" = "Qty" + 1')
        return frame

    monkeypatch.setattr(from_sqlite, "_read", read_then_write)
    for expected in 30, 36:
        tables = read_project(tmp_path, {}).tables
        assert tables["demand"]["quantity"].sum() == tables["supply"]["quantity"].sum() == expected


@KINDS
def test_a_file_that_a_writer_holds_is_worth_another_try(tmp_path, kind, monkeypatch):
    monkeypatch.setattr(from_sqlite, "LOCK_SECONDS", 0.01)
    file = project(tmp_path, kind) / "erp #1.db"
    module, begin = ("sqlite3", "BEGIN EXCLUSIVE") if kind == "sqlite" else ("duckdb", "BEGIN")
    holds = f"import sys, {module}; held = {module}.connect(sys.argv[1]).execute('{begin}'); input('held\\n')"
    with subprocess.Popen([sys.executable, "-c", holds, file], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline().strip() == b"held"
        with pytest.raises(PassingError, match=r"erp #1\.db"):
            read_project(tmp_path, {})


def test_a_duckdb_file_that_the_caller_holds_is_read_unless_it_is_held_for_writing(tmp_path):
    file = project(tmp_path, "duckdb", sources="""demand = { table = '"erp #1".main.orders' }""") / "erp #1.db"
    with duckdb.connect(file, read_only=True, config={"threads": 1}) as held:
        assert demand(tmp_path) == [(period, "Shop", "tea", 10) for period in (1, 2, 3)]
        assert held.sql("SELECT count(*), current_setting('threads') FROM orders").fetchall() == [(3, 1)]
    with duckdb.connect(file), pytest.raises(PassingError, match="open for writing"):
        read_project(tmp_path, {})
    assert demand(tmp_path) == [(period, "Shop", "tea", 10) for period in (1, 2, 3)]


def test_a_missing_or_foreign_file_is_named_and_not_created(tmp_path):
    file = project(tmp_path, "sqlite") / "erp #1.db"
    file.write_text("period,site")
    assert "neither a SQLite nor a DuckDB database" in faults(tmp_path)
    file.unlink()
    assert "erp #1.db cannot be read" in faults(tmp_path) and not file.exists()


def test_a_file_beside_its_source_is_reported_and_a_given_table_needs_no_database(tmp_path):
    project(tmp_path, "sqlite")
    (tmp_path / "demand.csv").write_text("period,site,product,quantity\n1,Shop,tea,4\n")
    inputs = read_project(tmp_path, {})
    assert inputs.tables["demand"]["quantity"].sum() == 30
    assert [finding.detail for finding in inputs.findings] == [
        "demand.csv is not used: [sources] takes demand from a database."
    ]
    (tmp_path / "erp #1.db").unlink()
    swapped = (tmp_path / "demand.csv").rename(tmp_path / "low.csv")
    assert read_project(tmp_path, {}, {"demand": swapped}).tables["demand"]["quantity"].sum() == 4
