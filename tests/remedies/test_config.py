"""The remedies for `rollplan.toml`."""

import duckdb
import pytest

from rollplan.data.examples import write_example
from rollplan.data.readers.config import read_config
from rollplan.data.readers.sections import Publish, read_sections
from tests.remedies.following import SOUND, Fault, Remedy, each, follow, messages, read_and_solve, settings, write

ONE = settings("periods = 1"), 4 * 2
NIGHTLY = settings("[schedule]", 'cron = "0 2 * * *"', 'timezone = "Europe/Berlin"', 'webhook_env = "MY_URL"'), 20


def erp(path):
    with duckdb.connect(path) as connection:
        connection.execute("""CREATE TABLE "Freight rates" AS SELECT 'Depot' origin, 'Shop' destination, 3 unit_cost""")
        connection.execute('CREATE VIEW lanes AS FROM "Freight rates"')


def fault(lines, says, words, mended, cost):
    return Fault(says, settings(*lines), says, Remedy(words, mended, cost))


def source(lines, says, *remedies):
    """Each remedy is its words and the mended lines, which read the freight of 3."""
    files = {"lanes.csv": None, "erp.duckdb": erp} | settings(*lines)
    return Fault(says, files, says, *(Remedy(words, settings(*mended), 30) for words, mended in remedies))


FILE = 'file = "erp.duckdb"'
LANES = ["[sources.lanes]", FILE]
QUERY = 'query = "FROM lanes"'
FAULTS = [
    Fault(
        "two files of settings",
        {"rollplan.toml.txt": "periods = 1"},
        "both hold settings",
        Remedy("Keep one", {"rollplan.toml": None}, 4 * 2),
    ),
    fault(["periods = 1", "periods = 1"], "rollplan.toml, periods", "Write each setting once", *ONE),
    fault(["periods = 1", "gap = 0,01"], "rollplan.toml, gap", "numbers with a point", settings("gap = 0.01"), 20),
    fault(["[schedule]", "periods = 1"], "is inside [schedule]", "Move it above the first section", *ONE),
    fault(["perods = 1"], "no setting", 'Did you mean "periods"?', *ONE),
    fault(["periods = 0"], "periods cannot be", "greater than or equal to 1", *ONE),
    fault(['service = "frist"'], "service cannot be", 'mean "first"?', settings('service = "first"'), 20),
    fault(["[settings]", "periods = 1"], 'no section "settings"', "settings go above them", *ONE),
    fault(['schedule = "0 2 * * *"'], "is a section", "Write [schedule] on a line of its own", *NIGHTLY),
    fault(["[shedule]"], 'no section "shedule"', 'Did you mean "schedule"?', *NIGHTLY),
    fault(["[schedule]", 'corn = "0 2 * * *"'], "no key", 'Did you mean "cron"?', *NIGHTLY),
    fault(["[schedule]", 'cron = "02:00"'], "cron cannot be", 'such as "0 2 * * *"', *NIGHTLY),
    fault(["[schedule]", "cron = 2"], "cron should be", "text in quotes", *NIGHTLY),
    fault(["[schedule]", 'timezone = "Berlin time zone"'], "no timezone", '"Europe/Berlin"', *NIGHTLY),
    fault(["[schedule]", 'webhook = "x"'], "would keep a secret", "variable in webhook_env", *NIGHTLY),
    fault(
        ["[schedule]", 'webhook_on = "warning"'],
        "no webhook to act on",
        "Name its environment variable in webhook_env",
        settings("[schedule]", 'webhook_on = "warning"', 'webhook_env = "MY_URL"'),
        20,
    ),
    fault(["[schedule]", 'webhook_env = "a b"'], "and not its value", 'such as "MY_URL"', *NIGHTLY),
    source(["[sources]", FILE], "no table is named", ("Add a section for each", ["[sources]", FILE, LANES[0]])),
    source(["[sources.lane]", FILE], 'no table "lane"', ('Did you mean "lanes"?', LANES)),
    source(
        ["[sources]", FILE, 'lanes = "lanes"'],
        "write lanes =",
        ('{ table = "..." }', ["[sources]", FILE, 'lanes = { table = "lanes" }']),
        ('{ query = "..." }', ["[sources]", FILE, f"lanes = {{ {QUERY} }}"]),
    ),
    source([LANES[0]], "name its database", ("either url_env or file", LANES)),
    source([*LANES, QUERY, 'table = "lanes"'], "give either", ("table", LANES), ("or query", [*LANES, QUERY])),
    source(
        [*LANES, 'table = "Freight rates"'],
        "table cannot be",
        ("Write it as in SQL", [*LANES, """table = '"Freight rates"'"""]),
    ),
]


@each(FAULTS)
def test_a_remedy_gives_the_right_plan(fault, tmp_path):
    follow(fault, tmp_path, read_and_solve)


def test_a_folder_that_is_not_there_can_be_made_with_init(tmp_path):
    assert "make one: rollplan init" in messages(tmp_path / "new", read_and_solve)[0]
    write_example("co-product", tmp_path / "new")
    assert read_and_solve(tmp_path / "new").cost == pytest.approx(195.95)


def test_an_address_can_be_written_as_the_message_shows(tmp_path, monkeypatch):
    project = write(tmp_path, SOUND | {"lanes.csv": None, "erp.duckdb": erp} | settings(LANES[0], 'url_env = "ERP"'))
    monkeypatch.setenv("ERP", "erp.duckdb")
    assert "duckdb:///file" in messages(project, read_and_solve)[0]
    monkeypatch.setenv("ERP", "duckdb:///erp.duckdb")
    assert read_and_solve(project).cost == 30


def test_a_destination_needs_the_name_of_its_variable(tmp_path):
    assert "url_env is missing" in messages(write(tmp_path, SOUND | settings("[publish]", 'schema = "bi"')))[0]
    write(tmp_path, settings("[publish]", 'schema = "bi"', 'url_env = "BI"'))
    assert read_sections(read_config(tmp_path, {})).publish == Publish("BI", "bi")
