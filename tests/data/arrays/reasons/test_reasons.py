"""Each shortage names a limit, and a second run with that limit eased is less short."""

import pytest

import rollplan
from tests.projects import rows, write_project

CELL = "period site product quantity"
LANE = "origin destination unit_cost capacity lead_time"


def network(*, lane=99, lead_time=0, line=99, process=99, supply=None, hub=99, wanted=(0, 0, 30)):
    tables = {
        "demand": rows(CELL, *[(period, "Shop", "sofa", units) for period, units in enumerate(wanted, 1)]),
        "lanes": rows(LANE, ("Plant", "Hub", 1, lane, lead_time), ("Hub", "Shop", 1, None, 0)),
        "sites": rows("site capacity", ("Plant", 0), ("Hub", hub), ("Shop", 0)),
        "costs": rows("holding_cost shortage_cost", (0.1, 1)),
    }
    if supply is not None:
        return tables | {"supply": rows(CELL, (1, "Plant", "sofa", supply))}
    return tables | {
        "production": rows("site process product capacity resource", ("Plant", "make", "sofa", process, "line")),
        "resources": rows("resource capacity", ("line", line)),
    }


def run(folder, tables, **settings):
    return rollplan.run(write_project(folder, tables, **{"policy": "lookahead"} | settings), direct=True)


@pytest.mark.parametrize(
    ("reason", "name", "tight", "eased", "settings"),
    [
        ("lane", "Plant to Hub", {"lane": 8}, {"lane": 9}, {}),
        (
            "lane",
            "Plant to Hub",
            {"lane": 8, "lead_time": 1, "wanted": (0, 8, 12)},
            {"lane": 9},
            {"window": 2, "on_shortage": "lost"},
        ),
        ("lead_time", "Plant to Hub", {"lead_time": 1, "wanted": (5, 5, 5)}, {"lead_time": 0}, {}),
        ("resource", "line", {"line": 7}, {"line": 8}, {}),
        ("process", "make at Plant", {"process": 7}, {"process": 8}, {}),
        ("supply", "Plant", {"supply": 20}, {"supply": 21}, {}),
    ],
)
def test_easing_the_named_limit_reduces_the_shortage(tmp_path, reason, name, tight, eased, settings):
    before = run(tmp_path / "before", network(**tight), **settings)
    after = run(tmp_path / "after", network(**tight | eased), **settings)
    assert before.shortages.select("reason", "limit_name").unique().rows() == [(reason, name)]
    assert before.shortages["quantity"].sum() == (before.inventory["backlog"] + before.inventory["lost"]).sum()
    assert after.shortages["quantity"].sum() < before.shortages["quantity"].sum()


def test_a_shortage_that_is_cheaper_than_serving_says_so(tmp_path):
    shortages = run(tmp_path / "economic", network(), service="economic").shortages
    assert shortages.select("quantity", "reason").rows() == [(30, "cost")]
    assert run(tmp_path / "first", network()).shortages.is_empty()


def test_a_window_that_is_too_short_is_named(tmp_path):
    tables = network(lane=15, wanted=(0, 0, 30))
    assert run(tmp_path / "short", tables, window=1).shortages["reason"].to_list() == ["earlier_plan"]
    assert run(tmp_path / "long", tables).shortages.is_empty()


def test_goods_kept_for_later_point_to_the_lane_and_not_to_supply(tmp_path):
    tables = {
        "supply": rows(CELL, (1, "Plant", "sofa", 30)),
        "demand": rows(CELL, (1, "Shop", "sofa", 20), (3, "Shop", "sofa", 10)),
        "lanes": rows(LANE, ("Plant", "Shop", 1, 10, 0)),
    }
    shortages = run(tmp_path, tables).shortages
    assert shortages.select("period", "quantity", "detail").rows() == [
        (1, 10, "Short because the lane from Plant to Shop is full in period 1.")
    ]


def test_loads_utilisation_and_bottlenecks_are_published(tmp_path):
    tables = network(lane=12, wanted=(0, 0, 40))
    tables["lanes"][0] |= {"container_size": 5, "container_cost": 7}
    result = run(tmp_path, tables)
    trunk = result.loads.filter(origin="Plant").select("period", "load", "containers", "cost")
    assert trunk.rows() == [(period, 12, 3, 12 + 3 * 7) for period in (1, 2, 3)]
    assert result.loads["cost"].sum() == pytest.approx(result.kpis["transport_cost"].sum())
    assert result.utilisation.filter(kind="storage", name="Hub")["used"].to_list() == [12, 24, 0]
    assert result.utilisation.filter(kind="resource")["utilisation"].to_list() == pytest.approx([12 / 99] * 3)
    assert result.bottlenecks.select("period", "name", "shortage_avoided").rows() == [
        (period, "Plant to Hub", 1) for period in (1, 2, 3)
    ]
