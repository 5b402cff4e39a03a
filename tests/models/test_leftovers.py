"""It can pay to make far more than is wanted, and no big-M may cut that off. Each answer is worked out by hand."""

import pytest

from tests.factories import factory, hostile_factory
from tests.models.trials import ENGINES, assert_valid, first_score
from tests.networks import QUANTITIES, scaled
from tests.projects import rows

CELL = "period site product quantity"


def works(recipes, wanted=(0,), stock=(), holding=(), **tables):
    """Each process has a setup cost of 1, which makes its big-M count. It takes and gives (product, quantity)."""
    site = {"site": "works"}
    return {
        "demand": rows(CELL, *[(period, "works", "good", quantity) for period, quantity in enumerate(wanted, 1)]),
        "production": [site | {"process": name, "setup_cost": 1} | rules for name, _, _, rules in recipes],
        "components": rows("process product quantity", *[(r[0], *part) for r in recipes for part in r[1].items()]),
        "yields": rows("process product quantity", *[(r[0], *part) for r in recipes for part in r[2].items()]),
        "stock": [site | row for row in rows("product quantity", *stock)],
        "costs": rows("product holding_cost", *holding),
    } | tables


def buy(item, **rules):
    return f"buy {item}", {}, {item: 1}, rules


CASES = {
    "a dear component is used up, and its partner bought": (
        works([("mix", {"acid": 1, "lime": 3}, {"salt": 1}, {}), buy("lime")], [0], [("acid", 500)], [("acid", 9)]),
        2,
    ),
    "a dear component hides in a lead time": (
        works(
            [("age", {"milk": 1}, {"cheese": 1}, {"lead_time": 1})],
            [0, 0],
            [("milk", 90)],
            [("milk", 9), ("cheese", 9)],
        ),
        1 + 90 * 9,
    ),
    "a little waste in each period takes a whole minimum each time": (
        works(
            [("mix", {"acid": 1, "lime": 1}, {"salt": 1}, {"min_quantity": 50}), buy("acid"), buy("lime")],
            [0] * 4,
            holding=[("acid", 9)],
            supply=rows(CELL, *[(period, "works", "acid", 1) for period in range(1, 5)]),
        ),
        4 + 4 + 1,
    ),
    # 1 + 13 × 9 = 118 = 59 × 2
    "lots meet two levels apart": (
        works(
            [
                ("bake", {"dough": 1}, {"good": 1}, {"multiple": 59}),
                ("knead", {"flour": 1}, {"dough": 1}, {}),
                buy("flour", multiple=13),
            ],
            [0],
            [("flour", 1)],
            [("flour", 9), ("dough", 9)],
        ),
        3,
    ),
    "a starter is most of its own output": (
        works([("grow", {"good": 0.95, "flour": 1}, {"good": 1}, {}), buy("flour")], [100]),
        2,
    ),
    "a circle wears down what may not stay": (
        works(
            [("melt", {"good": 1}, {"ingot": 1}, {}), ("cast", {"ingot": 1}, {"good": 0.95}, {})],
            [0],
            [("good", 100)],
            [("good", 9), ("ingot", 9)],
        ),
        2,
    ),
    # 20 more lefts than rights take 400 cuts to even out.
    "co-products all but match their use": (
        works(
            [("pair", {"left": 1, "right": 1}, {"good": 1}, {}), ("cut", {}, {"left": 1, "right": 1.05}, {})],
            [0],
            [("left", 20)],
            [("left", 9), ("right", 9)],
        ),
        2,
    ),
    "a safety stock that has served moves to where it is cheap": (
        works(
            [buy("good")],
            [0, 0],
            safety_stock=rows("period site product quantity penalty", (1, "works", "good", 40, 99)),
            costs=rows("site holding_cost", ("works", 2)),
            lanes=rows("origin destination unit_cost fixed_cost", ("works", "barn", 0, 1)),
        ),
        1 + 40 * 2 + 1,
    ),
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("reason", CASES)
def test_no_big_m_cuts_off_a_plan_that_makes_more_than_is_wanted(reason, engine):
    tables, cost = CASES[reason]
    assert first_score(tables, {"policy": "lookahead", "gap": 0, "engine": engine}) == pytest.approx((0, cost))


def test_a_circle_of_components_does_not_raise_the_ceilings_past_what_the_solver_takes():
    assert assert_valid(*factory(9, window=None, gap=0.9))


def test_grams_of_a_component_with_a_co_product_do_not_raise_the_ceilings_past_what_the_solver_takes():
    tables, settings = hostile_factory(65, window=None, gap=0.9, closing_stock="free")
    tables = scaled(tables, QUANTITIES, 1e5)
    tables["sites"] = [row | {"overflow_cost": 5} for row in tables["sites"]]
    for row in tables["components"]:
        row["quantity"] *= 1000 if row["product"] in ("spoke", "sheet") else 1
    assert assert_valid(tables, settings)


def test_lots_that_never_come_out_even_are_not_rounded_up_without_end():
    """Made and used in twos, one unit is always left, and only the dear process takes it."""
    free = {"setup_cost": 0}
    recipes = [
        ("mix", {"acid": 2}, {"salt": 1}, free),
        ("brew", {}, {"acid": 2}, free),
        ("burn", {"acid": 1}, {"ash": 1}, free | {"unit_cost": 7}),
    ]
    tables = works(recipes, [0], [("acid", 1)], sites=rows("site capacity", ("works", 0)))
    tables["lanes"] = rows(
        "origin destination product unit_cost", *[("works", "tip", item, 0) for item in ("salt", "ash")]
    )
    assert first_score(tables, {"policy": "lookahead", "gap": 0}) == (0, 7)
