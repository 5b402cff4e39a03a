"""Reasons in a factory. What a sentence names is eased, and the next plan must be less short."""

import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.reasons.shortages import shortage_rows
from rollplan.data.arrays.results import step_rows
from rollplan.data.publish.folder import OutputFolder
from rollplan.models import limits
from rollplan.models.arrays import Amounts, Layer
from rollplan.models.rolling import roll
from tests.factories import factory
from tests.projects import inputs_of, rows

CELL = "period site product quantity"
PLENTY = 10_000.0
EASINGS = {
    "lane from (.+) is full": ("lane", {"lanes.capacity": PLENTY}),
    "resource (.+) (?:is used up|has too little left)": ("resource", {"resource_capacity": PLENTY}),
    "(.+) has no capacity left": ("process", {"processes.capacity": PLENTY}),
    "(.+) has no room": ("storage", {"storage": PLENTY}),
    "lane from (.+) cannot be filled": ("lane", {"lanes.min_load": 0}),
    "multiple on the lane from (.+) does not": ("lane", {"lanes.min_quantity": 0, "lanes.multiple": 0}),
    "multiple of (.+) does not": ("process", {"processes.min_quantity": 0, "processes.multiple": 0}),
    "lane from (.+) takes too long": ("lane", {"lanes.lead_time": 0}),
    "(.+) takes too long to give": ("process", {"processes.lead_time": 0}),
}


@pytest.fixture(scope="module")
def explained(tmp_path_factory):
    """Plans some tables, and gives the problem, its opening state and the rows of `shortages`."""
    history = OutputFolder(tmp_path_factory.mktemp("project"), tmp_path_factory.mktemp("out")).history

    def explain(tables, **settings):
        inputs = inputs_of(tables, **{"policy": "lookahead", "gap": 0} | settings)
        problem, opening = build_problem(inputs)
        run = history.begin({})
        run.store_inputs(replace(inputs, tables={}), {})
        for step in roll(problem, opening):
            for name, found in step_rows(problem, inputs.calendar, step).items():
                run.append(name, found, inputs.calendar)
        found = list(shortage_rows(problem, opening, inputs.calendar, run))
        return problem, opening, pl.concat(found) if found else pl.DataFrame()

    with history.database.writing():
        history.upgrade()
        yield explain


def with_value(owner, path, entry, value):
    name, _, rest = path.partition(".")
    part = getattr(owner, name)
    if rest:
        return replace(owner, **{name: with_value(part, rest, entry, value)})
    layer = Layer(None, (np.array([entry]), None)[: len(part.shape)], np.array([float(value)]))
    return replace(owner, **{name: replace(part, layers=(*part.layers, layer))})


def with_supply(problem, site, product, period):
    """Goods that come in any case need room, so the site gets that too."""
    site, supply = problem.sites.index(site), problem.supply
    added = problem.periods.index(period), site * len(problem.products) + problem.products.index(product), 1000.0
    place = np.searchsorted(supply.period, added[0])
    columns = (
        np.insert(*pair) for pair in zip((supply.period, supply.cell, supply.quantity), [place] * 3, added, strict=True)
    )
    return with_value(replace(problem, supply=Amounts(supply.shape, *columns)), "storage", site, np.inf)


def eased(problem, product, detail):
    for clause in detail.removeprefix("Short because ").partition(". ")[0].rstrip(".").split(", and "):
        if lacking := re.match("(?:the component )?(.+) is lacking, as (.+)", clause):
            product, clause = lacking.groups()
        if scarce := re.match(
            "(?:nothing makes it at )?(.+) (?:has too little supply|or brings .*) by period (.+)", clause
        ):
            problem = with_supply(problem, scarce[1], product, scarce[2])
            continue
        ((name, (kind, changes)),) = [
            (found[1], easing) for words, easing in EASINGS.items() if (found := re.search(words, clause))
        ]
        for path, value in changes.items():
            problem = with_value(problem, path, limits.names(problem, kind).index(name), value)
    return problem


def shortage(problem, opening):
    return sum(step.plan.shortage for step in roll(problem, opening))


def bikes(*, bike=(), wheel=(), spoke=(), frame=(), **tables):
    """Ten bikes are wanted in period 2. Each takes a frame and two wheels, and a wheel 30 spokes."""
    made = {"bike": bike, "wheel": wheel, "spoke": spoke, "frame": frame}
    return {
        "demand": rows(CELL, (1, "Works", "bike", 0), (2, "Works", "bike", 10)),
        "production": [
            {"site": "Works", "process": f"get {item}", "product": item, "unit_cost": 1, **dict(more)}
            for item, more in made.items()
            if more is not None
        ],
        "components": rows(
            "process product quantity", ("get bike", "frame", 1), ("get bike", "wheel", 2), ("get wheel", "spoke", 30)
        ),
    } | tables


def stock(**held):
    return rows("site product quantity", *[("Works", *pair) for pair in held.items()])


def resources(*given):
    return rows("resource capacity overtime_cost", *given)


def bought_in(**lane):
    tables = bikes(spoke={"site": "Mill"})
    ends = {"origin": "Mill", "destination": "Works"}
    return tables | {"lanes": [ends | {"unit_cost": 1, "capacity": lane.pop("capacity", None)}, ends | lane]}


SLOW_SPOKES = "the component spoke is lacking, as get spoke at Works takes too long to give more by period 2"
CASES = {
    "a supplier's lead time": (bikes(spoke={"lead_time": 2}), "lead_time", "get spoke at Works", SLOW_SPOKES),
    "spare spokes that are too few for a bike": (
        bikes(spoke={"lead_time": 2}, stock=stock(spoke=59)),
        *("lead_time", "get spoke at Works", SLOW_SPOKES),
    ),
    "spare spokes that are too few for a lot": (
        bikes(wheel={"min_quantity": 20}, spoke={"lead_time": 2}, stock=stock(spoke=599)),
        *("lead_time", "get spoke at Works", SLOW_SPOKES),
    ),
    "a slow part of which there is enough": (
        bikes(frame={"lead_time": 5}, spoke={"lead_time": 2}, stock=stock(frame=10)),
        *("lead_time", "get spoke at Works", SLOW_SPOKES),
    ),
    "two parts that both lack": (
        bikes(frame={"capacity": 0.5}, spoke={"lead_time": 2}),
        *("lead_time", "get spoke at Works", "2, and the component frame is lacking, as get frame at Works has no cap"),
    ),
    "a product's lead time on a lane": (bought_in(product="spoke", lead_time=2), "lead_time", "Mill to Works", "spoke"),
    "a pack that no truck takes": (
        bought_in(capacity=500, product="spoke", multiple=1000),
        *("lot", "Mill to Works", "multiple on the lane"),
    ),
    "a supplier's capacity": (bikes(spoke={"capacity": 100}), "process", "get spoke at Works", "spoke"),
    "a minimum above the capacity": (
        bikes(frame={"capacity": 30, "min_quantity": 40}),
        *("lot", "get frame at Works", "frame"),
    ),
    "a minimum whose rest has no room": (
        bikes(frame={"min_quantity": 40}, sites=rows("site capacity", ("Works", 5))),
        *("lot", "get frame at Works", "frame"),
    ),
    "the second resource, as the first has overtime": (
        bikes(
            wheel={"resource": "jig"},
            process_resources=rows("process resource", ("get wheel", "crew")),
            resources=resources(("jig", 1, 9), ("crew", 4, None)),
        ),
        *("resource", "crew", "wheel is lacking, as the resource crew is used up"),
    ),
    "a setup that does not fit": (
        bikes(wheel={"resource": "jig", "setup_usage": 8}, resources=resources(("jig", 8, None))),
        *("resource", "jig", "another setup"),
    ),
    "two parts that fit a resource only one at a time": (
        bikes(
            wheel={"resource": "jig"},
            frame={"resource": "jig", "usage": 2},
            resources=resources(("jig", 3, None)),
            sites=rows("site capacity", ("Works", 0)),
        ),
        *("resource", "jig", "used up"),
    ),
    "a part that nothing supplies": (bikes(spoke=None, stock=stock(bike=1)), "no_route", "Works", "component spoke"),
    "a part whose stock runs out": (bikes(spoke=None, stock=stock(bike=1, spoke=70)), "supply", "Works", "spoke"),
}


@pytest.mark.parametrize(("tables", "reason", "name", "words"), CASES.values(), ids=CASES)
def test_the_reason_goes_down_to_what_is_at_fault(explained, tables, reason, name, words):
    problem, opening, found = explained(tables)
    (row,) = found.iter_rows(named=True)
    assert (row["product"], row["reason"], row["limit_name"]) == ("bike", reason, name) and words in row["detail"]
    assert shortage(eased(problem, "bike", row["detail"]), opening) == 0


def test_a_window_that_is_shorter_than_a_parts_lead_time_is_named(explained):
    tables = bikes(spoke={"lead_time": 1})
    assert explained(tables, window=1)[2]["reason"].to_list() == ["earlier_plan"]
    assert explained(tables)[2].is_empty()


def test_a_higher_priority_is_mentioned_only_where_it_takes_the_same_part(explained):
    def detail(part):
        tables = bikes(spoke={"lead_time": 2}, stock=stock(spoke=300))
        tables["demand"] += rows(f"{CELL} priority", (2, "Works", part, 2, 1))
        return explained(tables)[2]["detail"].item()

    assert detail("wheel") == f"Short because {SLOW_SPOKES}. A higher priority is served first."
    assert detail("frame") == f"Short because {SLOW_SPOKES}."


def test_a_shortage_that_is_shared_fairly_says_so(explained):
    tables = bikes(spoke={"lead_time": 2}, stock=stock(spoke=600))
    tables["demand"].append({"period": 2, "site": "Shop", "product": "bike", "quantity": 10})
    tables["lanes"] = rows("origin destination unit_cost", ("Works", "Shop", 1))
    said = f"Short because {SLOW_SPOKES}. The shortage is shared fairly with other sites."
    assert explained(tables, fair_share=True)[2].select("quantity", "detail").rows() == [(5, said)] * 2


def test_to_ease_what_is_named_leaves_less_shortage_in_random_factories(explained):
    tried = set()
    for seed in 3, 5, 7, 8, 10, 13, 14, 18, 20, 21, 22, 23:
        tables, settings = factory(seed, service="first", window=None, closing_stock="free")
        # With nothing firm and nothing that must be stored, a plan exists.
        tables = {name: given for name, given in tables.items() if not name.startswith("firm") and name != "sites"}
        problem, opening, found = explained(tables, **settings | {"on_shortage": ("backlog", "lost")[seed % 2]})
        named = found.filter(pl.col("limit_name").is_not_null(), ~pl.col("detail").str.contains("More limits"))
        for product, reason, detail in (
            named.select("product", "reason", "detail").unique(maintain_order=True)[:2].rows()
        ):
            assert shortage(eased(problem, product, detail), opening) < found["quantity"].sum() - 1e-6, (seed, detail)
            tried.add((reason, "the component" in detail))
    assert len(tried) >= 5, tried
