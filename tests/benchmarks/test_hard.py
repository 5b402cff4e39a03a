import math
import time

import pyomo.environ as pyo
import pytest

from benchmarks import hard
from benchmarks.families import FAMILIES, fixed_charge, one_warehouse
from benchmarks.milp import Outcome, guarded, highs, scip
from rollplan.models.policies.lookahead import POLICY
from rollplan.models.search import Search

TINY = {
    "one-warehouse": (3, 4),
    "three-levels": (2, 3, 3),
    "network-design": (4, 7, 5),
    "fixed-charge": (3, 4),
    "setup-times": (3, 5),
    "many-levels": ((2, 2, 3), 3),
    "make-to-order": (1, 1, 3),
    "mixture": (1, 2, 1, 4),
    "trucks": (1, 1, 2, 1, 3),
}


def solved(solver, file):
    told = []
    solver(file, 60, 0, lambda *figures: told.append(figures))
    return told


@pytest.mark.parametrize("family", FAMILIES)
def test_the_three_solvers_agree_on_a_tiny_project_of_each_family(family, tmp_path):
    window = hard.window_in(FAMILIES[family](tmp_path, *TINY[family]))
    ours, rules = POLICY.solve(window.problem, window.opening, Search(time.monotonic() + 60)), window.problem.rules
    shortage = ours.plan.shortage if rules.service == "first" else math.inf
    file = hard.write_plain(window, tmp_path / "plain.lp", shortage)
    assert ours.status == "optimal" and ours.objective > 0
    for solver in (highs, scip):
        assert solved(solver, file)[-1] == pytest.approx((ours.objective,) * 2, rel=rules.gap)
    if family == "make-to-order":
        assert shortage > 0 and solved(highs, hard.write_plain(window, file, None))[-1][0] == pytest.approx(shortage)


@pytest.mark.parametrize("solver", [highs, scip])
@pytest.mark.parametrize(
    ("domain", "most", "cost"), [(pyo.Integers, 9, 106), (pyo.Reals, 9, 105), (pyo.Integers, 2, math.inf)]
)
def test_a_baseline_keeps_the_constant_of_the_objective(solver, domain, most, cost, tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=domain, bounds=(0, most))
    model.enough = pyo.Constraint(expr=2 * model.x >= 5)
    model.cost = pyo.Objective(expr=100 + 2 * model.x)
    model.write(str(tmp_path / "model.lp"))
    assert solved(solver, tmp_path / "model.lp")[-1] == (cost, cost)


def test_a_solver_tells_true_figures_on_its_way_and_is_ended_when_it_overruns(tmp_path):
    file = hard.write_plain(hard.window_in(fixed_charge(tmp_path, 4, 5)), tmp_path / "plain.lp", math.inf)
    for solver in (highs, scip):
        *way, (optimum, _) = solved(solver, file)
        assert way[-1][0] == pytest.approx(optimum)
        assert all(bound - 1e-3 <= optimum <= cost + 1e-3 for cost, bound in way)
    assert guarded(highs, file, 60, 0).cost == pytest.approx(optimum)
    assert guarded(highs, file, 60, 0, overrun=-60).was_ended


def test_a_plan_under_a_bound_fails_the_table_unless_it_has_more_shortage(tmp_path, monkeypatch):
    proof = Outcome(cost=110, bound=100)
    assert not hard.contradictions({"rollplan": Outcome(cost=99.9999), "scip": proof})
    assert not hard.contradictions({"rollplan": Outcome(cost=99, shortage=1), "scip": proof})
    monkeypatch.setattr(hard, "compare", lambda *_: {"rollplan": Outcome(cost=99), "scip": proof})
    rows = hard.rows(hard.projects_in(one_warehouse(tmp_path / "small", 2, 2)), ["scip"], 1)
    assert next(rows) == ["small", "110", "9.09%", "0.0"]
    with pytest.raises(AssertionError, match="small: rollplan has a plan of 99, under the bound of 100 that SCIP"):
        next(rows)


def test_a_project_of_several_solves_is_left_out(tmp_path, capsys):
    project = one_warehouse(tmp_path / "deep" / "rolled", 2, 3)
    (project / "rollplan.toml").write_text('policy = "lookahead"\nwindow = 2\n')
    assert not list(hard.rows(hard.projects_in(tmp_path), ["scip"], 1))
    assert "deep/rolled is left out, as the plain model has no `window`" in capsys.readouterr().err
