"""A late unit counts once wherever a planner sees it, however long it waits."""

import re

import openpyxl
import polars as pl
import pytest

from rollplan.data.arrays.reasons.lateness import Lateness, lateness
from rollplan.data.arrays.results import late_units, step_rows
from rollplan.data.views.service import by_site
from rollplan.data.what_if.comparison import outcome_of
from tests.models.trials import assert_valid
from tests.projects import inputs_of, problem_of, rows
from tests.shops import write_shop
from tests.what_if import command, more_demand, one_solver, table, with_scenarios  # noqa: F401

CELL = "period site product quantity"


def slow_supply(units, **tables):
    """The demand of periods 1 and 2 waits until 4, and so 3 and 2 periods."""
    return {
        "demand": rows(CELL, (1, "Shop", "tea", units), (2, "Shop", "tea", units)),
        "supply": rows(CELL, (4, "Depot", "tea", 2 * units)),
        "lanes": rows("origin destination unit_cost", ("Depot", "Shop", 2)),
    } | tables


@pytest.mark.parametrize(
    ("tables", "on_shortage", "expected", "words"),
    [
        (slow_supply(10), "backlog", Lateness(20, 50), "20 units late, by 2.50 periods on average"),
        (slow_supply(10), "lost", Lateness(lost=20), "20 units lost"),
        (
            slow_supply(10, stock=rows("site product quantity backlog", ("Shop", "tea", 0, 5))),
            "backlog",
            Lateness(25, 15 + 25 + 25 + 5, owed=5, old=5),
            "25 units late (5 of them old backlog), by 2.80 periods or more on average",
        ),
    ],
)
def test_late_units_and_their_wait(tables, on_shortage, expected, words):
    settings = {"policy": "lookahead", "on_shortage": on_shortage}
    (step,) = assert_valid(tables, settings)
    problem, _ = problem_of(tables, **settings)
    results = step_rows(problem, inputs_of(tables).calendar, step)
    found = lateness(results["inventory"], results["kpis"], None)
    assert (found, str(found), late_units(problem, step)) == (expected, words, expected.late)


def test_the_terminal_the_report_and_the_workbook_give_units_and_no_exponent(tmp_path):
    summary = " ".join(command("run", write_shop(tmp_path, slow_supply(1_950_145)), "--direct").stdout.split())
    late = "3,900,290 units late, by 2.50 periods on average"
    assert f"Short {late} Held back by supply: Depot (100%)" in summary
    assert f"tea at Shop: {late}" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert command("export", tmp_path).exit_code == 0
    facts = {row[0]: row[1] for row in openpyxl.load_workbook(tmp_path / "out" / "plan.xlsx")["Summary"].values}
    assert (facts["Units late"], facts["Periods late, on average"]) == (3_900_290, 2.5)


def test_a_bottleneck_saves_a_sum_with_no_exponent(tmp_path):
    lanes = rows("origin destination mode unit_cost capacity", ("A", "B", "rail", 1, 4), ("A", "B", "air", 33_713, 99))
    tables = {"demand": rows(CELL, (1, "B", "tea", 9)), "supply": rows(CELL, (1, "A", "tea", 9)), "lanes": lanes}
    assert "in period 1 saves 33,712\n" in command("run", write_shop(tmp_path, tables), "--direct").stdout


def test_what_if_gives_units_and_their_wait(tmp_path):
    project = with_scenarios(tmp_path, {"half": more_demand(0.5)}, slow_supply(10))
    cases = pl.DataFrame(table("compare", project, "--direct"))
    assert cases.select("late", "periods_late").rows() == [(20, 2.5), (10, 2.5)]
    assert re.search(r"fill rate .*\nlate .*\nperiods late +2.50", command("compare", project, "--direct").stdout)
    moved = table("sensitivity", project, "--direct", "--step", "50%")
    (note,) = (row["note"] for row in moved if (row["input"], row["change"]) == ("demand", -0.5))
    assert note == "Shortage falls by 5 units. Late units wait 2.33 periods on average, against 2.50."


def test_urgent_orders_that_pass_a_backlog_are_not_late():
    """Ten units wait from period 1 to 4, while ten urgent ones pass them in each of 2 and 3."""
    wanted = (1, "Shop", "tea", 10, 2), (2, "Shop", "tea", 10, 1), (3, "Shop", "tea", 10, 1)
    supply = rows(CELL, *[(period, "Depot", "tea", 10) for period in (2, 3, 4)])
    tables = slow_supply(0, demand=rows(f"{CELL} priority", *wanted), supply=supply)
    (step,) = assert_valid(tables, {"policy": "lookahead"})
    problem, _ = problem_of(tables, policy="lookahead")
    results = step_rows(problem, inputs_of(tables).calendar, step)
    shown = results["inventory"], results["kpis"], results["priorities"]
    assert results["kpis"]["fill_rate"].to_list() == [0, 1, 1, 1]
    assert (lateness(*shown), late_units(problem, step)) == (Lateness(10, 30), 10)
    assert by_site(*shown).rows() == [("Shop", 30, 10, pytest.approx(2 / 3))]
    figures = outcome_of(results, (problem, step.closing)).figures
    assert [figures[name] for name in ("fill_rate", "late", "periods_late")] == pytest.approx([2 / 3, 10, 3])
