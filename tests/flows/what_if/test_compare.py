import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import duckdb
import pytest

import rollplan
from rollplan.data.examples import write_example
from rollplan.data.publish import swap
from rollplan.data.tables.comparison import COMPARISON, KINDS
from rollplan.tasks.cases.jobs import plan_case
from rollplan.tasks.watchdog import Solver
from tests.projects import inputs_of, rows
from tests.shops import fingerprint, query, shop
from tests.what_if import (
    command,
    compared,
    more_demand,
    one_solver,  # noqa: F401
    with_scenarios,
)

TWO_WAYS = shop() | {
    "lanes": rows(
        "origin destination mode unit_cost lead_time", ("Depot", "Shop", "sea", 1, 1), ("Depot", "Shop", "road", 4, 0)
    ),
    "firm_shipments": rows(
        "period origin destination mode product quantity",
        (0, "Depot", "Shop", "sea", "tea", 10),
        (3, "Depot", "Shop", "sea", "tea", 4),
    ),
    "lane_discounts": rows("origin destination mode above discount", ("Depot", "Shop", "sea", 100, 0.5)),
}
"""By sea, each period's supply serves the next. Freight is 10 + 10 + 4, and 6 units are left at the depot."""


def figures(row, names):
    return [row[name] for name in names.split()]


def test_each_policy_that_fits_costs_what_its_own_run_does(tmp_path):
    write_example("furniture", tmp_path)
    cases = compared(tmp_path, "--direct")
    assert list(cases) == ["two-stage", "myopic", "lookahead"]
    kpis = rollplan.run(tmp_path, direct=True, policy="myopic").kpis
    for kind in "total_cost", *KINDS:
        assert cases["myopic"][kind] == pytest.approx(kpis[kind].sum())
    assert cases["myopic"]["difference"] == cases["myopic"]["total_cost"] - cases["two-stage"]["total_cost"]
    assert "Not like for like with two-stage: it closes with as much stock, but" in cases["myopic"]["note"]


def test_a_policy_that_does_not_fit_is_left_out_with_the_reason(tmp_path):
    project = with_scenarios(tmp_path, {"a": "gap = 0"}, TWO_WAYS, policy="two-stage", window=3)
    done = command("compare", project, "--direct", "--policies")
    assert "no effect" not in done.stderr
    assert done.stdout.split()[:6] == ["lookahead", "status", "optimal", "total", "cost", "30.00"]
    assert "two-stage is left out. firm_shipments.csv: the two-stage policy cannot honour it" in done.stderr


def test_closures_cancel_what_has_not_left_and_keep_the_demand(tmp_path):
    scenarios = {
        "no sea": 'close = { mode = "SEA" }',
        "no depot": 'close = { site = "Depot" }',
        "no shop": 'close = { site = "Shop" }',
    }
    cases = compared(with_scenarios(tmp_path, scenarios, TWO_WAYS), "--direct")
    assert {name: figures(row, "transport_cost backlog closing_stock on_the_road") for name, row in cases.items()} == {
        "base": [24, 0, 6, 4],
        "no sea": [80, 0, 10, 0],
        "no depot": [0, 20, 0, 0],
        "no shop": [0, 30, 30, 0],
    }
    assert cases["no sea"]["note"].splitlines() == [
        "Left out, at no cost: 4 units of firm shipments.",
        "Not like for like with base: it closes with 4 units more in stock and 4 units less on the road.",
    ]
    assert "30 units of supply" in cases["no depot"]["note"] and "20 units more unserved" in cases["no depot"]["note"]
    assert "10 units on the road to a closed site" in cases["no shop"]["note"]


def test_a_closed_plant_takes_its_processes_with_it(tmp_path):
    plants = shop() | {
        "supply": [],
        "production": rows("site process unit_cost", ("Depot", "blend", 1), ("Shop", "brew", 5)),
        "yields": rows("process product quantity", ("blend", "tea", 1), ("brew", "tea", 1)),
        "production_discounts": rows("site process above discount", ("Depot", "blend", 100, 0.5)),
    }
    project = with_scenarios(tmp_path, {"shut": 'close = { site = "Depot" }'}, plants)
    assert [row["total_cost"] for row in compared(project, "--direct").values()] == [90, 150]
    assert command("check", project).stderr == ""


def test_swaps_settings_and_faulty_cases_are_rows(tmp_path):
    scenarios = {
        "rates": 'swap = { lanes = "new/rates.csv" }',
        "later": "start = 3",
        "lost": f'on_shortage = "lost"\n{more_demand(2)}',
        "short": f'on_shortage = "fail"\n{more_demand(2)}',
        "cut": 'on_shortage = "fail"\nclose = { origin = "Depot" }',
        "broken": 'swap = { lanes = "new/broken.csv" }',
        "unfit": 'policy = "lot-sizing"',
    }
    (with_scenarios(tmp_path, scenarios) / "new").mkdir()
    (tmp_path / "new/rates.csv").write_text("From;To;unit_cost\ndepot;shop;2,5\n")
    (tmp_path / "new/broken.csv").write_text("origin,destination,unit_cost\nDepot,Shop,-1\n")
    cases = compared(tmp_path, "--direct")
    assert {name: figures(row, "status total_cost lost") for name, row in cases.items()} == {
        "base": ["optimal", 60, 0],
        "rates": ["optimal", 75, 0],
        "later": ["optimal", 20, 0],
        "lost": ["optimal", 60 + 5 * 30, 30],
        "short": ["no_plan", None, None],
        "cut": ["no_plan", None, None],
        "broken": ["bad_input", None, None],
        "unfit": ["bad_input", None, None],
    }
    assert cases["rates"]["note"] is None and "it plans 3 to 3" in cases["later"]["note"]
    assert "broken.csv row 2" in cases["broken"]["note"] and "fall short" in cases["short"]["note"]
    assert list(compared(tmp_path, "--direct", "--scenario", "rates")) == ["base", "rates"]

    checked = command("check", tmp_path)
    assert checked.exit_code == 2
    assert 'scenario "broken": broken.csv row 2' in checked.stderr
    assert 'Warning: rollplan.toml, scenario "short"' in checked.stderr


def test_a_name_that_matches_nothing_stops_compare_and_check_but_not_the_nights_run(tmp_path):
    scenarios = {"a": 'close = { site = "Shopp" }', "b": 'close = { origin = "Shop", destination = "Depot" }'}
    project = with_scenarios(tmp_path, scenarios)
    for refused in command("compare", project, "--direct"), command("check", project):
        assert refused.exit_code == 2
        assert 'Did you mean "Shop"?' in refused.stderr and "There is one the other way" in refused.stderr
    assert command("run", project, "--direct").exit_code == 0


def test_a_case_with_priorities_passes_its_audit():
    demand = rows("period site product quantity priority", (1, "Shop", "tea", 4, 1), (1, "Shop", "tea", 9, None))
    with Solver() as solver:
        outcome = plan_case(inputs_of(shop((1,)) | {"demand": demand}, policy="lookahead"), solver)
    assert outcome.status == "optimal"


def test_cases_open_with_what_the_last_plan_left(tmp_path):
    project = with_scenarios(tmp_path, {"no sea": 'close = { mode = "sea" }'}, TWO_WAYS, opening="previous")
    rollplan.run(project, direct=True, periods=1)
    cases = compared(project, "--direct", "--start", "2")
    # Period 2 is served by the load that left in period 1, even with its lane closed.
    assert [figures(row, "transport_cost fill_rate") for row in cases.values()] == [[14, 1], [40, 1]]


def test_the_comparison_and_the_plan_never_replace_each_other(tmp_path, monkeypatch):
    name = "=1+1'; <b>"
    project, out = with_scenarios(tmp_path, {name: more_demand(0.5)}), tmp_path / "out"
    rollplan.run(project, direct=True)
    published, stored = fingerprint(out), out / "comparison.duckdb"
    compared(project, "--direct")
    assert fingerprint(out) == published and rollplan.run(project, direct=True).run_id == 2

    expected = [("base", 60, 60), (name, 60, 30)]
    summary = """
        SELECT name, any_value(c.total_cost), sum(k.transport_cost)
        FROM comparison c JOIN comparison_kpis k USING (name) GROUP BY 1 ORDER BY 3 DESC
    """
    assert query(stored, summary) == expected
    comments = query(stored, "SELECT column_name, comment FROM duckdb_columns() WHERE table_name = 'comparison'")
    assert comments == [(column.name, column.meaning) for column in COMPARISON.columns]
    ((tags,),) = query(stored, "SELECT tags FROM duckdb_databases() WHERE database_name = 'comparison'")
    assert tags["storage_version"].startswith("v1.0.0")

    def refuse(*_):
        raise PermissionError("in use")

    with monkeypatch.context() as patch:
        patch.setattr(swap, "rename", refuse)
        held = command("compare", project, "--direct", "--periods", "1")
        assert held.exit_code == 1 and "Close it in other programs" in held.stderr
    with duckdb.connect(str(stored), read_only=True) as reader:
        compared(project, "--direct", "--periods", "1")
        assert reader.execute(summary).fetchall() == expected
    assert query(stored, "SELECT DISTINCT period FROM comparison_kpis") == [(1,)]


def test_each_cases_periods_have_their_own_length_and_a_folder_of_the_users_is_never_replaced(tmp_path):
    days = ("2026-01-05", "2026-01-12")
    project = with_scenarios(tmp_path, {"monthly": 'period_length = "month"'}, shop(days), period_length="week")
    own = tmp_path / "out/comparison_parquet/mine.txt"
    own.parent.mkdir(parents=True)
    own.touch()
    refused = command("compare", project, "--direct")
    assert refused.exit_code == 1 and "Move them" in " ".join(refused.stderr.split())
    own.rename(tmp_path / own.name)
    compared(project, "--direct")
    joined = "SELECT name, days FROM comparison_kpis JOIN comparison_periods USING (period) ORDER BY period"
    assert query(tmp_path / "out/comparison.duckdb", joined) == [("monthly", 31), ("base", 7), ("base", 7)]


def test_a_plan_that_fails_its_audit_shows_no_figure(tmp_path, monkeypatch):
    advance = Solver.advance

    def spoiled(*given):
        step = advance(*given)
        return replace(step, plan=replace(step.plan, stock=step.plan.stock + 1))

    monkeypatch.setattr(Solver, "advance", spoiled)
    done = command("compare", with_scenarios(tmp_path, {"a": "gap = 0"}), "--direct")
    assert done.exit_code == 1 and "failed its audit" in done.stdout and "total cost" not in done.stdout
    assert not (tmp_path / "out").exists()


def test_a_period_policy_plans_with_every_lane_closed(tmp_path):
    project = with_scenarios(tmp_path, {"none": 'close = { origin = "Depot" }'}, policy="two-stage")
    assert figures(compared(project, "--direct")["none"], "backlog closing_stock") == [30, 30]


def test_a_scenario_with_its_own_policy_stands_in_for_policies_and_scenario_together(tmp_path):
    project = with_scenarios(tmp_path, {"half": f'policy = "myopic"\n{more_demand(0.5)}'})
    refused = command("compare", project, "--direct", "--policies", "--scenario", "half")
    assert refused.exit_code == 2 and "A scenario can set its own policy" in refused.stderr
    half = compared(project, "--direct", "--scenario", "half")["half"]
    assert figures(half, "policy transport_cost") == ["myopic", 30]


def test_scenarios_of_families_alone(tmp_path):
    families = {
        "families": rows("family order_cost carrying_rate", ("F", 10, 0.2)),
        "family_items": rows("family product demand_rate unit_cost order_cost", ("F", "bolt", 100, 1, 0)),
    }
    dear = 'scale = { table = "families", column = "order_cost", by = 4 }'
    project = with_scenarios(tmp_path, {}, families)
    assert "Add [scenarios.NAME]" in command("compare", project, "--direct").stderr
    assert "Use scenarios" in command("sensitivity", project, "--direct").stderr
    base, dearer = compared(with_scenarios(tmp_path, {"dear": dear}, families), "--direct").values()
    # The economic order quantity costs the root of 2 × 10 × 100 × 0.2, and twice that at four times the order cost.
    assert dearer["replenishment_cost"] - base["replenishment_cost"] == pytest.approx(20)


def test_direct_loads_no_prefect_and_a_job_no_great_expectations(tmp_path):
    script = (
        "import sys, rollplan.flows.what_if.compare, rollplan.flows.what_if.sensitivity, rollplan.cli\n"
        "from rollplan.tasks.cases.jobs import Job, in_turn, plan_case\n"
        "from tests.projects import inputs_of\n"
        "from tests.shops import shop\n"
        "((_, outcome),) = in_turn([Job('a', lambda solver: plan_case(inputs_of(shop()), solver))])\n"
        "assert outcome.figures['total_cost'] == 60 and 'great_expectations' not in sys.modules\n"
        "assert rollplan.cli.app(['compare', sys.argv[1], '--direct'], standalone_mode=False) == 2\n"
        "assert 'prefect' not in sys.modules"
    )
    root, project = Path(__file__).parents[3], with_scenarios(tmp_path, {"a": "gap = 2"})
    done = subprocess.run([sys.executable, "-c", script, project], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
