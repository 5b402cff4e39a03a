"""Each published night's demand becomes a past forecast."""

from datetime import date

import pytest

from rollplan.data.publish.folder import OutputFolder
from rollplan.data.readers import read_project
from rollplan.data.warehouse import nights
from rollplan.tasks.run import RecordedRun, Run
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.ingest import ingest, read
from tests.remedies.following import write

HEAD = "period,site,product,quantity"


def table(rows, site="Shop"):
    return " / ".join([HEAD, *(f"{period},{site},tea,{quantity}" for period, quantity in rows)])


def night(project, demand, status="published", site="Shop", **settings):
    """Stores a run's inputs and ends it, with no solve."""
    folder = OutputFolder(write(project, {"demand.csv": table(demand, site)}))
    folder.path.mkdir(exist_ok=True)
    with folder.history.database.writing():
        folder.history.upgrade()
        run = RecordedRun(project, folder, {"keep_runs": 1, "window": 2} | settings, stored=folder.history.begin({}))
        Runner(retries=False)(ingest, run)
        run.end(status)


def expected(project, demand, history, **settings):
    write(project, {"demand.csv": table(demand), "history.csv": table(history)})
    rows = Runner(retries=False)(read, Run(project, OutputFolder(project), {"hedge": True} | settings)).expected
    return [] if rows is None else rows.select("made", "period", "site", "quantity").rows()


def stored(project):
    with OutputFolder(project).history.database.reading() as connection:
        return connection.execute("SELECT run_id, ahead FROM kept_demand ORDER BY ALL").fetchall()


def test_the_last_published_run_of_each_first_period_outlives_keep_runs(tmp_path):
    night(tmp_path, [(1, 10), (2, 11), (3, 12)])
    night(tmp_path, [(1, 20), (2, 20), (2, 1), (3, 22)], site="SHOP")
    night(tmp_path, [(1, 5), (2, 30), (3, 31), (4, 32)], start=2)
    night(tmp_path, [(2, 99), (3, 99)], status="failed")
    night(tmp_path, [(3, 40)])
    night(tmp_path, [(4, 50), (5, 51)])
    assert expected(tmp_path, [(4, 1)], [(3, 1)]) == [
        (1, 1, "Shop", 20),
        (1, 2, "Shop", 21),
        (2, 2, "Shop", 30),
        (2, 3, "Shop", 31),
        (3, 3, "Shop", 40),
    ]
    assert stored(tmp_path) == [(2, 0), (2, 1), (3, 0), (3, 1)]


def test_so_many_nights_are_kept_and_an_older_warehouse_gives_those_that_it_has_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(nights, "NIGHTS", 3)
    for period in range(1, 6):
        night(tmp_path, [(period, period)])
    assert [made for made, *_ in expected(tmp_path, [(6, 1)], [(5, 1)])] == [3, 4, 5]
    assert stored(tmp_path) == [(3, 0)]
    with OutputFolder(tmp_path).history.database.writing() as connection:
        connection.execute("DROP TABLE kept_demand")
    assert [made for made, *_ in expected(tmp_path, [(6, 1)], [(5, 1)])] == [4, 5]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    project = tmp_path_factory.mktemp("mixed")
    night(project, [(1, 1), (2, 2)])
    night(project, [("2026-W01", 3), ("2026-W02", 4)])
    night(project, [("2026-01-04", 5), ("2026-01-11", 6)])
    night(project, [("Jan 2026", 7), ("Feb 2026", 8)])
    write(project, {"history.csv": table([("Jan 2026", 1)])})
    night(project, [("Feb 2026", 9)], forecast="auto")
    assert read_project(project, {"forecast": "auto", "window": 2}).calendar.first == date(2026, 2, 1)
    return project


@pytest.mark.parametrize(
    ("tonight", "before", "quantities"),
    [(3, 2, [1, 2]), ("2026-W09", "2026-W08", [3, 4]), ("Mar 2026", "Feb 2026", [7, 8])],
)
def test_nights_with_other_periods_or_a_forecast_of_their_own_do_not_count(mixed, tonight, before, quantities):
    assert [quantity for *_, quantity in expected(mixed, [(tonight, 1)], [(before, 1)])] == quantities
