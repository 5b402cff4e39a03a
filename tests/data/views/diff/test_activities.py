from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.project import schema
from rollplan.data.tables.results import PLAN_TABLES
from rollplan.data.views.diff.activities import activity_changes
from rollplan.data.warehouse.activities import LOADS, RUNS
from tests.projects import rows

CALENDAR = Calendar(1, 20)


def load(period=5, origin="Hub", destination="Shop", mode=None, product="tea", quantity=10, lead=0):
    route = {"origin": origin, "destination": destination, "mode": mode}
    return {"period": period, **route, "product": product, "quantity": quantity, "arrives": period + lead}


def changes(old, new):
    types = schema(PLAN_TABLES["shipments"], CALENDAR)
    return activity_changes(LOADS, pl.DataFrame(old, schema=types), pl.DataFrame(new, schema=types), CALENDAR)


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (load(), []),
        (load(origin="HUB", product="Tea", quantity=10 + 1e-12), []),
        (load(quantity=11), ["resized"]),
        (load(origin="Plant"), ["moved"]),
        (load(mode="rail", quantity=4), ["moved"]),
        (load(lead=2), ["moved"]),
        (load(period=12), ["moved"]),
        (load(period=13), ["dropped", "new"]),
        (load(period=4, quantity=9), ["moved"]),
        (load(period=7, quantity=9), ["dropped", "new"]),
        (load(period=1, lead=4, mode="sea", quantity=9), ["moved"]),
        (load(destination="Stall"), ["dropped", "new"]),
        (load(product="tin"), ["dropped", "new"]),
        (load(origin="Shop", destination="Hub"), ["dropped", "new"]),
    ],
)
def test_a_shipment_has_moved_if_the_same_need_is_met_another_way(new, expected):
    assert changes([load()], [new])["change"].to_list() == expected


def test_one_unit_in_a_billion_is_a_change():
    assert changes([load(quantity=1e9)], [load(quantity=1e9 + 1)])["change"].to_list() == ["resized"]


def test_equal_quantities_pair_first_and_then_the_nearest_in_time():
    old = [load(period=1), load(period=6), load(period=7, origin="Plant", quantity=3)]
    found = changes(old, [load(period=7)])
    assert found.select("change", "period", "was_period", "before", "after").rows() == [
        ("dropped", 1, None, 10, 0),
        ("moved", 7, 6, 10, 10),
        ("dropped", 7, None, 3, 0),
    ]


def key(row, prefix=""):
    return (*(row[prefix + name] for name in ("period", "origin", "mode")), row["destination"], row["product"])


def whole(row, quantity="quantity", prefix=""):
    return (*key(row, prefix), row[prefix + "arrives"], row[quantity])


DRAWN = st.builds(
    load,
    period=st.integers(1, 4),
    origin=st.sampled_from("AB"),
    destination=st.sampled_from("XY"),
    mode=st.sampled_from([None, "rail"]),
    quantity=st.integers(1, 3),
    lead=st.integers(0, 1),
)
PLANS = st.lists(DRAWN, max_size=14, unique_by=key)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(PLANS, PLANS)
def test_applying_the_changes_to_the_old_plan_gives_the_new_one(old, new):
    found, plan = changes(old, new), Counter(map(whole, old))
    for row in found.iter_rows(named=True):
        if row["change"] != "new":
            plan[whole(row, "before", "was_" if row["change"] == "moved" else "")] -= 1
        if row["change"] != "dropped":
            plan[whole(row, "after")] += 1
    assert plan == Counter(map(whole, new))
    assert found.equals(changes(old[::-1], new[::-1]))
    for dropped in found.filter(change="dropped").iter_rows(named=True):
        for added in found.filter(change="new", destination=dropped["destination"]).iter_rows(named=True):
            assert added["after"] != dropped["before"] and abs(added["arrives"] - dropped["arrives"]) > 1


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ((5, "Plant", "BAKE", 10, 7), []),
        ((5, "Plant", "bake", 12, 7), [("resized", None, None)]),
        ((3, "Plant", "bake", 10, 5), [("moved", 5, 7)]),
        ((5, "Plant", "bake", 10, 8), [("moved", 5, 7)]),
        ((4, "Plant", "bake", 9, 7), [("moved", 5, 7)]),
        ((8, "Plant", "bake", 9, 10), [("dropped", None, None), ("new", None, None)]),
        ((5, "Plant", "buy", 10, 7), [("dropped", None, None), ("new", None, None)]),
    ],
)
def test_a_run_moves_in_time_alone(new, expected):
    types = schema(PLAN_TABLES["production"], CALENDAR)
    runs = (5, "Plant", "bake", 10, 7), new
    both = (pl.DataFrame(rows("period site process quantity ready", run), schema=types) for run in runs)
    assert activity_changes(RUNS, *both, CALENDAR).select("change", "was_period", "was_ready").rows() == expected
