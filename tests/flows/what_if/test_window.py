"""What a window costs, and what its gap does not prove."""

from dataclasses import replace

import openpyxl
import pytest

from rollplan.data.what_if.window import cost_of_window, whole_calendar
from rollplan.tasks.cases.jobs import plan_case
from rollplan.tasks.watchdog import Solver, SolverError
from tests.projects import inputs_of, rows
from tests.shops import AUTO, query, selling
from tests.what_if import command, compared, one_solver, with_scenarios  # noqa: F401

SETUPS = {
    "demand": rows("period site product quantity", *((period, "Shop", "tea", 10) for period in (1, 2, 3, 4))),
    "production": rows("site process product setup_cost", ("Shop", "brew", "tea", 50)),
    "costs": rows("holding_cost shortage_cost", (1, 5)),
}
"""One run costs 50 + 30 + 20 + 10 = 110. A window of 2 makes two runs of 20, at 50 + 10 each."""
PEAK = SETUPS | {
    "demand": rows("period site product quantity", (1, "Shop", "tea", 10), (4, "Shop", "tea", 30)),
    "production": rows("site process product capacity", ("Shop", "brew", "tea", 10)),
}
"""Making 10 in every period holds 10 + 20 = 30. A window of 2 idles in period 2, so it holds 10 and owes 10 at 5."""


def test_a_window_is_set_against_the_whole_calendar(tmp_path):
    said = command("compare", with_scenarios(tmp_path, {"w3": "window = 3"}, SETUPS, window=2), "--direct").stdout
    stored = query(tmp_path / "out/comparison.duckdb", "SELECT name, total_cost, difference, note FROM comparison")
    assert [row[:3] for row in stored] == [("base", 120, 0), ("w3", 130, 10), ("whole calendar", 110, -10)]
    assert stored[-1][-1].splitlines() == [
        "A window of 2 costs 10.00 (9.09%) more than the whole calendar in one solve: "
        "120.00 against 110.00, over periods 1 to 4.",
        "Both have nothing short.",
        "The whole calendar's plan is proven optimal.",
    ]
    assert "costs 10.00 (9.09%) more" in said
    assert "Status and gap are of each solve, not of the whole plan, for: base, w3.\n" in said


def test_the_case_is_added_only_where_a_window_rolls_and_takes_no_scenarios_name(tmp_path):
    project = with_scenarios(tmp_path, {"whole calendar": "gap = 0"}, SETUPS, window=2)
    assert list(compared(project, "--direct")) == ["base", "whole calendar", "whole calendar 2"]
    assert list(compared(project, "--direct", "--scenario", "whole calendar")) == ["base", "whole calendar"]
    said = command("compare", project, "--direct", "--window", 4).stdout
    assert "whole calendar 2" not in said and "each solve" not in said


def test_among_policies_it_is_set_against_lookahead(tmp_path):
    cases = compared(with_scenarios(tmp_path, {}, SETUPS, window=2, policy="lot-sizing"), "--direct")
    assert list(cases) == ["lot-sizing", "lookahead", "whole calendar"]
    assert "120.00 against 110.00" in cases["whole calendar"]["note"]


def test_a_difference_in_shortage_or_in_closing_stock_is_told(tmp_path):
    peak = compared(with_scenarios(tmp_path, {}, PEAK, window=2), "--direct")["whole calendar"]["note"].splitlines()
    assert "30.00 (100.00%) more" in peak[0] and peak[1:] == [
        "Not like for like in service: the window has 10 units late, by 1 period or more on average, "
        "with 10 units still owed at the end. The whole calendar has nothing short.",
        "The whole calendar's plan is proven optimal.",
    ]
    half = compared(with_scenarios(tmp_path, {}, SETUPS, window=2, periods=2), "--direct")["whole calendar"]["note"]
    assert "40.00 (40.00%) less than the whole calendar in one solve: 60.00 against 100.00, over periods 1 to 2" in half
    assert "the window closes with 20 units less in stock" in half and "goes on for 2 periods more" in half


def test_both_plan_the_same_forecast(tmp_path):
    whole = compared(with_scenarios(tmp_path, {}, selling(), **AUTO, periods=2), "--direct")["whole calendar"]
    assert "costs as much as the whole calendar in one solve: 28.00 against 28.00" in whole["note"]


def test_the_added_case_leaves_the_exit_status_as_it_was(tmp_path, monkeypatch):
    stuck = command("compare", with_scenarios(tmp_path, {}, PEAK, window=2, on_shortage="fail"), "--direct")
    assert stuck.exit_code == 3 and "No case besides whole calendar has a plan" in stuck.stderr
    assert not (tmp_path / "out").exists()
    load = Solver.load

    def too_large(solver, problem):
        if problem.rules.window is None:
            raise SolverError("The solver ran out of memory.")
        load(solver, problem)

    monkeypatch.setattr(Solver, "load", too_large)
    whole = compared(with_scenarios(tmp_path, {}, PEAK, window=2), "--direct")["whole calendar"]
    assert whole["status"] == "failed" and "is not known" in whole["note"] and "out of memory" in whole["note"]


def test_what_the_whole_calendars_solve_left_unproven_is_told():
    inputs = inputs_of(SETUPS, policy="lookahead", window=2)
    with Solver() as solver:
        rolled, whole = plan_case(inputs, solver), plan_case(whole_calendar(inputs), solver)

    def said(**proof):
        solves = whole.solves.with_columns(**proof).with_columns(status=whole.solves["status"] + " no more")
        return list(cost_of_window(inputs, rolled, replace(whole, solves=solves)))[-1]

    assert said(bound=99, gap=0.1).endswith("a gap of 10.00%: its best plan may be up to 11.00 cheaper still.")
    whole = replace(whole, figures=whole.figures | {"total_cost": 125})
    assert said(bound=99, gap=0.1).endswith("What the window seems to save is within that gap.")
    assert "proved no bound" in said(bound=0, gap=1)
    assert "shortage is not proven" in said(shortage=5)


@pytest.mark.parametrize(
    ("options", "scope", "unseen"),
    [
        ((), "in each of 3 solves, not for the whole plan", [2, 1, 0]),
        (("--periods", 1), "in the solve's window, not for the whole calendar", [2]),
        (("--periods", 1, "--window", 4), "", [0]),
    ],
)
def test_a_run_says_what_its_gap_holds_for(tmp_path, options, scope, unseen):
    said = command("run", with_scenarios(tmp_path, {}, SETUPS, window=2), "--direct", *options).stdout
    assert f"Proven gap    0.00% {scope}".strip() + "\n" in said
    assert query(tmp_path / "out/plans.duckdb", "SELECT periods_unseen FROM solves") == [(each,) for each in unseen]
    page = (tmp_path / "out/report.html").read_text().replace("&#39;", "'")
    assert f"from the best possible {scope}".strip() + "<" in page
    command("export", tmp_path, tmp_path / "plan.xlsx")
    facts = {label: value for label, value, _ in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values}
    assert facts.get("That gap holds", "") == scope
