"""Who waits, what starts now and overtime, on tables that are small enough to sum on paper."""

import polars as pl

from rollplan.data.views import service
from rollplan.data.views.now import starting_now
from rollplan.data.views.resources import by_resource
from tests.projects import rows

KPIS = pl.DataFrame({"period": [1, 2, 3]})


def table(columns, *values):
    return pl.DataFrame(rows(columns, *values), infer_schema_length=None)


def inventory(*values):
    return table("period site product backlog lost served", *values).cast({pl.Int64: pl.Float64}).cast({"period": int})


def test_a_unit_that_waits_counts_once_against_its_site():
    held = inventory(
        *[(1, "Hull", "tea", 10, 0, 0), (2, "Hull", "tea", 10, 0, 0), (3, "Hull", "tea", 0, 0, 40)],
        *[(1, "York", "tea", 0, 0, 4), (3, "York", "tea", 6, 0, 0)],
        *[(1, "Bath", "tea", 0, 0, 7), (1, "Depot", "tea", 0, 0, 0)],
    )
    sites = service.by_site(held, KPIS, None)
    assert sites.rows() == [("York", 10, 6, 0.4), ("Hull", 40, 10, 0.75), ("Bath", 7, 0, 1)]
    assert service.worst_served(sites) == "York 40.00%, Hull 75.00%"


def test_of_many_sites_three_are_named_and_of_one_none():
    sites = service.by_site(inventory(*[(1, f"S{n}", "tea", 0, n, 10 - n) for n in range(6)]), KPIS, None)
    assert service.worst_served(sites) == "S5 50.00%, S4 60.00%, S3 70.00%, and 2 more with a shortage"
    assert service.worst_served(sites.head(1)) is None


def test_priorities_go_by_number_and_a_blank_comes_last():
    priorities = table(
        "period priority demand backlog lost",
        *[(1, None, 5, 5, 0), (1, 10, 8, 2, 0), (2, 10, 0, 2, 0), (1, 2, 4, 0, 0)],
    )
    assert service.priorities_served(service.by_priority(priorities)) == "2: 100.00%, 10: 75.00%, blank: 0.00%"


def test_overtime_is_what_lies_above_the_capacity_in_each_period():
    use = table(
        "kind name used capacity",
        *[("resource", "oven", 12.0, 10.0), ("resource", "oven", 3.0, 10.0), ("resource", "temps", 1.0, 0.0)],
        *[("resource", "line", 0.1 + 0.2, 0.3), ("storage", "oven", 99.0, 1.0)],
    )
    assert by_resource(use).select("resource", "overtime", "periods_with_overtime").rows() == [
        ("oven", 2, 1),
        ("temps", 1, 1),
        ("line", None, None),
    ]


def test_the_longest_run_comes_first_and_an_older_plan_is_ready_at_once():
    runs = table(
        "period site process quantity ready", (1, "A", "mix", 9, 1), (1, "A", "buy", 2, 3), (2, "A", "b", 1, 2)
    )
    assert starting_now(runs, KPIS).rows() == [("A", "buy", 2, 3), ("A", "mix", 9, 1)]
    assert starting_now(runs.drop("ready"), KPIS)["ready"].to_list() == [1, 1]
