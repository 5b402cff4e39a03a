import re
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import rollplan
from rollplan.cli import app
from tests.checks.own.trying import entries, project
from tests.projects import rows
from tests.shops import fingerprint, query, shop

PAGE = (Path(__file__).parents[3] / "docs/own-checks.md").read_text()
EXAMPLES = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_a_check_blocks_a_bad_plan_and_the_last_one_stays(tmp_path):
    checks = EXAMPLES[-1].split("\n\n")[0] + "\n"
    checks += entries(
        'table = "kpi_history"; expect = "expect_column_max_to_be_between"; column = "total_cost"; max_value = 25',
        'table = "checks"; expect = "expect_column_values_to_be_in_set"; column = "run_id"; value_set = [1, 2]',
    )
    first = rollplan.run(project(tmp_path, checks, shop()), direct=True)
    own = first.checks.filter(pl.col("detail").str.starts_with("rollplan.toml, check"))
    assert own["passed"].to_list() == [True] * 3 and own["table"].to_list() == ["runs", "kpi_history", "checks"]
    plan = "SELECT run_id, sum(total_cost) FROM kpis GROUP BY ALL"
    with_runs = ("runs.parquet", "plans.duckdb", "_manifest.json")  # these gain the failed night
    files = {name: digest for name, digest in fingerprint(first.out).items() if name not in with_runs}

    project(tmp_path, checks, shop() | {"lanes": rows("origin destination unit_cost", ("Depot", "Shop", 3))})
    blocked = command("run", tmp_path, "--direct")
    assert blocked.exit_code == 2
    assert "runs gives 1 row: (total_cost 90, last_cost 60)." in blocked.stderr
    assert "kpi_history: the observed value is 30." in blocked.stderr
    assert query(first.out / "plans.duckdb", plan) == [(1, 60)] and files.items() <= fingerprint(first.out).items()
    ((status, detail),) = query(first.out / "warehouse.duckdb", "SELECT status, detail FROM runs WHERE run_id = 2")
    assert status == "failed" and "Cost is within 20% of the last plan's" in detail


def test_faults_and_failed_inputs_stop_a_run_before_any_solve_and_no_what_if(tmp_path):
    checks = entries(
        'table = "demand"; expect = "expect_column_sum_to_be_between"; column = "quantity"; min_value = 31',
        'sql = "from shortage"; severity = "warning"',
    )
    project(tmp_path, checks + "[scenarios.short]\nperiods = 1\n", shop())
    with pytest.raises(rollplan.InputError) as refused:
        rollplan.run(tmp_path, direct=True)
    assert ["observed value is 30" in refused.value.problems[0], len(refused.value.problems)] == [True, 2]
    assert "solve" not in query(tmp_path / "out/warehouse.duckdb", "SELECT seconds FROM runs")[0][0]
    checked = command("check", tmp_path)
    assert checked.exit_code == 2 and all(problem in checked.stderr for problem in refused.value.problems)
    assert [command(name, tmp_path, "--direct").exit_code for name in ("compare", "sensitivity")] == [0, 0]


def test_the_examples_of_the_manual_and_of_the_demo_run(tmp_path):
    command("init", tmp_path)
    settings = tmp_path / "rollplan.toml"
    commented = re.search(r"# \[\[checks\]\].*?\n\n", settings.read_text(), re.DOTALL)[0]
    settings.write_text("\n".join([settings.read_text(), *EXAMPLES, re.sub(r"(?m)^# ?", "", commented)]))
    result = rollplan.run(tmp_path, direct=True, periods=1, hedge=False)
    own = result.checks.filter(pl.col("detail").str.starts_with("rollplan.toml, check"))
    failed = own.filter(~pl.col("passed"))
    assert len(own) == 9 and failed.select("check", "severity").rows() == [("No shop goes short", "warning")] * 2
    assert re.search(r"Warning: (.*)…", PAGE)[1] in failed["detail"][0] and failed["detail"][0] in result.warnings
