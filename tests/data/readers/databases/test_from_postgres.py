import traceback
from datetime import date

import pytest

import rollplan
from rollplan.data.readers import read_project
from rollplan.data.readers.databases import from_postgres
from rollplan.data.tables.faults import PassingError
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import ROW
from rollplan.tasks import step
from tests.postgres import PASSWORD, running_postgres, sql
from tests.shops import write_shop

ORDERS = """CREATE TABLE orders AS
SELECT period, 'Shop'::char(8) AS "Warehouse", 'tea' AS "SKU", 10.000::numeric(9, 3) AS "Qty"
FROM generate_series(1, 3) period"""
BOTH = 'demand = { table = "orders" }\nsupply = { table = "arrivals" }'


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture
def erp(postgres, monkeypatch):
    sql(postgres.address(), "DROP SCHEMA public CASCADE", "CREATE SCHEMA public", ORDERS)
    monkeypatch.setenv("ERP_URL", postgres.address())
    monkeypatch.setattr(step, "RETRY_DELAYS", [0.01, 0.01])
    return postgres.address()


def project(folder, sources='demand = { table = "public.orders" }'):
    (write_shop(folder) / "demand.csv").unlink()
    (folder / "rollplan.toml").write_text(f'[sources]\nurl_env = "ERP_URL"\n{sources}\n')
    return folder


def selecting(folder, **columns):
    columns = {"period": "1", "site": "'Shop'", "product": "'tea'", "quantity": "1"} | columns
    query = "SELECT " + ", ".join(f"{value} AS {name}" for name, value in columns.items())
    (project(folder, f'demand = {{ query = "{query}" }}') / "supply.csv").unlink()
    return folder


def faults(folder):
    try:
        return "\n".join(finding.detail for finding in read_project(folder, {}).findings if finding.blocks)
    except InputError as error:
        return str(error)


def after_each_table(monkeypatch, *actions):
    read, waiting = from_postgres._read, list(actions)

    def read_then_act(*arguments):
        frame = read(*arguments)
        if waiting:
            waiting.pop(0)()
        return frame

    monkeypatch.setattr(from_postgres, "_read", read_then_act)


def test_a_table_reads_as_its_file_does(erp, tmp_path):
    read = read_project(project(tmp_path / "database"), {})
    assert not read.findings and read.label("demand") == "ERP_URL table public.orders"
    saved = read_project(write_shop(tmp_path / "files"), {})
    assert read.tables["demand"].drop(ROW).equals(saved.tables["demand"].drop(ROW))


@pytest.mark.parametrize(
    ("column", "value", "expected"),
    [
        ("quantity", "1.250::numeric(9, 3)", 1.25),
        ("quantity", "1250::numeric", 1250),
        ("quantity", "0.00001::numeric", 0.00001),
        ("quantity", "12.5::money", 12.5),
        ("quantity", "0.1::real", 0.1),
        ("product", "123456789012345678901234::numeric", "123456789012345678901234"),
        ("product", "1002.00::numeric(8, 2)", "1002"),
        ("product", "'01002'", "01002"),
        ("product", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
        ("period", "3::numeric", 3),
        ("period", "'2026-03-01 00:00+01'::timestamptz", date(2026, 3, 1)),
    ],
)
def test_each_type_keeps_its_value_whatever_the_settings(erp, tmp_path, monkeypatch, column, value, expected):
    monkeypatch.setenv("ERP_URL", f"{erp}?options=-cTimeZone%3DEurope/Berlin%20-cDateStyle%3DSQL,MDY")
    inputs = read_project(selecting(tmp_path, **{column: value}), {"decimal": ","})
    assert not inputs.findings and inputs.tables["demand"][column].to_list() == [expected]


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("quantity", "'NaN'::numeric"),
        ("quantity", "interval '14 days'"),
        ("quantity", "ARRAY[1]"),
        ("quantity", "true"),
        ("period", "'infinity'::date"),
    ],
)
def test_a_value_that_is_no_amount_or_period_is_an_error(erp, tmp_path, column, value):
    assert f"ERP_URL query for demand row 1, {column}" in faults(selecting(tmp_path, **{column: value}))


def test_every_faulty_query_is_listed_and_none_can_write(erp, tmp_path):
    sql(erp, "CREATE SEQUENCE counter")
    sources = """
        demand = { table = "ordres" }
        supply = { query = "DELETE FROM orders RETURNING *" }
        stock = { query = "SELECT nextval('counter') -- a write" }
    """
    first, second, third = faults(project(tmp_path, sources)).splitlines()[1:]
    assert first == '- ERP_URL table ordres: relation "ordres" does not exist.'
    assert "query for supply" in second and "read-only transaction" in third
    assert sql(erp, "SELECT count(*) FROM orders") == [(3,)]


def test_tables_are_of_one_moment_though_a_writer_commits_between_them(erp, tmp_path, monkeypatch):
    sql(erp, "CREATE TABLE arrivals AS TABLE orders")
    after_each_table(monkeypatch, lambda: sql(erp, 'UPDATE arrivals SET "Qty" = 11'))
    totals = [read_project(project(tmp_path, BOTH), {}).tables["supply"]["quantity"].sum() for _ in range(2)]
    assert totals == [30, 33]


def test_a_table_that_is_truncated_and_reloaded_meanwhile_does_not_pass_for_empty(erp, tmp_path, monkeypatch):
    sql(erp, "CREATE TABLE arrivals AS TABLE orders")
    after_each_table(monkeypatch, lambda: sql(erp, "TRUNCATE arrivals", "INSERT INTO arrivals TABLE orders"))
    with pytest.raises(PassingError, match="arrivals reloaded"):
        read_project(project(tmp_path, BOTH), {})
    assert read_project(tmp_path, {}).tables["supply"]["quantity"].sum() == 30


def test_a_password_is_taken_once_its_signs_are_written_as_the_message_says(postgres, erp, tmp_path, monkeypatch):
    address = f"postgresql://admin:{{}}@127.0.0.1:{postgres.port}/postgres"
    monkeypatch.setenv("ERP_URL", address.format(PASSWORD))
    assert "write @ as %40, / as %2F, % as %25 and a space as %20" in faults(project(tmp_path))
    monkeypatch.setenv("ERP_URL", address.format("open%2Fsesame%20%40100%25"))
    assert read_project(tmp_path, {}).tables["demand"]["quantity"].sum() == 30


def test_a_direct_run_tries_again_after_a_lost_connection(erp, tmp_path, monkeypatch, caplog):
    ours = "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE application_name = 'rollplan'"
    after_each_table(monkeypatch, lambda: sql(erp, ours))
    assert rollplan.run(project(tmp_path), direct=True).kpis["total_cost"].to_list() == [20, 20, 20]
    assert caplog.text.count("Trying again") == 1


def test_a_bad_password_is_tried_once_and_shown_nowhere(postgres, erp, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("ERP_URL", postgres.address(password="wrong/sesame"))
    before = postgres.log.read_text().count("password authentication failed")
    with pytest.raises(InputError, match="ERP_URL cannot be read: password authentication failed") as raised:
        rollplan.run(project(tmp_path), direct=True)
    assert postgres.log.read_text().count("password authentication failed") == before + 1
    told = "".join(traceback.format_exception(raised.value, limit=0)) + caplog.text
    assert "sesame" not in told and b"sesame" not in (tmp_path / "out/warehouse.duckdb").read_bytes()


def test_a_server_that_speaks_german_is_tried_again_when_it_is_full_and_not_for_a_bad_password(
    postgres, erp, tmp_path, monkeypatch
):
    sql(erp, "CREATE ROLE late LOGIN PASSWORD 'sesame' CONNECTION LIMIT 0")
    full = postgres.address(user="late", password="sesame")
    with postgres.speaking_german():
        assert "table ordres: Relation" in faults(project(tmp_path, 'demand = { table = "ordres" }'))
        monkeypatch.setenv("ERP_URL", f"{full}?sslmode=disable&keepalives=1")
        with pytest.raises(PassingError, match="not available: zu viele Verbindungen"):
            read_project(project(tmp_path), {})
        monkeypatch.setenv("ERP_URL", postgres.address(password="wrong"))
        assert "cannot be read: Passwort-Authentifizierung" in faults(tmp_path)

        # The second driver would not keep to this limit on how the password is sent, so it must not log in.
        monkeypatch.setenv("ERP_URL", f"{full}?require_auth=scram-sha-256")
        before = postgres.log.read_text().count("zu viele")
        assert "zu viele" in faults(tmp_path)
        assert postgres.log.read_text().count("zu viele") == before + 1


def test_a_piece_of_a_password_that_libpq_takes_for_an_option_is_not_quoted(erp, tmp_path, monkeypatch):
    monkeypatch.setenv("ERP_URL", f"{erp}?password=open&sesame=1")
    assert 'invalid URI query parameter: "***"' in faults(project(tmp_path))


def test_a_variable_that_is_not_set_is_named_once(tmp_path, monkeypatch):
    monkeypatch.delenv("ERP_URL", raising=False)
    assert faults(project(tmp_path, BOTH)) == (
        "The environment variable ERP_URL is not set. [sources] takes its address from there."
    )


def test_the_other_columns_of_products_keep_their_types(erp, tmp_path):
    columns = "'tea' AS sku, '12' AS shelf, 1.250 AS weight, date '2027-01-02' AS since, true AS sold"
    sql(erp, f"CREATE TABLE products AS SELECT {columns}")
    read = read_project(project(tmp_path, 'demand = { table = "orders" }\nproducts = {}'), {})
    assert read.others["products"].rows() == [("tea", "12", 1.25, date(2027, 1, 2), True)]
