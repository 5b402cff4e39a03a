"""`forecast = "auto"`, from the files to what is published."""

import sys

import pytest

import rollplan
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.warehouse import StoredRun
from tests.projects import rows, write_project
from tests.shops import AUTO, selling
from tests.what_if import command, compared, more_demand, one_solver, table  # noqa: F401


def tea(table, *columns):
    return table.filter(product="tea").select(columns).rows()


def test_the_plan_takes_the_larger_of_the_forecast_and_the_orders(tmp_path):
    orders = rows("period site product quantity priority", (9, "York", "tea", 3, 1), (10, "York", "tea", 25, 2))
    result = rollplan.run(write_project(tmp_path, selling(demand=orders), **AUTO), direct=True)
    assert tea(result.forecast, "period", "quantity", "deviation") == [(9, 10, 0), (10, 10, 0), (11, 10, None)]
    assert set(tea(result.priorities, "period", "priority", "demand")) == {
        *[(9, 1, 3), (9, None, 7), (10, 2, 25), (11, None, 10)]
    }
    assert tea(result.forecast_accuracy, "ahead", "forecasts", "demand") == [(1, 4, 40), (2, 3, 30), (3, 2, 20)]
    assert not result.warnings
    stored = StoredRun(OutputFolder(tmp_path).history.database, result.run_id).totals("demand")
    assert tea(stored, "period", "quantity") == [(9, 10), (10, 25), (11, 10)]


def test_the_next_night_carries_over_and_compares_the_forecast_demand(tmp_path):
    settings = AUTO | {"periods": 1, "opening": "previous"}
    rollplan.run(
        write_project(tmp_path, selling(stock=rows("site product quantity", ("York", "tea", 25))), **settings),
        direct=True,
    )
    (tmp_path / "stock.csv").unlink()
    second = rollplan.run(write_project(tmp_path, selling(9), **settings), direct=True)
    assert (tea(second.inventory, "period", "stock", "served"), second.warnings) == ([(10, 5, 10)], ())
    changes = {(row["subject"], row["change"]) for row in table("diff", tmp_path) if row["topic"] == "input"}
    assert {change for subject, change in changes if subject == "demand"} == {"rolled"}


def test_scenarios_scale_the_history_before_the_forecast_and_the_demand_after_it(tmp_path):
    scenarios = {
        "demand": more_demand(2),
        "history": 'scale = { table = "history", column = "quantity", by = 3 }',
        "shorter": "window = 2",
    }
    with (write_project(tmp_path, selling(), **AUTO) / "rollplan.toml").open("a") as config:
        config.writelines(f"[scenarios.{name}]\n{entries}\n" for name, entries in scenarios.items())
    costs = {name: row["total_cost"] for name, row in compared(tmp_path, "--direct").items()}
    assert costs == pytest.approx({"base": 42, "demand": 84, "history": 126, "shorter": 28})
    assert "Ready to plan periods 9 to 11, and to compare 3 scenario(s)" in command("check", tmp_path).stdout


def test_sensitivity_moves_the_forecast(tmp_path):
    moves = table("sensitivity", write_project(tmp_path, selling(), **AUTO), "--direct", "--step", "0.5")
    assert {row["objective"] for row in moves if row["input"] == "demand"} == {42 - 7, 42 + 7}


def test_only_auto_needs_the_extra(tmp_path, monkeypatch):
    project = write_project(
        tmp_path, selling(demand=rows("period site product quantity", (9, "York", "tea", 3))), **AUTO
    )
    monkeypatch.setitem(sys.modules, "statsforecast", None)
    assert 'extra [forecast], or run: pip install "statsforecast' in " ".join(command("check", project).stderr.split())
    given = rollplan.run(project, direct=True, forecast="given", hedge=True)
    assert tea(given.forecast, "quantity", "method") == [(3, "given")]
    monkeypatch.undo()
    assert "Ready to plan periods 9 to 11" in command("check", project).stdout
