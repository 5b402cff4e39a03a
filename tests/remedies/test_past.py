"""The remedies for uncertain demand. They concern what a forecast or a hedge goes by, so that is what is compared."""

from dataclasses import replace

import polars as pl
import pytest

from rollplan.checks.past import with_usable_past
from rollplan.checks.tables import check_tables
from rollplan.data.readers import read_project
from rollplan.data.tables.findings import InputError
from tests.remedies.following import messages, plan, settings, write

AUTO = 'forecast = "auto"', "window = 2"
HEAD = "period,site,product,quantity"
LANES = "origin,destination,unit_cost / Depot,Shop,2"
COSTS = "product,holding_cost,shortage_cost / tea,1,5"


def sales(*periods, more=""):
    return {"history.csv": " / ".join([HEAD, *(f"{period},Shop,tea,4" for period in periods)]) + more}


def forecasts(heading):
    return {"forecasts.csv": f"{heading},site,product,quantity / 1,2,Shop,tea,5 / 2,2,Shop,tea,6"}


SOUND = {"stock.csv": "site,product,quantity / Depot,tea,50", "lanes.csv": LANES, "costs.csv": COSTS}
SOUND |= sales(1, 2) | settings(*AUTO)
GIVEN = {"demand.csv": f"{HEAD} / 3,Shop,tea,4"} | settings("hedge = true")
TWO = "3", {"history": 8}
"""The first planned period, and the sum of each table or column."""
WEEKLY = settings(*AUTO, 'period_length = "week"')
DAYS = [f"2026-06-{day:02}" for day in range(1, 11)]
JAM = sales(1, 2, more=" / 1,Shop,jam,3") | {"products.csv": "product / tea / jam"}
WITH_JAM = {"stock.csv": "site,product,quantity / Depot,tea,50 / Depot,jam,0"}
OLD_JAM = sales(1, 2, 3, more=" / 1,Shop,jam,3") | WITH_JAM | settings(*AUTO, 'service = "economic"')
NEW_JAM = OLD_JAM | sales(1, 2, 3, more=" / 3,Shop,jam,3")
STRAY = sales("2026-04-01", "2026-05-01", "2026-05-29")
MONTHLY = sales("Apr 2026", "May 2026")
SLOW = {"lanes.csv": "origin,destination,unit_cost,lead_time / Depot,Shop,2,2"} | settings(AUTO[0], "window = 3")
LEVEL = "holding_cost,shortage_cost,service_level / 1,5,"
DEVIATION = {"demand.csv": f"{HEAD},deviation / 3,Shop,tea,4,2", "history.csv": None}

CASES = [
    (settings(AUTO[0]), "set window", {}, *TWO),
    (settings(AUTO[0], "window = 9999"), "Lower them", {}, *TWO),
    ({"history.csv": None}, "Add history.csv", {}, *TWO),
    (settings("hedge = true"), 'set forecast = "auto"', {}, *TWO),
    (settings(*AUTO, 'start = "May 2026"'), "Write it the same way", settings(*AUTO, "start = 3"), *TWO),
    (settings(*AUTO, "start = 3000"), "Is it mistyped?", settings(*AUTO, "start = 3"), *TWO),
    (settings(*AUTO, "start = 1"), "set a later start", settings(*AUTO, "start = 3"), *TWO),
    (sales(1, 2, 2000), "Is the period on row 4 mistyped?", {}, *TWO),
    (sales("2026-04-01", "9999-12-01"), "is not in the past", MONTHLY, "2026-06-01", {"history": 8}),
    (settings(*AUTO, "start = 5"), "Bring it up to date", sales(1, 2, 3, 4), "5", {"history": 16}),
    (sales(*[1, 3] * 8), "a quantity of 0", sales(*[1, 3] * 8, more=" / 2,Shop,tea,0"), "4", {"history": 64}),
    (sales(1, more=" / 2,Shopp,tea,4"), 'Did you mean "Shop"?', {}, *TWO),
    (sales(1, 2, more=" / 2,Hull,tea,4"), "[rows.history]", settings(*AUTO, "[rows.history]", 'site = "Shop"'), *TWO),
    (
        sales(*DAYS) | WEEKLY,
        "a quantity of 0 for 2026-06-14",
        sales(*DAYS, more=" / 2026-06-14,Shop,tea,0") | WEEKLY,
        "2026-06-15",
        {"history": 40},
    ),
    (MONTHLY | WEEKLY, "Give it by week", sales("2026-W21", "2026-W22") | WEEKLY, "2026-06-01", {"history": 8}),
    ({"lanes.csv": "origin,destination,unit_cost,lead_time / Depot,Shop,2,2"}, "Set window to 3", SLOW, *TWO),
    (NEW_JAM, "Give one in costs.csv", NEW_JAM | {"costs.csv": f"{COSTS} / jam,1,5"}, "4", {"history": 15}),
    (sales(1, 2, 30), "Mend it, or set start", settings(*AUTO, "start = 3") | sales(1, 2, 30), *TWO),
    (STRAY, "Set period_length", STRAY | settings(*AUTO, 'period_length = "month"'), "2026-06-01", {"history": 12}),
    (JAM, "give it a source", JAM | WITH_JAM, "3", {"history": 11}),
    ({"lanes.csv": None, "sites.csv": "site / Shop"}, "and lanes with a unit_cost", {}, *TWO),
    (OLD_JAM, "give it one in costs.csv", OLD_JAM | {"costs.csv": f"{COSTS} / jam,1,5"}, "4", {"history": 15}),
    (GIVEN | forecasts("period,made"), "swap their headings", GIVEN | forecasts("made,period"), "3", {"forecasts": 11}),
    (GIVEN | settings(), "only with hedge = true", GIVEN, *TWO),
    ({"sales.csv": sales(1, 2)["history.csv"]}, "Name it history", {}, *TWO),
    (GIVEN | {"forecast.csv": HEAD}, "name it demand", GIVEN, *TWO),
    ({"costs.csv": f"{LEVEL}100%"} | GIVEN, "98%", {"costs.csv": f"{LEVEL}98%"} | GIVEN, "3", {"service_level": 0.98}),
    (
        {"costs.csv": f"{LEVEL}98"},
        "Set hedge = true",
        {"costs.csv": f"{LEVEL}98"} | GIVEN,
        "3",
        {"service_level": 0.98},
    ),
    (DEVIATION | settings(), "Set hedge = true", GIVEN | DEVIATION, "3", {"deviation": 2}),
    (
        DEVIATION | settings(),
        "list the column in ignore",
        DEVIATION | settings("[columns.demand]", 'ignore = ["deviation"]'),
        "3",
        {"deviation": 0},
    ),
]
_SUMMED = {"deviation": ("demand", "deviation"), "service_level": ("costs", "service_level")}


def checked(folder, files, every_check=False):
    """Reading finds most of these, in a tenth of the time that the checks take."""
    try:
        inputs = with_usable_past(read_project(write(folder, SOUND | files), {}))
    except InputError as error:
        return None, list(error.problems)
    findings = check_tables(inputs) if every_check else inputs.findings
    return inputs, [finding.detail for finding in findings if not finding.passed]


@pytest.mark.parametrize(("faulty", "words", "mended", "start", "sums"), CASES, ids=[case[1] for case in CASES])
def test_a_remedy_gives_the_right_inputs(tmp_path, faulty, words, mended, start, sums):
    said = checked(tmp_path / "faulty", faulty, every_check=words.startswith(("Set ", "Give one")))[1]
    assert any(words in message for message in said), said
    inputs, said = checked(tmp_path / "mended", mended, every_check=words.startswith(("Set ", "Give one")))
    assert (str(inputs.calendar.period(inputs.start)), said) == (start, [])
    for name, total in sums.items():
        table, column = _SUMMED.get(name, (name, "quantity"))
        assert inputs.tables[table][column].sum() == total


@pytest.mark.parametrize("files", [JAM, OLD_JAM], ids=["out of reach", "gone and with no price"])
def test_a_dead_series_is_not_forecast_and_stops_no_plan(tmp_path, files):
    inputs, said = checked(tmp_path, files, every_check=True)
    assert not any(finding.blocks for finding in inputs.findings)
    assert (set(inputs.tables["history"]["product"]), len(said)) == ({"tea"}, 1)


def test_a_dead_series_stays_dead_once_a_plan_is_carried_over(tmp_path):
    loads = pl.DataFrame({"period": 2, "arrives": 3, "origin": "Depot", "destination": "Shop", "product": "tea"})
    inputs = replace(read_project(write(tmp_path, SOUND | JAM), {}), carried=loads)
    assert set(with_usable_past(inputs).tables["history"]["product"]) == {"tea"}


def test_a_service_level_stands_in_for_a_shortage_cost_once_the_error_is_known(tmp_path):
    costs = {"costs.csv": "holding_cost,service_level / 1,50%"} | settings("hedge = true", 'service = "economic"')
    project = write(tmp_path, SOUND | GIVEN | costs)
    said = messages(project)[0]
    assert "has no shortage_cost" in said and "service_level stands in for it once" in said
    assert plan(write(project, DEVIATION)).rows("shipments", "period quantity") == [(3, 4)]


def test_a_history_that_lies_inside_the_plan_asks_for_a_later_start(tmp_path):
    periods = range(1, 13)
    forecasts = " / ".join([f"made,{HEAD}", *(f"{period},{period},Shop,tea,3" for period in periods)])
    files = {"demand.csv": f"{HEAD} / 1,Shop,tea,0 / 13,Shop,tea,3", "forecasts.csv": forecasts} | sales(*periods)
    project = write(tmp_path, SOUND | GIVEN | files)
    assert any("history.csv has no row before the plan's start, 1." in said for said in messages(project))
    later = write(project, settings("hedge = true", "start = 13"))
    assert plan(later).rows("shipments", "period quantity") == [(13, 4)]
