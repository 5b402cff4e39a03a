"""When no plan exists, the change that is named gives one, and a smaller change does not."""

import pytest

from rollplan.models.plan import NoPlanError
from rollplan.models.rolling import roll
from tests.projects import problem_of, rows

CELL = "period site product quantity"
FIRM = "period origin destination product quantity"


def network(**tables):
    return {
        "supply": rows(CELL, (1, "Plant", "sofa", 100)),
        "demand": rows(CELL, (1, "Shop", "sofa", 40), (2, "Shop", "sofa", 20)),
        "lanes": rows("origin destination unit_cost", ("Plant", "Shop", 2)),
    } | tables


def storage(more):
    return network(sites=rows("site capacity", ("Plant", 10 + more))), {"periods": 1}


def firm(less):
    return network(firm_shipments=rows(FIRM, (1, "Plant", "Shop", "sofa", 130 - less))), {"policy": "lookahead"}


def closing(less):
    tables = network(supply=rows(CELL, (1, "Plant", "sofa", 90 - less)))
    return tables, {"policy": "lookahead", "closing_stock": "zero"}


def resource(more):
    tables = network(
        supply=[],
        production=rows("site process product resource usage", ("Plant", "make", "sofa", "line", 0.5)),
        resources=rows("resource period capacity", ("line", 1, 10 + more), ("line", 2, 50)),
    )
    return tables, {"policy": "lookahead", "on_shortage": "fail"}


def workshop(**columns):
    """A sofa takes 4 legs, of which there are 300."""
    return network(
        supply=rows(CELL, (1, "Plant", "leg", 300)),
        production=[{"site": "Plant", "process": "make", "product": "sofa"} | columns],
        components=rows("process product quantity", ("make", "leg", 4)),
    )


def firm_run(quantity):
    return {"firm_production": rows("period site process quantity", (1, "Plant", "make", quantity))}


def firm_without_components(less):
    return workshop() | firm_run(90 - less), {"policy": "lookahead"}


def firm_in_packs(less):
    """73 are raised to 84, and there are legs for 72."""
    return workshop(multiple=12) | firm_run(73 - less), {"policy": "lookahead"}


def firm_without_time(more):
    tables = workshop(resource="line", usage=0.5, setup_usage=5) | firm_run(70)
    return tables | {"resources": rows("resource capacity", ("line", 30 + more))}, {"policy": "lookahead"}


def minimum_run(less):
    return workshop(min_quantity=79.5 - less), {"policy": "lookahead", "on_shortage": "fail"}


def minimum_shipment(less):
    lanes = rows("origin destination unit_cost min_quantity", ("Plant", "Shop", 2, 110 - less))
    return network(lanes=lanes), {"policy": "lookahead", "on_shortage": "fail"}


def backlog(less):
    stock = rows("site product quantity backlog", ("Shop", "sofa", 0, 130 - less))
    tables = network(demand=rows(CELL, (1, "Shop", "sofa", 0)), stock=stock)
    return tables, {"policy": "lookahead", "on_shortage": "fail"}


def thirds(more):
    tables, settings = storage(more)
    return tables | {"products": rows("product space", ("sofa", 1 / 3))}, settings


@pytest.mark.parametrize(
    ("project", "amount", "words"),
    [
        (storage, 30, 'period 1, sites: give "Plant" 30 more capacity'),
        (thirds, 3.34, 'give "Plant" 3.34 more capacity'),
        (firm, 30, 'period 1, firm_shipments: send 30 less of "sofa" from Plant to Shop'),
        (closing, 30, 'close with 30 of "sofa"'),
        (firm_without_components, 15, "period 1, firm_production: start 15 less of make at Plant$"),
        (firm_in_packs, 1, "start 1 less of make at Plant$"),
        (firm_without_time, 10, 'period 1, resources: give "line" 10 more capacity$'),
        (minimum_run, 4.5, "period 1, production: lower the min_quantity of make at Plant by 4.5$"),
        (minimum_shipment, 10, 'period 1, lanes: lower the min_quantity of "sofa" from Plant to Shop by 10$'),
        (backlog, 30, 'period 1, stock: take 30 off the backlog of "sofa" at "Shop", or allow a shortage$'),
        (resource, 10, 'period 1, resources: give "line" 10 more capacity'),
    ],
)
def test_the_named_change_is_the_smallest_that_gives_a_plan(project, amount, words):
    def plan(change):
        tables, settings = project(change)
        return list(roll(*problem_of(tables, **settings)))

    with pytest.raises(NoPlanError, match=words):
        plan(0)
    with pytest.raises(NoPlanError):
        plan(amount - 1)
    assert plan(amount)


def test_goods_that_come_too_late_for_a_demand_that_is_cut_get_room():
    def plan(wanted, room):
        tables = {
            "demand": rows(CELL, (1, "Shop", "sofa", wanted), (2, "Shop", "sofa", 0)),
            "supply": rows(CELL, (2, "Shop", "sofa", 4)),
            "sites": rows("site capacity", ("Shop", room)),
        }
        return list(roll(*problem_of(tables, policy="lookahead", on_shortage="fail")))

    with pytest.raises(
        NoPlanError, match=r'period 2, sites: give "Shop" 3 more(?s:.*)period 1, demand: ask for 4 less'
    ):
        plan(4, 1)
    assert plan(0, 4)
