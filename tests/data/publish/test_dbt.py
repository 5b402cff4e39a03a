"""Real dbt, with DuckDB 1.x, on what `rollplan dbt-sources` prints. `make dbt` installs it."""

import json
import os
import subprocess
from datetime import timedelta
from pathlib import Path

import duckdb
import pytest
import yaml
from typer.testing import CliRunner

import rollplan
from rollplan.cli import app
from rollplan.data.tables.stars import COMPARISON_STAR, PLAN_STAR
from rollplan.data.tables.views import VIEWS
from tests.programs import skip_outside_ci
from tests.shops import query, shop, write_shop

DBT = Path(__file__).parents[3] / ".venv-dbt/bin/dbt"
ODD = "it's {{ 1 + 1 }} {% raw %}: #é"
"""Text that YAML, Jinja or SQL would take for their own."""


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def dbt(project, *arguments):
    """Any warning, such as a deprecation, is an error. Gives the status of each test, model or source."""
    quiet = {"DO_NOT_TRACK": "1", "DBT_SEND_ANONYMOUS_USAGE_STATS": "false", "PATH": os.defpath, "HOME": str(project)}
    results = project / "target" / ("sources.json" if "freshness" in arguments else "run_results.json")
    results.unlink(missing_ok=True)
    done = subprocess.run([DBT, *arguments, "--warn-error"], cwd=project, env=quiet, capture_output=True, text=True)
    assert results.exists() and "deprecat" not in done.stdout.lower(), done.stdout + done.stderr
    nodes = json.loads(results.read_text())["results"]
    return {node["unique_id"].split(".")[3 if "freshness" in arguments else 2]: node["status"] for node in nodes}


def test_dbt_passes_a_published_plan_and_fails_a_spoiled_or_stale_one(tmp_path):
    if not DBT.exists():
        skip_outside_ci("dbt is not installed. Run: make dbt")
    tables = shop() | {"products": [{"product": "tea", ODD: "green"}]}
    project, out, models = write_shop(tmp_path / "shop", tables), tmp_path / ODD, tmp_path / "dbt/models"
    result = rollplan.run(project, out=out, direct=True)
    command("compare", project, "--out", out, "--direct", "--policies")
    printed = command("dbt-sources", project, "--out", out)

    models.mkdir(parents=True)
    (models / "sources.yml").write_text(printed, encoding="ascii")
    for view in VIEWS:
        (models / f"my_{view}.sql").write_text(f"select * from {{{{ source('rollplan', '{view}') }}}}")
    advised = yaml.safe_load("\n".join(line[2:] for line in printed.splitlines()[2:] if line.startswith("# ")))
    target = {"type": "duckdb", "path": "mine.duckdb", **advised}
    (models.parent / "profiles.yml").write_text(yaml.safe_dump({"bi": {"target": "dev", "outputs": {"dev": target}}}))
    (models.parent / "dbt_project.yml").write_text("name: bi\nprofile: bi\nmodels: {+materialized: table}\n")

    built = dbt(models.parent, "build")
    assert set(built.values()) == {"pass", "success"}
    assert {"rollplan_plan_costs_key", "rollplan_comparison_kpis_period_in_comparison_periods"} <= set(built)
    for view in VIEWS:
        ours = query(out / "plans.duckdb", f"FROM {view} ORDER BY ALL")
        assert query(models.parent / "mine.duckdb", f"FROM my_{view} ORDER BY ALL") == ours
    sources = json.loads((models.parent / "target/manifest.json").read_text())["sources"]
    assert {each["name"] for each in sources.values()} == {*PLAN_STAR.tables, *VIEWS, *COMPARISON_STAR.tables}
    assert list(sources["source.bi.rollplan.products"]["columns"]) == result.products.columns
    assert result.products.row(0)[-1] == "green"
    assert set(dbt(models.parent, "source", "freshness").values()) == {"pass"}

    (project / "demand.csv").write_text("period,site,product,quantity\n1,Shop,tea,many\n")
    with pytest.raises(rollplan.InputError):
        rollplan.run(project, out=out, direct=True)
    with duckdb.connect(out / "plans.duckdb") as plans:
        assert plans.sql("SELECT latest_status FROM plan_status").fetchall() == [("failed",)]
        plans.execute("UPDATE runs SET started = started - ? WHERE run_id = 1", [timedelta(hours=51)])
        plans.execute("INSERT INTO shipments FROM shipments WHERE mode IS NULL LIMIT 1")
        plans.execute("UPDATE shipments SET destination = 'Nowhere' WHERE period = 3")
    tested = dbt(models.parent, "test", "--select", "source:rollplan.shipments")
    failed = {name for name, status in tested.items() if status != "pass"}
    assert failed == {"rollplan_shipments_key", "rollplan_shipments_destination_in_sites"}
    assert dbt(models.parent, "source", "freshness", "--select", "source:rollplan.runs") == {"runs": "error"}


def test_a_project_that_publishes_names_its_schema_and_no_address(tmp_path, monkeypatch):
    monkeypatch.setenv("BI_URL", "postgresql://planner:sesame@127.0.0.1/bi")
    (tmp_path / "rollplan.toml").write_text('[publish]\nurl_env = "BI_URL"\nschema = "no: #1"\n')
    printed = command("dbt-sources", tmp_path)
    (source,) = yaml.safe_load(printed)["sources"]
    assert source["schema"] == "no: #1" and "database" not in source
    assert not any(secret in printed for secret in ("sesame", "127.0.0.1", "attach"))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("cron", "hours"), [("0 2 * * *", [26, 50]), ("0 2 * * 1-5", [74, 146])])
def test_freshness_warns_after_one_missed_run_and_fails_after_two(tmp_path, cron, hours):
    (tmp_path / "rollplan.toml").write_text(f'[schedule]\ncron = "{cron}"\n')
    freshness = yaml.safe_load(command("dbt-sources", tmp_path))["sources"][0]["config"]["freshness"]
    assert [freshness[level] for level in ("warn_after", "error_after")] == [
        {"count": count, "period": "hour"} for count in hours
    ]
