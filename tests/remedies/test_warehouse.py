"""The remedies for a warehouse that a run cannot use."""

import duckdb
import pytest

from rollplan.data.publish.folder import OutputFolder
from rollplan.data.tables.faults import RunError
from rollplan.data.warehouse import database
from tests.flows.test_faults import hold_open
from tests.remedies.following import SOUND, night, settings, write

SLOW = {"lanes.csv": "origin,destination,unit_cost,lead_time / Depot,Shop,2,1"}
ON_THE_ROAD = SOUND | SLOW | settings('opening = "previous"')
KNOWN = {
    "stock.csv": "site,product,quantity,backlog / Shop,tea,0,4",
    "firm_shipments.csv": "period,origin,destination,product,quantity / 1,Depot,Shop,tea,4",
}
"""What period 1 leaves."""
SECOND_NIGHT = [("Depot", 6, 0, 0), ("Shop", 0, 6, 4)]


def test_a_file_that_is_not_ours_can_be_moved_or_left_behind(tmp_path):
    theirs = write(tmp_path, SOUND | {"out/warehouse.duckdb": lambda path: duckdb.connect(path).close()})
    with pytest.raises(RunError, match="Move it, or choose another folder with --out"):
        night(theirs)
    assert night(theirs, tmp_path / "other").cost == 20
    (tmp_path / "out/warehouse.duckdb").rename(tmp_path / "theirs.duckdb")
    assert night(theirs).cost == 20


def test_another_folder_takes_over_from_a_newer_warehouse_with_a_count(tmp_path):
    night(write(tmp_path, ON_THE_ROAD), periods=1)
    with duckdb.connect(tmp_path / "out/warehouse.duckdb") as connection:
        connection.execute("UPDATE rollplan_format SET version = 2")
    with pytest.raises(RunError, match="another folder with --out, and give counted stock and the goods on the road"):
        night(tmp_path, start=2)
    planned = night(write(tmp_path, KNOWN), tmp_path / "other", start=2)
    assert planned.rows("inventory", "site stock backlog served") == SECOND_NIGHT


def test_another_folder_stands_in_for_a_busy_one_with_a_count(tmp_path):
    night(write(tmp_path, ON_THE_ROAD), periods=1)
    words = "Wait for it to end. Or choose another folder with --out, and give counted stock and the goods on the road"
    with OutputFolder(tmp_path).claimed(), pytest.raises(RunError, match=words), OutputFolder(tmp_path).claimed():
        pass
    with OutputFolder(tmp_path).claimed():
        waited = night(tmp_path, start=2)
    elsewhere = night(write(tmp_path, KNOWN), tmp_path / "other", start=2)
    for planned in waited, elsewhere:
        assert planned.rows("inventory", "site stock backlog served") == SECOND_NIGHT


def test_a_newer_run_that_ends_too_soon_is_carried_over_once_the_gap_is_planned(tmp_path):
    three = {"demand.csv": SOUND["demand.csv"] + " / 3,Shop,tea,5"}
    night(write(tmp_path, SOUND | three | settings('opening = "previous"')))
    night(write(tmp_path, {"stock.csv": "site,product,quantity / Shop,tea,5"}), periods=1)
    (warning, *_) = night(write(tmp_path, {"stock.csv": None}), start=3).warnings
    assert "Plan the gap first with start = 2, and commit more `periods`" in warning
    night(tmp_path, start=2, periods=2)
    planned = night(tmp_path, start=3)
    assert (planned.results["inventory"]["served"].sum(), planned.warnings) == (5, ())


def test_more_runs_are_kept_from_the_night_that_keep_runs_is_raised(tmp_path):
    history = OutputFolder(write(tmp_path, SOUND)).history
    for keep in 1, 1, 2:
        night(tmp_path, keep_runs=keep)
    with pytest.raises(RunError, match="Raise `keep_runs` to keep more of the later ones"):
        history.run(1).inputs()
    assert history.run(2).result("kpis")["total_cost"].sum() == 20


def test_a_run_goes_on_once_the_program_that_held_the_warehouse_has_closed_it(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "PATIENCE", 0.1)
    (tmp_path / "out").mkdir()
    OutputFolder(write(tmp_path, SOUND)).history.upgrade()
    with hold_open(tmp_path / "out/warehouse.duckdb", True), pytest.raises(RunError, match="Close it there"):
        night(tmp_path)
    assert night(tmp_path).cost == 20
