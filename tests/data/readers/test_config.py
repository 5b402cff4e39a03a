from datetime import date, datetime

import pytest

from rollplan.data.readers.config import read_config
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.settings import Settings
from tests.data.readers.saved import write

TOML = '# Köln\npolicy = "myopic"\ngap = 0.5\n[schedule]\ncron = "0 2 * * *"\n'


def refusal(folder, toml="", **overrides):
    with pytest.raises(InputError) as raised:
        read_config(write(folder, {"rollplan.toml": toml}), overrides)
    return str(raised.value)


def test_no_file_means_defaults(tmp_path):
    config = read_config(tmp_path, {"gap": None})
    assert config.settings == Settings()
    assert config.sections["schedule"] == {}


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("rollplan.toml", TOML.encode("utf-8-sig")),
        ("rollplan.toml", TOML.replace("\n", "\r\n").encode("utf-16")),
        ("rollplan.toml", TOML.replace("\n", "\r").encode("cp1252")),
        ("rollplan.toml", "```toml\n" + TOML.replace(" =", "\xa0=") + "```"),
        ("Rollplan.TOML", TOML),
        ("rollplan.toml.txt", TOML),
    ],
)
def test_the_file_reads_the_same_however_it_was_saved(tmp_path, name, data):
    config = read_config(write(tmp_path, {name: data}), {})
    assert config.settings == Settings(policy="myopic", gap=0.5)
    assert config.sections["schedule"] == {"cron": "0 2 * * *"}


def test_command_line_text_overrides_the_file(tmp_path):
    overrides = {"policy": "Two_Stage", "gap": None, "whole_units": "false", "periods": "3", "start": "2026-02-01"}
    settings = read_config(write(tmp_path, {"rollplan.toml": TOML}), overrides).settings
    assert settings == Settings(policy="two-stage", gap=0.5, whole_units=False, periods=3, start=date(2026, 2, 1))


@pytest.mark.parametrize(
    ("given", "meant"), [("3", 3), (" Today", "today"), (datetime(2026, 2, 1, 9), date(2026, 2, 1))]
)
def test_start_has_one_form(given, meant):
    assert Settings(start=given).start == meant


def test_every_fault_is_listed_with_its_near_match(tmp_path):
    message = refusal(tmp_path, 'time_limt = 5\npolicy = "lookahed"\nperiods = true\n[shedule]\n', gap="-1")
    assert message.startswith("5 problems")
    for words in ('mean "time_limit"', 'mean "lookahead"', 'mean "schedule"', "periods cannot", '- gap cannot be "-1"'):
        assert words in message


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ('[schedule]\ncron = "x"\ngap = 0', "gap is inside [schedule]"),
        ('schedule = "nightly"', "schedule is a section"),
        ("gap = 0\npolicy = myopic", "policy: Invalid value (at line 2"),
        ("gap = nan", "gap cannot"),
        ("start = 1.5", "start cannot"),
        ('date_format = "%d/%m"', "the year and the month"),
        ('date_format = "%Y-%W"', "the year and the month"),
        ('encoding = "klingon"', "name a code page"),
    ],
)
def test_a_slip_is_refused(tmp_path, toml, words):
    assert words in refusal(tmp_path, toml)


def test_a_syntax_error_does_not_repeat_the_value(tmp_path):
    assert "secret" not in refusal(tmp_path, "[publish]\nurl = postgres://me:secret@db")


def test_a_folder_that_is_not_there_is_named(tmp_path):
    with pytest.raises(InputError, match="absent is not a folder"):
        read_config(tmp_path / "absent", {})
