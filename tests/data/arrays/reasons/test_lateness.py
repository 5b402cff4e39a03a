"""A late unit counts once wherever a planner sees it, however long it waits."""

import re

import openpyxl
import polars as pl
import pytest

from rollplan.data.arrays.reasons.lateness import Lateness, lateness
from rollplan.data.arrays.results import step_rows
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
    results = step_rows(problem_of(tables, **settings)[0], inputs_of(tables).calendar, step)
    found = lateness(results["inventory"], results["kpis"])
    assert (found, str(found), step.plan.late) == (expected, words, expected.late)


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
