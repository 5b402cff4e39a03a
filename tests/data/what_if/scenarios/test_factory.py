"""Scenarios on a factory, each planned and audited."""

from dataclasses import replace

import polars as pl
import pytest

from rollplan.checks.audit import audit
from rollplan.checks.tables import check_tables
from rollplan.data.arrays.problem import build_problem
from rollplan.data.tables.findings import InputError
from rollplan.data.what_if.scenarios import read_scenarios
from rollplan.data.what_if.scenarios.closing import closed
from rollplan.data.what_if.scenarios.definition import Scale
from rollplan.data.what_if.scenarios.scaling import scaled
from tests.projects import inputs_of, rows
from tests.remedies.following import results_of, settings, write

GOODS = "period site product quantity"
FIRM = "period site process quantity"
FACTORY = {
    "demand": rows(GOODS, (1, "Works", "bike", 5), (2, "Works", "bike", 0), (3, "Works", "bike", 5)),
    "production": rows(
        "site process product unit_cost lead_time",
        *[("Works", "bike", "bike", 3, 0), ("Works", "buy", "wheel", 2, 2), ("Annex", "wheel", "wheel", 0.5, 1)],
        ("Annex", "spoke", "spoke", 0, 0),
    ),
    "components": rows("process product quantity", ("bike", "wheel", 2), ("wheel", "spoke", 9)),
    "process_resources": rows("process resource site usage", ("bike", "crew", None, 2), ("wheel", "crew", "Annex", 1)),
    "resources": rows("resource capacity", ("crew", 99)),
    "lanes": rows("origin destination unit_cost lead_time", ("Annex", "Works", 0.5, 0)),
    "firm_production": rows(FIRM, (-1, "Works", "buy", 10), (-2, "Works", "buy", 7)),
}
"""The order of 10 brings the first bikes' wheels, and that of 7 came before the start. Ten more cost 1 each: 40."""


def factory(**tables):
    return inputs_of(FACTORY | tables, policy="lookahead")


def cost(inputs):
    assert [finding.detail for finding in check_tables(inputs) if not finding.passed and finding.blocks] == []
    results = results_of(inputs, build_problem(inputs))
    assert [finding.detail for finding in audit(inputs, results) if finding.blocks] == []
    assert results["inventory"]["backlog"].sum() == 0
    return results["kpis"]["total_cost"].sum()


@pytest.mark.parametrize(
    ("what", "by", "where", "expected"),
    [
        ("components.quantity", 0.5, {"process": "bike"}, 30),
        ("production.lead_time", 0.5, {"process": "buy"}, 40),
        ("production.lead_time", 1.5, {"process": "buy"}, 40),
        ("production.lead_time", 3, {"site": "Annex", "product": "wheel"}, 50),
        ("firm_production.quantity", 2, {"process": "buy"}, 30),
    ],
)
def test_a_scaled_factory_is_planned_and_what_is_under_way_ends_as_it_would_have(what, by, where, expected):
    assert cost(scaled(factory(), Scale(*what.split("."), by, where))) == expected


def test_one_products_lead_time_on_a_lane():
    inputs = factory(lanes=rows("origin destination unit_cost lead_time", ("Annex", "Works", 0.5, 1)))
    assert cost(scaled(inputs, Scale("lanes", "lead_time", 2, {"product": "spoke"}))) == 40
    assert cost(scaled(inputs, Scale("lanes", "lead_time", 2, {"product": "wheel"}))) == 50


def test_a_sites_row_with_no_usage_keeps_that_of_the_row_for_all():
    draws = rows(
        "process resource site usage setup_usage", ("bike", "crew", None, 2, 0), ("bike", "crew", "Works", None, 1)
    )
    inputs = scaled(factory(process_resources=draws), Scale("process_resources", "usage", 3, {}))
    assert build_problem(inputs)[0].processes.draws.usage.at(0).tolist() == [6]


def test_a_closed_plant_takes_its_orders_and_its_bills_with_it():
    orders = FACTORY["firm_production"] + rows(FIRM, (0, "Annex", "wheel", 4), (2, "Annex", "wheel", 6))
    running = pl.DataFrame(rows(f"{FIRM} ready", (0, "Annex", "spoke", 3.0, 2)))
    inputs = factory(firm_production=orders)
    inputs = replace(inputs, running=running.cast(dict.fromkeys(("period", "ready"), inputs.calendar.dtype)))
    inputs, notes = closed(inputs, [{"site": "Annex"}])
    assert notes == ["Left out, at no cost: 7 units of runs under way, 6 units of firm production."]
    assert [finding.detail for finding in check_tables(inputs) if not finding.passed] == []
    assert cost(inputs) == 50


def test_a_priority_is_a_filter_and_no_figure(tmp_path):
    inputs = factory(demand=rows(f"{GOODS} priority", *[(1, "Works", "bike", 5, rank) for rank in (1, 2, None)]))
    after = scaled(inputs, Scale("demand", "quantity", 2, {"priority": [1, ""]}))
    assert after.tables["demand"]["quantity"].to_list() == [10, 5, 10]
    with pytest.raises(InputError, match=r'no priority "3"\. Choose from "1", "2", ""'):
        scaled(inputs, Scale("demand", "quantity", 2, {"priority": 3}))
    write(tmp_path, settings("[scenarios.x]", 'scale = { table = "demand", column = "priority", by = 2 }'))
    with pytest.raises(InputError, match="no column of numbers"):
        read_scenarios(tmp_path, {})
