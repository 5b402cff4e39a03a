"""An output folder of format 1, as release 1 left it. `record.py` tells its story, and `winter.py` its project.

At the close of week 3 the depot holds 13 tea and the shop 14 jam. The shop owes 5 + 11 + 4 - 6 - 2 = 12 tea, and 9
are on the road for each of weeks 4, 5 and 6.
"""

import json
import tarfile
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from typer.testing import CliRunner

import rollplan
from rollplan.cli import app
from tests.release.winter import week
from tests.shops import query
from tests.stars import loose_ends

# Freight at 2, stock at 1 (the depot's tea, the shop's tea and its jam), and backlog at 5.
WEEK_1 = 2 * 9 + (31 + 1 + 18)
WEEK_2_AT_FIRST = 2 * 9 + (22 + 16) + 5 * 8
WEEK_2 = 2 * 9 + (22 + 16) + 5 * 10
WEEK_3 = 2 * 9 + (13 + 14) + 5 * 12


@pytest.fixture
def project(tmp_path):
    with tarfile.open(Path(__file__).parent / "release_1" / "winter.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "winter"


def printed(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done.stdout


def test_its_runs_are_listed(project):
    assert query(project / "out" / "warehouse.duckdb", "SELECT version FROM rollplan_format") == [(1,)]
    runs = json.loads(printed("runs", project, "--format", "json"))
    assert [(run["status"], run["total_cost"]) for run in runs] == [
        ("published", WEEK_1 + WEEK_2_AT_FIRST),
        ("failed", None),
        ("published", WEEK_2 + WEEK_3),
    ]


def test_its_runs_are_compared(project):
    changes = json.loads(printed("diff", project, "--format", "json"))
    assert [(row["before"], row["after"]) for row in changes if row["subject"] == "total_cost"] == [
        (WEEK_2_AT_FIRST, WEEK_2)
    ]
    assert "9 → 11" in printed("diff", project)


def test_its_plan_is_exported(project):
    assert "run 3" in printed("export", project)
    sheets = {sheet.title.lower(): sheet for sheet in openpyxl.load_workbook(project / "out" / "plan.xlsx")}
    headings, *rows = sheets["shipments"].values
    loads = [dict(zip(map(str.lower, headings), row, strict=True)) for row in rows]
    assert [(load["period"].date(), load["quantity"], load["arrives"].date()) for load in loads] == [
        (week(2), 9, week(5)),
        (week(3), 9, week(6)),
    ]


def test_the_next_night_opens_with_its_stock_backlog_and_loads_on_the_road(project):
    result = rollplan.run(project, direct=True, start=week(4))
    assert result.runs.select("run_id", "opened_from").row(-1) == (4, 3)
    tea = result.inventory.filter(site="Shop", product="tea").sort("period")
    assert tea.select("served", "backlog").rows() == [(9, 12 + 12 - 9), (9, 15 + 3 - 9), (9, 9 + 6 - 9)]
    assert result.kpis["total_cost"].to_list() == [13 + 12 + 5 * 15, 13 + 10 + 5 * 9, 13 + 8 + 5 * 6]
    assert result.kpi_history.filter(run_id=3)["total_cost"].to_list() == [WEEK_2, WEEK_3]
    assert result.kpi_history["expected_fill_rate"].to_list() == [None] * 7
    assert query(result.out / "plans.duckdb", "SELECT DISTINCT run_id FROM kpis") == [(4,)]
    assert loose_ends(result) == []
    assert result.plan_history.filter(pl.col("run_id") < 4).select("run_id", "period", "lane", "quantity").rows() == [
        (run, week(number), "Depot to Shop", 9) for run, number in ((1, 1), (1, 2), (3, 2), (3, 3))
    ]


def test_its_last_night_is_planned_again_to_the_same_plan(project):
    result = rollplan.run(project, direct=True, start=week(2), periods=2)
    assert result.kpis["total_cost"].to_list() == [WEEK_2, WEEK_3]
    assert printed("diff", project) == "Nothing changed from run 3 to run 4.\n"
