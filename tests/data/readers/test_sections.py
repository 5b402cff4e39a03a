from pathlib import Path

import pytest

from rollplan.data.readers import read_project
from rollplan.data.readers.config import read_config
from rollplan.data.readers.sections import Schedule, read_sections
from rollplan.data.tables.findings import InputError


def sections(folder, toml):
    (folder / "rollplan.toml").write_text(toml)
    return read_sections(read_config(folder, {}))


def test_the_schedule_is_two_in_the_morning_and_no_database_is_used_by_default(tmp_path):
    read = sections(tmp_path, "")
    assert (read.schedule, read.sources, read.publish) == (Schedule("0 2 * * *", None, None), {}, None)


def test_a_table_takes_the_shared_database_and_its_own_name_unless_it_says_otherwise(tmp_path):
    toml = """
        [sources]
        url_env = "ERP"
        demand = {}
        sites = { table = 'master."All sites"' }
        stock = { file = "wms.db", query = "SELECT 1;" }
    """
    assert {name: (query.database, query.sql) for name, query in sections(tmp_path, toml).sources.items()} == {
        "demand": ("ERP", "SELECT * FROM demand"),
        "sites": ("ERP", 'SELECT * FROM master."All sites"'),
        "stock": (Path("wms.db"), "SELECT 1"),
    }


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ('[schedule]\ncorn = "0 2 * * *"', 'Did you mean "cron"'),
        ('[schedule]\ncron = "02:00"', "five fields"),
        ('[schedule]\nwebhook_env = "A"\nwebhook_on = "http://127.0.0.1/sesame"', 'one of "failure", "warning"'),
        ('[schedule]\nwebhook_format = "teams"', "no webhook to act on"),
        ("[schedule]\ncron = 2", "cron should be text"),
        ('[schedule]\ntimezone = "Europe/Berln"', 'Did you mean "Europe/Berlin"'),
        ('[schedule]\nwebhook = "http://127.0.0.1/sesame"', "environment variable in webhook_env"),
        ('[schedule]\nwebhook_env = "http://127.0.0.1/sesame"', "not its value"),
        ('[sources]\nurl = "postgresql://me:sesame@/erp"\ndemand = {}', "environment variable in url_env"),
        ('[sources.demand]\nfile = "postgresql://me:sesame@/erp"', "environment variable in url_env"),
        ('[sources.demand]\nurl_env = "postgresql://me:sesame@/erp"', "not its value"),
        ('[sources]\nurl_env = "ERP"', "no table is named"),
        ('[sources]\nurl_env = "ERP"\ndemand = "orders"', 'demand = { table = "..." }'),
        ('[sources.demnad]\nurl_env = "ERP"', 'Did you mean "demand"'),
        ('[sources.demand]\ntable = "orders"', "either url_env or file"),
        ('[sources.demand]\nurl_env = "ERP"\nfile = "a.db"', "either url_env or file"),
        ('[sources.demand]\nurl_env = "ERP"\ntable = "a"\nquery = "b"', "either table or query"),
        ('[sources.demand]\nurl_env = "ERP"\ntable = "open orders"', "Write it as in SQL"),
        ('[publish]\nschema = "plans"', "url_env is missing"),
        ('[publish]\nurl_env = "BI"\nshema = "plans"', 'Did you mean "schema"'),
        (f'[publish]\nurl_env = "BI"\nschema = "{"é" * 32}"', "63 bytes"),
    ],
)
def test_each_mistake_gives_one_problem_and_quotes_no_secret(tmp_path, toml, words):
    (tmp_path / "rollplan.toml").write_text(toml, encoding="utf-8")
    with pytest.raises(InputError) as raised:
        read_project(tmp_path, {})
    (problem,) = raised.value.problems
    assert words in problem and "sesame" not in problem
