from datetime import UTC, datetime

import pytest
import tzlocal
from typer.testing import CliRunner

from rollplan.cli import app
from rollplan.data.readers.sections import Schedule
from rollplan.data.tables.findings import InputError
from rollplan.flows.serving.cron import coming_runs, cron_of, surprises
from tests.shops import write_shop

FRIDAY = datetime(2027, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("cron", "runs", "warning"),
    [
        ("0 2 * * 1-1", "Fri 02, Sat 02, Sun 02", "For 1 alone, write 1."),
        ("0 2 * * 1", "Mon 02, Mon 02, Mon 02", None),
        ("0 2-2 * * *", "Fri 00, Fri 01, Fri 02", "For 2 alone, write 2."),
        ("0 2 * * *", "Fri 02, Sat 02, Sun 02", None),
        ("0 2 1-7 * */7", "Fri 02, Sat 02, Sun 02", "either the day 1-7 or the weekday */7"),
        ("0 2-22 1-11 * *", "Fri 02, Fri 03, Fri 04", None),
        ("0 2 * * sat-sun", "Sat 02, Sun 02, Sat 02", None),
    ],
)
def test_the_coming_runs_are_prefects_with_a_warning_where_cron_would_start_fewer(cron, runs, warning):
    assert ", ".join(f"{run:%a %H}" for run in coming_runs(cron, "UTC", FRIDAY)) == runs
    assert [warning in each for each in surprises(cron)] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("cron", "words"),
    [("0 2 LW * *", "not take it"), ("0 25 * * *", "not take it"), ("0 2 30 2 *", "no day"), ("0 2 1 * 1#2", "no day")],
)
def test_a_cron_that_prefect_would_never_run_is_bad_input(cron, words):
    with pytest.raises(InputError, match=words):
        cron_of(Schedule(cron, "UTC"))


def test_a_machine_whose_zone_has_no_name_takes_the_schedules(monkeypatch):
    monkeypatch.setattr(tzlocal, "get_localzone_name", lambda: None)
    with pytest.raises(InputError, match='timezone = "Europe/Berlin"'):
        cron_of(Schedule("0 2 * * *"))
    cron = cron_of(Schedule("0 2 * * *", "Europe/Berlin"))
    assert coming_runs(cron.cron, cron.timezone, FRIDAY)[0] == FRIDAY.replace(hour=1)


def test_check_asks_prefect_too(tmp_path):
    with (write_shop(tmp_path) / "rollplan.toml").open("a") as toml:
        toml.write('[schedule]\ncron = "0 2 1 * 1#2"')
    checked = CliRunner().invoke(app, ["check", str(tmp_path)], catch_exceptions=False)
    assert checked.exit_code == 2 and "Prefect finds no day" in checked.stderr
