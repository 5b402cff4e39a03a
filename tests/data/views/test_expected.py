"""The expected fill rate and the forecast's accuracy, as people get to see them."""

from dataclasses import replace

import altair as alt
import openpyxl
import polars as pl
import pytest

from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.expected import expected_fill_rate
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.data.views import accuracy, expected
from rollplan.data.views.diff import Version, compare
from rollplan.data.views.diff.summary import listings
from rollplan.data.views.report import charts
from rollplan.data.views.report.page import draw_report
from tests.data.views.report.test_page import words
from tests.data.views.test_factory import command
from tests.projects import inputs_of, rows
from tests.shops import query, shop, write_shop

BUFFERS = "period site product demand expected_fill_rate stock"
ODD = "=<b>"
FILLED = 1 - 2 * 4 * 0.39894 / 40
"""With no buffer, a normal error leaves 0.39894 deviations short. Of 40 units, two rows have a deviation of 4."""


def table(columns, *values):
    return pl.DataFrame(rows(columns, *values), infer_schema_length=None)


def test_periods_weigh_by_their_demand_and_a_blank_is_no_rate():
    assert expected_fill_rate(table("demand expected_fill_rate", (30, 0.9), (10, 0.5), (0, 1))) == pytest.approx(0.8)
    assert expected_fill_rate(table("demand expected_fill_rate", (30, 0.9), (10, None))) is None
    assert expected_fill_rate(table("demand expected_fill_rate", (0, 1))) == 1


def test_neither_a_tiny_series_nor_a_huge_sound_one_heads_the_list():
    buffers = table(
        BUFFERS,
        *[(1, "Hull", "tea", 100, 0.7, 6), (2, "Hull", "tea", 300, 0.9, 2), (1, "Hull", "gin", 1, 0.2, 0)],
        *[(1, "York", "tea", 10_000, 0.99, 50), (1, "York", "gin", 0, None, 3)],
    )
    first = expected.summed(buffers, expected.SERIES).row(0)
    assert first[:2] == ("Hull", "tea") and first[2:] == pytest.approx((0.85, 60, 400, 4))
    assert expected.weakest(buffers) == "tea at Hull 85.00%, gin at Hull 20.00%"
    assert expected.weakest(buffers.head(2)) is expected.weakest(buffers.clear()) is None


def test_a_service_level_is_the_most_specific_one_and_counts_in_its_own_periods():
    costs = rows("site period service_level", (None, 2, 0.9), ("Shop", 2, 0.98), ("Depot", 1, 0.5))
    inputs = inputs_of(shop((0, 1, 2)) | {"costs": costs}, start=1)

    def below(shops_rate):
        shops = [(1, "Shop", "tea", 10, 0.1, 0), (2, "Shop", "tea", 100, shops_rate, 0)]
        buffers = table(BUFFERS, *shops, (1, "Depot", "tea", 10, 0.7, 0), (2, "Depot", "tea", 10, 0.7, 0))
        return expected.below_service_level(buffers, inputs).select("site", "demand", "service_level").rows()

    assert below(0.97) == [("Shop", 100, 0.98)]
    assert below(0.979) == []


def test_errors_are_shares_of_the_demand_that_came():
    judged = table(
        "site product ahead forecasts demand bias absolute_error naive_bias naive_absolute_error",
        ("A", "tea", 1, 4, 80, -4, 8, 0, 40),
        ("B", "tea", 1, 4, 20, 9, 12, 2, 10),
        ("A", "tea", 2, 3, 0, -5, 5, 0, 0),
    )
    assert accuracy.by_horizon(judged).rows() == [(1, 8, 100, 0.2, 0.5, 0.05, 0.02), (2, 3, 0, None, None, None, None)]
    assert accuracy.by_series(judged).select("site", "error").rows() == [("B", 0.6), ("A", 0.1)]


@pytest.fixture(scope="module")
def hedged(tmp_path_factory):
    """The project, the summary and the plan. The shops get just what was forecast, so they keep no buffer."""
    tables = shop((1, 2), store=ODD)
    tables["demand"] = [row | {"deviation": 4} for row in tables["demand"]] + shop((1, 2), store="Depot")["demand"]
    tables["supply"] = [row | {"quantity": 20} for row in tables["supply"]]
    tables["lanes"][0]["capacity"] = 10
    tables["costs"] += rows("site service_level", (ODD, 0.99))
    project = write_shop(tmp_path_factory.mktemp("hedged"), tables, hedge=True, on_shortage="lost")
    summary = command("run", project, "--direct")
    results = {name: pl.read_parquet(project / "out" / "parquet" / f"{name}.parquet") for name in RESULT_TABLES}
    return project, summary, Version(1, OutputFolder(project).history.run(1).inputs(), results)


def test_the_summary_and_the_report_set_the_expected_rate_beside_the_planned_one(hedged):
    project, summary, plan = hedged
    rate = expected_fill_rate(plan.results["kpis"])
    assert rate == pytest.approx(FILLED, abs=0.002)
    assert f"Fill rate 100.00% Expected fill {rate:.2%}, given the forecast's error" in summary
    page = (project / "out" / "report.html").read_text(encoding="utf-8")
    for told in (
        "1 service level will not be reached",
        f"Expected fill rate {rate:.2%}",
        "Nothing, if the forecast comes true.",
        "2, planned: 100.00%",
        f"2, expected: {rate:.2%}",
        f"Demand {ODD} tea {2 * rate - 1:.2%} 99.00% {40 * (1 - rate):.2f} 20",
    ):
        assert told in words(page)
    assert "<b>" not in page and "How good the forecast" not in page
    alt.Root.validate(charts.over_time(plan.results, plan.inputs.calendar)[-1].specification)


def test_the_report_sets_the_forecasts_error_beside_the_naive_one(hedged):
    judged = table(
        "site product ahead forecasts demand bias absolute_error naive_bias naive_absolute_error",
        ("A", "tea", 1, 4, 80, -4, 8, 2, 40),
    )
    plan = replace(hedged[2], results=hedged[2].results | {"forecast_accuracy": judged})
    text = words(draw_report("shop", plan, None, with_charts=False))
    assert "Error Naive error Bias Naive bias 1 4 10.0% 50.0% -5.0% +2.5%" in text


def test_the_workbook_has_the_expected_rate(hedged):
    command("export", hedged[0])
    book = openpyxl.load_workbook(hedged[0] / "out" / "plan.xlsx")
    facts = {label: value for label, value, _ in book["Summary"].values}
    assert facts["Expected fill rate"] == pytest.approx(FILLED, abs=0.002)
    site, _, rate, *_ = book["Expected service"][2]
    assert (site.value, site.data_type, rate.number_format) == (ODD, "s", "0.00%")
    assert book["KPIs"][1][-1].value == "Expected fill rate" and book["Buffers"].max_row == 3


def test_a_diff_compares_the_expected_rate_only_if_both_runs_have_one(hedged):
    def with_rate(rate):
        kpis = hedged[2].results["kpis"].with_columns(expected_fill_rate=pl.lit(rate, pl.Float64))
        return replace(hedged[2], results=hedged[2].results | {"kpis": kpis})

    (figures,) = listings(compare(with_rate(0.9), with_rate(0.95)), 5)
    assert figures.rows == [["Expected fill rate", "90.00%", "95.00%", "+5 points"]]
    assert compare(with_rate(None), with_rate(0.95)).is_empty and compare(with_rate(0.9), with_rate(None)).is_empty


def test_a_comparison_leaves_the_expected_rate_of_an_unhedged_case_blank(hedged):
    project, _, plan = hedged
    with (project / "rollplan.toml").open("a") as toml:
        toml.write("[scenarios.certain]\nhedge = false\n")
    rate = expected_fill_rate(plan.results["kpis"])
    assert f"fill rate 100.00% 100.00% expected fill rate {rate:.2%} backlog" in command("compare", project, "--direct")
    stored = query(project / "out" / "comparison.duckdb", "SELECT name, expected_fill_rate FROM comparison")
    assert stored == [("base", pytest.approx(rate)), ("certain", None)]
