import html
import re
import shutil
from dataclasses import replace
from datetime import date

import altair as alt
import numpy as np
import polars as pl
import psutil
import pytest

import rollplan
from rollplan.data.examples import write_example
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.data.views.diff import Version, compare
from rollplan.data.views.report import charts, renderer
from rollplan.data.views.report.flows import flows
from rollplan.data.views.report.page import draw_report
from tests.projects import rows
from tests.shops import query, shop, write_shop

ODD = "</script><b>"


def narrow_lane(capacity):
    """Each period the shop wants 10, and what the lane cannot take stays at the depot."""
    return shop(depot="constructor", store=ODD, product="{{ tea }}") | {
        "lanes": rows("origin destination unit_cost capacity", ("constructor", ODD, 2, capacity)),
        "sites": rows("site capacity latitude longitude", ("constructor", 20, 53.8, -1.5), (ODD, 5, 51.5, -0.1)),
    }


@pytest.fixture(scope="module")
def second_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    rollplan.run(write_shop(folder, narrow_lane(10)), direct=True)
    return rollplan.run(write_shop(folder, narrow_lane(8)), direct=True)


@pytest.fixture(scope="module")
def plan(second_night):
    return version_of(second_night)


def version_of(result):
    inputs = OutputFolder(result.out.parent).history.run(result.run_id).inputs()
    return Version(result.run_id, inputs, {table: getattr(result, table) for table in RESULT_TABLES})


def with_tables(plan, **tables):
    return replace(plan, results={**plan.results, **tables})


def words(page):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)).split())


def test_a_browser_draws_the_charts_offline_and_shows_names_as_text(second_night, browser):
    address, complaints, requests = (second_night.out / "report.html").as_uri(), [], []
    page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    assert (complaints, requests) == ([], [address])
    assert page.locator("b, script").count() == 0
    assert f"{{{{ tea }}}} at {ODD}" in page.locator("#overview").inner_text()
    assert ODD in page.locator("#flows svg text").all_text_contents()
    assert ODD in page.locator("#storage svg text").all_text_contents()

    def mark(tip):
        return page.locator("svg :is(path, line)").filter(has_text=tip).bounding_box()

    # The depot holds 2, 4 and 6 units at 1 each, and freight is 16 a period.
    heights = [mark(tip)["height"] for tip in ("1, holding: 2", "3, holding: 6", "2, transport: 16")]
    assert [height / heights[0] for height in heights] == pytest.approx([1, 3, 8], rel=0.01)
    assert mark("constructor, 3: 30%")["width"] > 50 and mark("1: 80.00%")["y"] < mark("3: 40.00%")["y"]
    assert mark(f"constructor → {ODD}: 24")["height"] > 200

    first_screen = page.locator("#overview").bounding_box()
    assert first_screen["y"] + first_screen["height"] < 720
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_first_screen_answers_the_planners_questions(second_night):
    text = words((second_night.out / "report.html").read_text(encoding="utf-8")).partition("Cost by period")[0]
    # The backlog is 2, 4 and 6. It is served first, so that many units of each period's own demand are late.
    for answer in (
        "12 units will be short",
        "Total cost 120 ",
        "Fill rate 60.00%",
        "The plan ends with 6 still owed",
        "12 units late, by 1 period or more on average.",
        "In 3 periods, first period 1. Short because the lane from constructor",
        "8 units on 1 lane in period 1",
        "Total cost: +60 (+100%)",
        "Shipments: 3 resized",
        "lanes: capacity changed in 1 row",
    ):
        assert answer in text


def test_a_solve_that_ran_out_of_time_is_not_called_good(plan):
    solves = plan.results["solves"].with_columns(status=pl.lit("time_limit"), gap=np.inf)
    text = words(draw_report("shop", with_tables(plan, solves=solves), None))
    assert "1 solve ran out of time" in text and "Proven gap None proven" in text


def test_a_shortage_that_is_not_proven_is_said_to_be_in_doubt(plan):
    solves = plan.results["solves"].with_columns(status=pl.lit("time_limit"), shortage=30.0, shortage_bound=18.0)
    text = words(draw_report("shop", with_tables(plan, solves=solves), None))
    assert "a plan with less shortage may exist" in text and "Up to 40% of the shortage may be avoidable" in text


def test_a_plan_of_one_period_with_no_capacities_or_coordinates_gets_bars(tmp_path):
    tables = shop((1,)) | {"stock": rows("site product quantity", ("Depot", "tea", 3))}
    result = rollplan.run(write_shop(tmp_path, tables), direct=True)
    text = words((result.out / "report.html").read_text(encoding="utf-8"))
    for shown in "serves all demand", "no earlier plan", "transport: 20", "Depot: 3", "Depot → Shop: 10":
        assert shown in text
    assert "by period" not in text


def test_replenishment_alone_shows_its_orders_and_their_changes(tmp_path, plan):
    write_example("replenishment", tmp_path)
    result = rollplan.run(tmp_path, direct=True)
    text = words((result.out / "report.html").read_text(encoding="utf-8"))
    assert f"Replenishment cost {result.replenishment.unique('family')['family_cost'].sum():,.2f}" in text
    assert "Order every" in text and "ship now" not in text and "Fill rate" not in text

    orders = version_of(result)
    doubled = with_tables(orders, replenishment=result.replenishment.with_columns(pl.col("order_quantity") * 2))
    assert "Orders: 9 resized" in words(draw_report("orders", doubled, compare(orders, doubled)))
    assert "no period in common" in words(draw_report("orders", orders, compare(plan, orders)))


def multiplied(plan, sites, days):
    """The plan's first period, over and over on many days and at many places."""
    calendar, random = Calendar(date(2026, 1, 1), days, "day"), np.random.default_rng(0)
    periods = pl.select(period=calendar.periods(pl.int_range(days)))
    names = pl.select(name=pl.format("A shop with a long name, number {}", pl.int_range(sites)))

    def repeated(table, column=None):
        rows = plan.results[table].head(1).drop("period").join(periods, how="cross")
        return rows.drop(column).join(names.rename({"name": column}), how="cross") if column else rows

    places = pl.concat([names["name"], pl.Series(["constructor"])]).to_frame("site")
    tables = with_tables(
        plan,
        kpis=repeated("kpis"),
        shipments=repeated("shipments", "destination"),
        loads=repeated("loads", "destination"),
        shortages=repeated("shortages", "site"),
        inventory=repeated("inventory", "site"),
        bottlenecks=repeated("bottlenecks", "name"),
        utilisation=repeated("utilisation", "name").with_columns(used=1.0),
        sites=places.with_columns(
            latitude=random.uniform(-55, 70, sites + 1), longitude=random.uniform(-180, 180, sites + 1)
        ),
    )
    return replace(tables, inputs=replace(plan.inputs, calendar=calendar))


def test_a_huge_plan_gives_a_small_page_that_says_what_it_leaves_out(plan):
    page = draw_report("world", multiplied(plan, sites=1000, days=365), None)
    assert len(page.encode()) < 2_000_000
    for told in "300 of 1,000 routes", "15 fullest of 1,000 sites", "The top 200 of 1,000", "column sums 7 periods":
        assert told in words(page)
    assert "And 997 more. The main cause (100%) is lane: constructor" in words(page)
    assert "2026-01-01, transport: 112" in page


def test_any_name_can_be_drawn(plan):
    names = [
        "bell\x07\uffff",
        "__proto__",
        '"]]>&amp;\\',
        "🏭" * 90,
        "🏭" * 91,
        "北京" * 90,
        "\u200b",
        "مستودع",
        "a\nb",
    ]
    use = plan.results["utilisation"].filter(kind="storage").head(1).drop("name").with_columns(used=1.0)
    tables = plan.results | {"utilisation": use.join(pl.DataFrame({"name": names}), how="cross")}
    drawn = html.unescape(charts.storage(tables, plan.inputs.calendar).svg)
    assert all(f"<title>{name}, 1: " in drawn for name in ["bell\ufffd\ufffd", *names[1:-1], "a\ufffdb"])
    assert len(re.findall(r">🏭+…🏭+\u200b?</text>", drawn)) == 2


def test_every_kind_of_chart_is_valid_vega_lite(plan):
    figures = [charts.bars("Bars", "", pl.DataFrame({"name": ["a"], "value": [1.0]}), str), flows(plan.results)[0]]
    figures += charts.over_time(plan.results, plan.inputs.calendar)
    figures += [charts.storage(each.results, each.inputs.calendar) for each in (plan, multiplied(plan, 2, 60))]
    for figure in figures:
        alt.Root.validate(figure.specification)
    assert len(figures) == 6


def test_a_fault_in_drawing_keeps_the_plan_and_leaves_no_old_report(second_night, tmp_path, monkeypatch):
    project = shutil.copytree(second_night.out.parent, tmp_path / "project")
    report = project / "out/report.html"
    with pytest.raises(rollplan.InputError):
        rollplan.run(project, direct=True, policy="none")
    assert report.read_bytes() == (second_night.out / "report.html").read_bytes()

    def out_of_ink(*arguments, **keywords):
        raise ValueError("out of ink")

    monkeypatch.setattr(charts, "storage", out_of_ink)
    result = rollplan.run(project, direct=True)
    assert "report.html could not be written" in result.warnings[-1] and "out of ink" in result.warnings[-1]
    assert query(result.out / "plans.duckdb", "SELECT DISTINCT run_id FROM shipments") == [(4,)]
    assert not report.exists()


def test_a_renderer_that_hangs_is_ended_and_the_next_chart_gets_a_new_one(second_night, tmp_path, monkeypatch):
    project = shutil.copytree(second_night.out.parent, tmp_path / "project")
    figure = charts.bars("Bars", "", pl.DataFrame({"name": ["a"], "value": [1.0]}), str)
    drawn = figure.svg
    running = (child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE)
    (process,) = (child for child in running if "renderer_process" in " ".join(child.cmdline()))
    process.suspend()
    with monkeypatch.context() as patch:
        patch.setattr(renderer, "SECONDS", 0.1)
        result = rollplan.run(project, direct=True)
    assert result.warnings[-1].endswith("has no charts. Their renderer took more than 0.1 s.")
    assert "Total cost 120 " in words((result.out / "report.html").read_text(encoding="utf-8"))
    assert not process.is_running() and figure.svg == drawn
    with pytest.raises(renderer.RendererError, match="failed: "):
        renderer.svg_of({"mark": "blot"})
