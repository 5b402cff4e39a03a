import duckdb
import polars as pl
import psutil
import pytest

from rollplan.checks.own import query_process, sandbox
from tests.checks.own.trying import checks_of, project, verdicts


def found(folder, *queries, more=""):
    return checks_of(
        project(folder, "".join(f"[[checks]]\nsql = '''{sql} '''\n" for sql in queries) + more)
    ).before_solve()


def on_files(folder):
    """Statements that would read a file that is there, or write one."""
    secret, new = folder / "secret.csv", folder / "new"
    secret.write_text("word\nswordfish\n")
    return [
        f"copy (select 1) to '{new}'",
        f"with done as (copy (select 1) to '{new}') from done",
        f"from read_csv('{secret}')",
        f"select (select content from read_text('{secret}'))",
        f"from '{secret}'",
        f"from glob('{folder}/*')",
        f"attach '{new}' as other",
        f"export database '{new}'",
        f"install '{secret}'",
        f"load '{secret}'",
        f"from query('from read_csv(''{secret}'')')",
        "set enable_external_access = true",
        "pragma threads = 1",
    ]


def test_sql_that_would_write_or_read_a_file_is_refused(tmp_path):
    statements = [
        *on_files(tmp_path),
        "select 1; select 2",
        "-- nothing",
        "delete from inputs.demand",
        "with gone as (delete from inputs.demand returning *) from gone",
        "create table copy as select 1",
        "select current_setting('home_directory')",
        "select getenv('HOME')",
        "from duckdb_settings()",
        "with pg_settings as (from pg_settings) from pg_settings",
        "show tables",
    ]
    batch = f"table = 'demand'\nexpect = 'unexpected_rows_expectation'\nunexpected_rows_query = \"{statements[2]}\""
    findings = found(tmp_path / "shop", *statements, more=f"[[checks]]\nseverity = 'warning'\n{batch}\n")
    assert len(findings) == len(statements) + 1
    for finding in findings:
        assert finding.blocks and "cannot run" in finding.detail
        assert "one SELECT statement" in finding.detail or "SQL reads this run's tables" in finding.detail
    assert sorted(path.name for path in tmp_path.iterdir()) == ["secret.csv", "shop"]


def test_the_connection_refuses_them_by_itself_too(tmp_path):
    pl.DataFrame({"a": [1]}).write_parquet(file := tmp_path / "kpis.parquet")
    with query_process.locked({"kpis": str(file)}, 10**8) as connection:
        for statement in *on_files(tmp_path), f"copy (select 2) to '{file}'":
            with pytest.raises(duckdb.Error, match=r"Permission|locked|disabled"):
                connection.execute(statement).fetchall()
        assert connection.execute("from kpis").fetchall() == [(1,)]
    assert not (tmp_path / "new").exists()


def test_queries_on_inputs_run_and_those_on_results_are_bound(tmp_path):
    batch = "table = 'demand'\nexpect = 'unexpected_rows_expectation'\nunexpected_rows_query = 'from {batch} limit 1'"
    findings = found(
        tmp_path,
        "select * from inputs.demand where quantity > 100;",
        "with Demand as (from INPUTS.products) from demand where main_group = 'Toys'",
        "with recursive r(n) as (select 1 union all select n + 1 from r where n < 7) from r",
        "from inputs.supply",
        "from demand",
        "selec 1",
        "select fill_rat from kpis",
        "from kpis where period > '2027-13'",
        "select period_label::date, main_group, error('late') from kpi_history, products",
        more=f"[[checks]]\n{batch}\n",
    )
    assert verdicts(findings) == ["error", "passed", *["error"] * 7]
    said = (
        'on demand.csv gives 1 row: row 3 (period "2027-01-01", site "York", product "tea", quantity 500).',
        "on products.csv gives no rows",
        "gives 7 rows: (n 1); (n 2); (n 3); (n 4); (n 5); and 2 more.",
        "failed. The project has no supply table.",
        'Did you mean "inputs.demand"?',
        "does not parse: syntax error",
        'Candidate bindings: "fill_rate"',
        "check 8 cannot run: Conversion Error",
        "check 10 failed. Its query on demand.csv gives 1 row: row 2 ",
    )
    assert all(words in finding.detail for finding, words in zip(findings, said, strict=True)), findings


def test_a_runaway_query_is_stopped_and_the_next_one_runs(tmp_path, monkeypatch):
    before = {child.pid for child in psutil.Process().children()}
    monkeypatch.setattr(sandbox, "MEMORY_SHARE", 4e8 / sandbox.machine_memory())
    large, sound = found(tmp_path, "select repeat('x', 100000000) from range(20)", "select 1 where false")
    assert large.blocks and "needs more than 0.4 GB of memory" in large.detail and sound.passed
    monkeypatch.setattr(sandbox, "SECONDS", 2)
    (slow,) = found(tmp_path, "select sleep_ms(600000)")
    assert slow.blocks and "was stopped after 2 s" in slow.detail
    assert {child.pid for child in psutil.Process().children()} == before
