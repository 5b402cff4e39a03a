"""What a hedged run tells the planner."""

import pytest

import rollplan
from tests.projects import rows, write_project

DEMAND = rows("period site product quantity deviation", *((1, "shop", p, 100, 20) for p in ("tea", "rum", "figs")))
COSTS = rows(
    "product holding_cost shortage_cost service_level",
    ("tea", 1, None, 0.98),
    ("rum", 1, None, 0.98),
    ("figs", 8, 2, None),
)
MAKING = rows("site product capacity", ("shop", "tea", 100), ("shop", "rum", 200), ("shop", "figs", 100))


def test_it_names_a_service_level_out_of_reach_and_a_shortage_that_the_hedge_chose(tmp_path):
    tables = {"demand": DEMAND, "costs": COSTS, "production": MAKING}
    result = rollplan.run(
        write_project(tmp_path, tables, policy="lookahead", service="economic", hedge=True), direct=True
    )
    (warning,) = result.warnings
    assert 'service_level for "tea" at "shop" (92.02%, not 98.00%).' in warning
    assert result.bottlenecks["name"].to_list() == ["tea at shop"]
    assert result.shortages.select("product", "quantity", "reason").rows() == [("figs", 17, "cost")]
    assert "forecast's error" in result.shortages["detail"].item()


def test_service_levels_alone_ask_for_hedge(tmp_path):
    tables = {"demand": DEMAND, "costs": [{"service_level": 0.98}], "production": MAKING}
    with pytest.raises(rollplan.InputError, match='"service_level" is read only with hedge = true'):
        rollplan.run(write_project(tmp_path, tables, policy="lookahead"), direct=True)
