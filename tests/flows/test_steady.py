"""The last published plan, night after night through the warehouse."""

from datetime import date

import pytest

import rollplan
from benchmarks import steady
from benchmarks.networks import trucks_and_setups
from benchmarks.steady import stored
from rollplan.checks.audit import audit
from rollplan.checks.fit import check_fit
from rollplan.data.arrays.problem import build_problem
from rollplan.models.plan import NoPlanError
from rollplan.models.steady import nearby as near
from rollplan.models.steady import order
from rollplan.models.tuned.pricing import reach
from tests.nights import after, planned
from tests.projects import inputs_of, rows
from tests.shops import write_shop

LOADS = "period origin quantity"


def two_depots(east=2, west=2, demand=(10, 10, 10), stock=(30, 30), periods=(1, 2, 3)):
    return {
        "demand": rows(
            "period site product quantity", *((p, "Shop", "tea", q) for p, q in zip(periods, demand, strict=True))
        ),
        "stock": rows("site product quantity", ("East", "tea", stock[0]), ("West", "tea", stock[1])),
        "lanes": rows(
            "origin destination unit_cost",
            *(lane for lane in (("East", "Shop", east), ("West", "Shop", west)) if lane[2]),
        ),
        "costs": rows("site holding_cost shortage_cost", ("Shop", 1, 50)),
    }


def all_from(origin, periods=(1, 2, 3)):
    return [(period, origin, 10) for period in periods]


def loads(results):
    return results["shipments"].select(LOADS.split()).rows()


@pytest.mark.parametrize("policy", ["lookahead", "two-stage", "myopic"])
def test_a_tie_keeps_the_last_plan_whichever_it_was(policy):
    for origin, dearer in ("East", {"west": 3}), ("West", {"east": 3}):
        assert loads(planned(two_depots(), planned(two_depots(**dearer)), policy=policy)) == all_from(origin)


def test_a_tie_keeps_what_a_change_in_demand_leaves_alone():
    for origin, dearer in ("East", {"west": 3}), ("West", {"east": 3}):
        tonight = planned(two_depots(demand=(10, 7, 10)), planned(two_depots(**dearer)))
        assert loads(tonight) == [(1, origin, 10), (2, origin, 7), (3, origin, 10)]


def test_frozen_loads_stay_as_far_as_goods_allow_and_a_warning_names_the_rest(tmp_path):
    stored(write_shop(tmp_path, two_depots(west=3)))
    result = rollplan.run(write_shop(tmp_path, two_depots(west=1, stock=(14, 30)), frozen=2), direct=True)
    # East lacks 6, and West may send nothing before period 3, though it is now the cheaper.
    assert result.shipments.select(LOADS.split()).rows() == [(1, "East", 10), (2, "East", 4), (3, "West", 16)]
    (warning,) = result.warnings
    assert "1 frozen load(s) could not stay as in run 1" in warning
    assert '2 "East" to "Shop", "tea": 4, not 10' in warning
    assert result.solves.select("status", "unfrozen", "changed").rows() == [("optimal", 6, 32)]
    assert result.shortages.select("period", "quantity", "reason").rows() == [(2, 6, "frozen")]


def test_the_audit_finds_a_frozen_load_that_has_changed():
    last, tables = planned(two_depots(west=3)), two_depots(west=1)
    findings = audit(after(last, inputs_of(tables, policy="lookahead", frozen=1)), planned(tables, last))
    faults = [finding.detail for finding in findings if finding.blocks]
    assert faults == ["solves, period 1: 20 frozen units have changed, but `unfrozen` is 0"]


def test_a_frozen_plan_that_a_later_window_cannot_follow_is_given_up(tmp_path):
    stored(write_shop(tmp_path, two_depots(west=3, demand=(30, 0, 0))))
    tables = two_depots(west=3, demand=(0, 0, 0)) | {"sites": rows("site period capacity", ("Shop", 3, 5))}
    result = rollplan.run(write_shop(tmp_path, tables), direct=True, frozen=1, window=1)
    assert (len(result.shipments), result.kpis["period"].to_list()) == (0, [1, 2, 3])
    assert any("left no plan for period 3" in warning for warning in result.warnings)
    assert any('"tea": 0, not 30' in warning for warning in result.warnings)


def test_a_failed_night_a_lane_that_has_gone_and_another_period_length_are_harmless(tmp_path):
    settings = {"frozen": 1, "steady": 0.01, "keep_runs": 1}
    days, weeks = ([date(2027, 3, day) for day in each] for each in ((1, 2, 3), (1, 8, 15)))
    stored(write_shop(tmp_path, two_depots(west=3, periods=days)), **settings)
    with pytest.raises(NoPlanError):
        stored(write_shop(tmp_path, two_depots(stock=(0, 1), periods=days)), on_shortage="fail", **settings)
    tonight = stored(write_shop(tmp_path, two_depots(east=None, periods=days)), **settings)
    assert loads(tonight) == [(days[1], "West", 20), (days[2], "West", 10)]
    assert tonight["solves"]["unfrozen"].item() == 10
    tonight = stored(write_shop(tmp_path, two_depots(east=None, periods=weeks)), **settings)
    assert (loads(tonight), tonight["solves"]["changed"].item()) == (all_from("West", weeks), None)


def test_rolling_windows_share_one_budget():
    """To stay with East costs 2% more in every period. Each window alone could afford that for its first."""
    eight = {"demand": (10,) * 8, "periods": range(1, 9), "stock": (80, 80)}
    last = planned(two_depots(east=1, west=3, **eight))
    tonight = planned(two_depots(east=1.02, west=1, **eight), last, is_audited=True, window=4, steady=0.01)
    assert 80.5 < tonight["kpis"]["total_cost"].sum() <= 80 * 1.0101
    assert loads(tonight)[0] == (1, "East", 10)


def test_steady_and_frozen_hold_with_a_hedge():
    def hedged(**costs):
        tables = two_depots(stock=(60, 60), **costs)
        return tables | {"demand": [row | {"deviation": 2} for row in tables["demand"]]}

    last, settings = planned(hedged(west=3), hedge=True), {"hedge": True, "is_audited": True}
    assert sum(quantity for _, _, quantity in loads(last)) > 30
    assert loads(planned(hedged(west=1.99), last, steady=0.01, **settings)) == loads(last)
    tonight = loads(planned(hedged(west=1), last, frozen=1, **settings))
    assert (tonight[0], tonight[1][1]) == (loads(last)[0], "West")


def test_other_policies_refuse_and_name_lookahead():
    inputs = inputs_of(two_depots(), policy="myopic", frozen=1, steady=0.01)
    assert [finding.detail for finding in check_fit(inputs, *build_problem(inputs))] == [
        f'setting {name}: the myopic policy cannot honour it. Set policy to "lookahead", which can take this data.'
        for name in ("frozen", "steady")
    ]


@pytest.mark.parametrize("settings", [{}, {"steady": 0.01, "window": 4, "periods": 2}])
def test_a_rerun_that_the_clock_stops_gives_the_same_plan(tmp_path, settings):
    project = trucks_and_setups(tmp_path, plants=1, hubs=1, shops=3, products=2, periods=6)
    first, second = (stored(project, time_limit=0.1, **settings) for _ in range(2))
    assert len(first["shipments"])
    for table in "shipments", "production":
        assert second[table].equals(first[table])


def test_seven_nights_with_trucks_change_little(tmp_path):
    project = steady.markets(tmp_path, size=(2, 2, 1), periods=8)
    found = list(steady.nights(project, steady.WAVER, steady=0.01, gap=0.002))
    assert sum(each.changed for each in found) < 0.2 * sum(each.shipped for each in found)


def test_a_network_too_large_to_prove_is_searched_from_the_last_plan(tmp_path, monkeypatch):
    """The sizes are lowered, so that a small one goes that way. The second night sees a new period."""
    found_near = []

    def nearby(*arguments, own=order.nearby):
        found_near.append(own(*arguments))
        return found_near[-1]

    monkeypatch.setattr(order, "nearby", nearby)
    monkeypatch.setattr(near, "_MANY", 1)
    monkeypatch.setattr(reach, "_LARGE", 1)
    project = trucks_and_setups(tmp_path, plants=1, hubs=1, shops=2, products=1, periods=13)
    found = list(steady.nights(project, steady.WAVER, count=2, steady=0.01, gap=0.25))
    assert len(found_near) == 1 and found_near[0] is not None
    assert sum(each.changed for each in found) < 0.2 * sum(each.shipped for each in found)
