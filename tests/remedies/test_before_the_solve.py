"""The remedies for settings, for a policy that does not fit, for the two conditions and for a model too large."""

import pytest

from rollplan.checks.size import check_size
from rollplan.data.arrays.problem import build_problem
from rollplan.data.readers import read_project
from rollplan.models.size import size_of
from tests.remedies.following import SOUND, Fault, Remedy, each, follow, read_and_solve, settings, write

GOODS = "period,site,product,quantity / "
EARLY = {"supply.csv": GOODS + "1,Depot,tea,10"}
SLOW = EARLY | {
    "lanes.csv": "origin,destination,unit_cost,lead_time / Depot,Shop,2,1",
    "demand.csv": GOODS + "2,Shop,tea,4 / 3,Shop,tea,6",
}
"""Each load leaves a period early, and 6 wait for one period: 26."""


def sites(depot, rent=""):
    return {"sites.csv": f"site,capacity,overflow_cost / Depot,{depot},{rent} / Shop,0,"}


FAULTS = [
    Fault(
        "a setting with no effect",
        settings("window = 2", policy="two-stage"),
        "has no effect",
        Remedy("Remove it", settings(policy="two-stage"), 20),
        Remedy('set policy to "lookahead"', settings("window = 2"), 20),
    ),
    Fault(
        "a misspelt solver",
        settings('engine = "pyomo"', 'solver = "higs"'),
        "knows no solver",
        Remedy('Did you mean "highs"?', settings('engine = "pyomo"', 'solver = "highs"'), 20),
    ),
    Fault(
        "a solver that is not there",
        settings('engine = "pyomo"', 'solver = "baron"'),
        "is not installed",
        Remedy('Set `solver = "highs"`', settings('engine = "pyomo"', 'solver = "highs"'), 20),
    ),
    Fault(
        "a shortage with no price",
        {"costs.csv": "holding_cost / 1"} | settings('service = "economic"'),
        "leave it unserved for free",
        Remedy("Give one in costs.csv", {"costs.csv": SOUND["costs.csv"]}, 20),
        Remedy('set service = "first"', settings('service = "first"'), 20),
    ),
    Fault(
        "a hub under two-stage",
        {"lanes.csv": "origin,destination,unit_cost / Depot,Hub,1 / Hub,Shop,2"} | settings(policy="two-stage"),
        "both receives and ships",
        Remedy('Set policy to "myopic"', settings(policy="myopic"), 30),
        Remedy('or "lookahead"', settings(), 30),
    ),
    Fault(
        "a lead time under two-stage, with a window left over",
        SLOW | settings("window = 1", policy="two-stage"),
        "cannot honour it",
        Remedy('"lookahead", which takes every table, and leave window unset', settings(), 26, [(1, 4), (2, 6)]),
    ),
    Fault(
        "a window too short",
        SLOW | settings("window = 1"),
        "nothing would leave",
        Remedy("Set window to 2 or more", settings("window = 2"), 26, [(1, 4), (2, 6)]),
    ),
    Fault(
        "too few goods",
        {"supply.csv": GOODS + "1,Depot,tea,1 / 2,Depot,tea,9"} | settings('on_shortage = "fail"'),
        'fall short of demand by 3 of "tea"',
        Remedy("Add supply", {"supply.csv": GOODS + "1,Depot,tea,4 / 2,Depot,tea,9"}, 20 + 3),
        Remedy('set on_shortage to "backlog"', settings('on_shortage = "backlog"'), 20 + 3 * 5, warns="waits"),
        Remedy('or "lost"', settings('on_shortage = "lost"'), 7 * 2 + 3 * 5 + 3, warns="is lost"),
    ),
    Fault(
        "too little room",
        EARLY | sites(4),
        "the surplus needs 6 space units, and there are 4",
        Remedy("Raise a capacity", sites(6), 20 + 6),
        Remedy("give an overflow_cost", sites(4, 7), 20 + 6 + 2 * 7, warns="rented space"),
        Remedy("cut supply", {"supply.csv": GOODS + "1,Depot,tea,8 / 2,Depot,tea,2"}, 20 + 4),
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path)


@pytest.mark.parametrize(
    ("words", "change", "projects"),
    [
        ('Set engine to "tuned"', {"engine": "tuned"}, [["tea", "jam"]]),
        ("set window to 1", {"window": 1}, [["tea", "jam"]]),
        ("plan about 1 of the 2 products in one project", {}, [["tea"], ["jam"]]),
    ],
)
def test_a_remedy_for_size_fits_and_gives_the_right_plan(words, change, projects, tmp_path):
    def project(products):
        rows = {name: SOUND[name].removeprefix(GOODS) for name in ("demand.csv", "supply.csv")}
        files = {name: GOODS + " / ".join(rows[name].replace("tea", each) for each in products) for name in rows}
        return write(tmp_path / " ".join(products), SOUND | files | settings('engine = "pyomo"'))

    whole = build_problem(read_project(project(["tea", "jam"]), {}))
    needed = size_of(*whole).memory
    assert words in check_size(*whole, needed - 1)[0].detail and check_size(*whole, needed)[0].passed
    parts = [read_and_solve(project(products), **change) for products in projects]
    assert all(check_size(*build_problem(part.inputs), needed - 1)[0].passed for part in parts)
    assert sum(part.cost for part in parts) == 2 * 20
