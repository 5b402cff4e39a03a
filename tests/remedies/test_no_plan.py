"""The remedies that a solve offers when it has no plan."""

import time

import pytest

from rollplan.data.arrays.problem import build_problem
from rollplan.data.readers import read_project
from rollplan.models.plan import NoPlanError
from rollplan.models.policies.lookahead import window_of
from rollplan.models.readable import network
from rollplan.models.search import Search
from rollplan.models.tuned import engine
from tests.remedies.following import SOUND, Fault, Remedy, each, follow, read_and_solve, settings, write

GOODS = "period,site,product,quantity / "
FAIL = 'on_shortage = "fail"'
EARLY = {"supply.csv": GOODS + "1,Depot,tea,10"}


def lane(column, value):
    return {"lanes.csv": f"origin,destination,unit_cost,{column} / Depot,Shop,2,{value}"}


def sites(depot, rent="", shop=0):
    return {"sites.csv": f"site,capacity,overflow_cost / Depot,{depot},{rent} / Shop,{shop},"}


def brewed(capacity):
    return {"production.csv": f"site,process,period,capacity / Depot,brew,1,{capacity} / Depot,brew,2,9"}


FAULTS = [
    Fault(
        "a full depot",
        EARLY | sites(4) | lane("capacity", 6),
        "No plan exists",
        Remedy("2 more capacity", sites(6), 20 + 6),
        Remedy("or an overflow_cost", sites(4, 7), 20 + 6 + 2 * 7),
    ),
    Fault(
        "a narrow lane",
        {"supply.csv": GOODS + "1,Depot,tea,4 / 2,Depot,tea,6"} | lane("capacity", 5) | sites(0) | settings(FAIL),
        "No plan exists",
        Remedy(
            "period 2, lanes: give Depot to Shop 1 more capacity", lane("period,capacity", "1,5 / Depot,Shop,2,2,6"), 20
        ),
    ),
    Fault(
        "a minimum load",
        lane("min_load", 5) | sites(0) | settings(FAIL),
        "No plan exists",
        Remedy("lower the min_load of Depot to Shop by 1", lane("min_load", 4), 20),
    ),
    Fault(
        "a slow process",
        brewed(1) | {"supply.csv": None, "yields.csv": "process,product,quantity / brew,tea,2"} | settings(FAIL),
        "No plan exists",
        Remedy("give brew at Depot 1 more capacity", brewed(2), 20),
    ),
    Fault(
        "demand before any load can arrive",
        EARLY | lane("lead_time", 1) | settings(FAIL),
        "No plan exists",
        Remedy('ask for 4 less of "tea" at "Shop"', {"demand.csv": GOODS + "1,Shop,tea,0 / 2,Shop,tea,6"}, 12 + 2 * 4),
        Remedy("allow a shortage", settings(), 20 + 4 * 5),
    ),
    Fault(
        "goods left over",
        {"supply.csv": GOODS + "1,Depot,tea,4 / 2,Depot,tea,9"} | settings('closing_stock = "zero"'),
        "No plan exists",
        Remedy('close with 3 of "tea"', settings('closing_stock = "free"'), 20 + 3),
    ),
    Fault(
        "a store that two-stage will not fill",
        {"supply.csv": GOODS + "1,Depot,tea,12"} | sites(0, shop=9) | settings(policy="two-stage"),
        "No plan exists",
        Remedy("lookahead has no such rule", settings(), 12 * 2 + 8 + 2),
    ),
    Fault(
        "a short view",
        EARLY | lane("capacity", 5) | settings(FAIL, "window = 1"),
        "This follows from the periods already planned",
        Remedy("Looking further ahead", settings(FAIL, "window = 2"), 20 + 6, [(1, 5), (2, 5)]),
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path, read_and_solve)


@pytest.mark.parametrize("solve", [engine.solve, network.solve], ids=["tuned", "pyomo"])
def test_more_time_gives_the_plan_that_none_was_left_for(solve, tmp_path):
    inputs = read_project(write(tmp_path, SOUND | lane("fixed_cost", 7) | settings(FAIL)), {})
    window = window_of(*build_problem(inputs))
    with pytest.raises(NoPlanError, match=r"Raise `?time_limit"):
        solve(window, Search(time.monotonic() - 1))
    assert solve(window, Search()).objective == pytest.approx(20 + 2 * 7)


@pytest.mark.parametrize(
    ("solve", "words", "change"),
    [(engine.solve, "shorten `window`", {"window": 1}), (network.solve, 'set `engine = "tuned"`', {"engine": "tuned"})],
)
def test_a_lighter_solve_gives_the_plan_that_no_time_was_left_for(solve, words, change, tmp_path):
    project = write(tmp_path, SOUND | lane("fixed_cost", 7) | settings(FAIL))
    with pytest.raises(NoPlanError, match=words):
        solve(window_of(*build_problem(read_project(project, {}))), Search(time.monotonic() - 1))
    assert read_and_solve(project, **change).cost == pytest.approx(20 + 2 * 7)


@pytest.mark.parametrize("change", [{"window": 1}, {"policy": "myopic"}])
def test_a_window_that_cannot_be_shortened_is_no_remedy(change, tmp_path):
    inputs = read_project(write(tmp_path, SOUND | lane("fixed_cost", 7) | settings(FAIL)), change)
    with pytest.raises(NoPlanError, match=r"Raise `time_limit`\.$"):
        engine.solve(window_of(*build_problem(inputs)), Search(time.monotonic() - 1))
