from dataclasses import replace

import pytest

from rollplan.data.examples import write_example
from rollplan.tasks.watchdog import Solver
from tests.projects import rows
from tests.shops import shop, write_shop
from tests.what_if import (
    command,
    one_solver,  # noqa: F401
    table,
)

TABLE_8 = {
    "shipping cost": (153281.405, 150936.321),
    "holding at origins": (152221.930, 151995.024),
    "holding at destinations": (152343.764, 151873.410),
    "supply": (154785.177, 149514.817),
    "demand": (151166.097, 153040.877),
    "next demand": (152105.654, 152113.578),
    "origin capacity": (152079.423, 152135.736),
    "destination capacity": (151986.299, 152234.237),
}
"""Of Ji, Chen and Yan, recomputed with an exact integer model."""


def moved(project, *options):
    return {(row["input"], row["change"]): row for row in table("sensitivity", project, "--direct", *options)}


def test_the_furniture_case_gives_table_8_and_writes_nothing(tmp_path):
    write_example("furniture", tmp_path)
    assert table("sensitivity", tmp_path, "--direct", "--gap", "0") == [
        {
            "input": name,
            "change": change,
            "objective": pytest.approx(objective, abs=0.0006),
            "difference": pytest.approx(objective - 152108.877, abs=0.0011),
            "note": None,
        }
        for name, objectives in TABLE_8.items()
        for change, objective in zip((0.01, -0.01), objectives, strict=True)
    ]
    assert not (tmp_path / "out").exists()


def test_a_change_that_leaves_no_plan_is_a_row_that_says_so(tmp_path):
    found = moved(write_shop(tmp_path), "--step", "10%", "--on-shortage", "fail")
    assert found["supply", -0.1]["objective"] is None and "no plan" in found["supply", -0.1]["note"].lower()
    # One spare unit a period is held for 3, 2 and 1 periods.
    assert found["supply", 0.1]["difference"] == pytest.approx(6)
    assert found["origin capacity", 0.1]["note"] == "The first solve has no such input."


def test_the_whole_freight_bill_moves(tmp_path):
    lanes = rows("origin destination unit_cost fixed_cost container_cost container_size", ("Depot", "Shop", 2, 7, 3, 4))
    discounts = rows("origin destination above discount", ("Depot", "Shop", 6, 1))
    found = moved(write_shop(tmp_path, shop([1]) | {"lanes": lanes, "lane_discounts": discounts}), "--step", "0.5")
    assert found["shipping cost", 0.5]["objective"] == pytest.approx(1.5 * (20 + 7 + 9 - 4))
    assert found["supply", -0.5]["note"] == "Shortage rises by 5 units."


def test_a_step_that_rounding_swallows_is_pointed_out(tmp_path):
    row = moved(write_shop(tmp_path))["supply", 0.01]
    assert row["difference"] == 0 and "Rounding to whole units makes the change +0%" in row["note"]
    row = moved(tmp_path, "--whole-units", "false")["supply", 0.01]
    assert (row["difference"], row["note"]) == (pytest.approx(0.6), None)


@pytest.mark.parametrize(("status", "note"), [("time_limit", "time limit"), ("optimal", "within the solves' gaps")])
def test_a_difference_that_is_not_proven_is_marked(tmp_path, monkeypatch, status, note):
    advance = Solver.advance
    monkeypatch.setattr(Solver, "advance", lambda *given: replace(advance(*given), status=status, bound=59))
    assert note in moved(write_shop(tmp_path))["shipping cost", 0.01]["note"]


@pytest.mark.parametrize("example", ["myopic", "lot-sizing", "co-product"])
def test_dearer_freight_never_lowers_the_objective_of_any_policy(tmp_path, example):
    write_example(example, tmp_path)
    found = moved(tmp_path, "--step", "20%")
    assert len(found) == 16 and all(row["objective"] is not None for row in found.values())
    assert found["shipping cost", -0.2]["difference"] < 0 < found["shipping cost", 0.2]["difference"]


def test_a_base_with_no_plan_and_a_bad_step_are_errors(tmp_path):
    narrow = shop() | {"lanes": rows("origin destination unit_cost capacity", ("Depot", "Shop", 2, 5))}
    assert command("sensitivity", write_shop(tmp_path, narrow, on_shortage="fail"), "--direct").exit_code == 3
    for step in "5", "0", "100%", "-1%", "much":
        refused = command("sensitivity", tmp_path, "--direct", "--step", step)
        assert refused.exit_code == 2 and "such as 5% or 0.05" in refused.stderr
    for step in "5%", "0.05":
        assert moved(write_shop(tmp_path), "--step", step)["shipping cost", 0.05]["difference"] == pytest.approx(3)
