import random

from rollplan.checks.preconditions import check_preconditions
from rollplan.data.arrays.problem import build_problem
from rollplan.models.plan import NoPlanError
from rollplan.models.rolling import roll
from tests.checks.faults import assert_faults, project
from tests.factories import factory
from tests.projects import inputs_of, rows

GOODS = "period site product quantity"
AHEAD = {"policy": "lookahead"}


def findings_of(inputs):
    return check_preconditions(inputs, *build_problem(inputs))


def faults(inputs):
    return [f"{finding.severity}: {finding.detail}" for finding in findings_of(inputs) if not finding.passed]


def test_both_conditions_are_recorded_for_each_planned_period():
    found = [(finding.check, finding.period, finding.passed) for finding in findings_of(project())]
    assert found == [("policy", None, True), *[(f"condition ({n})", t, True) for n in (2, 15) for t in (1, 2)]]


def test_a_shortfall_counts_what_earlier_periods_leave():
    def short(on_shortage):
        return faults(project({"on_shortage": on_shortage}, demand=rows(GOODS, (1, "Leeds", "sofa", 1506.5))))

    first = 'demand.csv, period 1…by 1,500.5 of "sofa"'
    assert_faults(short("backlog"), f"warning: {first}…in 2 periods (1 to 2), by up to 1,506.5 of")
    assert_faults(short("lost"), f"warning: {first}…in 2 periods (1 to 2), by a total of 1,506.5 of")
    assert_faults(short("fail"), f"error: {first}…by up to 1,506.5 of")


def test_a_fault_of_many_periods_is_said_once_with_their_span():
    days = range(3, 223)
    short = project(demand=rows(GOODS, *((day, "Leeds", "sofa", 1) for day in days)))
    assert_faults(faults(short), 'warning: demand.csv, period 3…by 1 of…220 periods (3 to 222), by up to 220 of "sofa"')
    full = project(
        supply=rows(GOODS, *((day, "Plant", "sofa", 2) for day in days)),
        sites=rows("site capacity", ("Plant", 6), ("Leeds", 0)),
    )
    assert_faults(faults(full), "error: sites.csv, period 6…needs 8…217 periods (6 to 222), by up to 434 space units")


def test_arrivals_and_what_resources_allow_count_as_cover():
    inputs = project(
        AHEAD | {"periods": 1},
        demand=rows(GOODS, (1, "Leeds", "sofa", 100)),
        lanes=rows("origin destination period lead_time", ("Plant", "Leeds", 0, 1)),
        firm_shipments=rows("period origin destination product quantity", (0, "Plant", "Leeds", "sofa", 7)),
        production=rows(
            "site process product resource usage", ("Plant", "a", "sofa", "crew", 2), ("Plant", "b", "sofa", "crew", 4)
        ),
        resources=rows("resource capacity", ("crew", 40)),
    )
    assert_faults(faults(inputs), 'warning: demand.csv, period 1…by 67 of "sofa"')  # 104 - 10 - 7 - 40 / 2


def test_a_surplus_with_no_room_blocks_unless_there_is_a_way_out():
    def cramped(rent=None, lead_time=None):
        return project(
            AHEAD,
            products=rows("product space", ("sofa", 1000)),
            sites=rows("site capacity overflow_cost", ("Plant", 5000, rent), ("Leeds", 999, None)),
            lanes=rows("origin destination lead_time", ("Plant", "Leeds", lead_time)),
        )

    figures = "sites.csv, period 1: the surplus needs 6,000 space units, and there are 5,999"
    assert_faults(faults(cramped()), f"error: {figures}")
    assert_faults(faults(cramped(rent=2)), f"warning: {figures}…rented")
    assert_faults(faults(cramped(lead_time=1)), f"warning: {figures}…on the road")


def test_data_that_a_policy_cannot_honour_names_the_policy_that_can():
    trucks = project(lanes=rows("origin destination fixed_cost", ("Plant", "Leeds", 50)))
    assert_faults(faults(trucks), 'error: lanes.csv, fixed_cost: the two-stage policy…Set policy to "lookahead"')
    hub = project(lanes=rows("origin destination unit_cost", ("Leeds", "York", 1)))
    assert_faults(faults(hub), 'error: lanes.csv, origin: "Leeds" both receives…"myopic" or "lookahead"')
    slow = project(AHEAD | {"window": 1}, lanes=rows("origin destination lead_time", ("Plant", "Leeds", 1)))
    assert_faults(faults(slow), "error: setting window: a window of 1")


def test_a_project_that_is_blocked_has_no_plan():
    chance, blocked = random.Random(0), 0
    for _ in range(50):

        def amounts(site, most):
            return rows(GOODS, *[(t, site, p, chance.randint(0, most)) for t in (1, 2, 3) for p in "ab"])

        tables = {
            "demand": amounts("Leeds", 6),
            "supply": amounts("Plant", 8),
            "stock": rows("site product quantity backlog", ("Leeds", "a", chance.randint(0, 4), chance.randint(0, 2))),
            "lanes": rows("origin destination unit_cost lead_time", ("Plant", "Leeds", 1, chance.choice([0, 0, 1]))),
            "sites": rows("site capacity", ("Plant", chance.randint(0, 6)), ("Leeds", chance.randint(0, 6))),
            "production": rows("site process product capacity", ("Leeds", "buy", "b", chance.choice([0, 2, None]))),
        }
        inputs = inputs_of(tables, **AHEAD, on_shortage=chance.choice(["backlog", "lost", "fail"]))
        if any(finding.blocks for finding in findings_of(inputs)):
            blocked += 1
            assert not has_plan(inputs), tables
    assert 10 < blocked < 45


def has_plan(inputs):
    try:
        return bool(list(roll(*build_problem(inputs))))
    except NoPlanError:
        return False


def bikes(spokes, *, resources=(), under_way=()):
    tables = {
        "demand": rows(GOODS, (1, "Works", "bike", 0), (2, "Works", "bike", 10), (3, "Works", "bike", 0)),
        "production": [
            {"site": "Works", "process": "bike", "product": "bike", "resource": "bench" if resources else None},
            {"site": "Works", "process": "wheel", "product": "wheel"},
            *([{"site": "Works", "process": "buy", "product": "spoke"} | spokes] if spokes else []),
        ],
        "components": rows("process product quantity", ("bike", "wheel", 2), ("wheel", "spoke", 10)),
        "stock": rows("site product quantity", ("Works", "spoke", 60)),
        "resources": rows("resource capacity overtime_cost", *resources),
        "firm_production": rows("period site process quantity", *under_way),
    }
    return faults(inputs_of(tables, **AHEAD))


def test_a_shortfall_is_followed_down_the_components():
    chain = 'warning: demand.csv, period 2…by {} of "bike". "bike" needs "wheel", which needs "spoke", which {}.'
    assert_faults(bikes({"lead_time": 2}), chain.format(7, "takes 2 periods"))
    assert_faults(bikes({"lead_time": 2}, under_way=[(0, "Works", "buy", 100)]), chain.format(2, "takes 2 periods"))
    assert_faults(bikes({"lead_time": 1, "capacity": 40}), chain.format(5, "cannot be made or bought any faster"))
    assert_faults(bikes(None), chain.format(7, "no process makes or buys"))
    assert bikes({"lead_time": 1}) == []


def test_overtime_lifts_a_resource():
    assert_faults(bikes({"lead_time": 0}, resources=[("bench", 4, None)]), 'warning: …by 2 of "bike". The rest')
    assert bikes({"lead_time": 0}, resources=[("bench", 4, 9)]) == []


def test_components_that_runs_use_up_need_no_room():
    inputs = project(
        AHEAD,
        stock=rows("site product quantity", ("Plant", "foam", 500)),
        production=rows("site process product", ("Plant", "press", "sofa")),
        components=rows("process product quantity", ("press", "foam", 500)),
        sites=rows("site capacity", ("Plant", 9), ("Leeds", 0)),
    )
    assert faults(inputs) == []
    assert has_plan(inputs)


def test_a_factory_that_is_blocked_has_no_plan():
    blocked = 0
    for seed in range(20):
        tables, settings = factory(seed, on_shortage="fail", window=None)
        inputs = inputs_of(tables, **settings)
        if any(finding.blocks for finding in findings_of(inputs)):
            blocked += 1
            assert not has_plan(inputs), seed
    assert 3 < blocked < 18
