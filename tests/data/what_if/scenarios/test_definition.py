import pytest

from rollplan.data.tables.findings import InputError
from rollplan.data.what_if.scenarios import read_scenarios


def read(folder, text, overrides=None, only=()):
    (folder / "rollplan.toml").write_text(text)
    (folder / "new-rates.csv").touch()
    return read_scenarios(folder, overrides or {}, only)


def test_a_scenarios_setting_beats_an_option_which_beats_the_file(tmp_path):
    text = "gap = 0.1\nperiods = 1\nwindow = 1\n[scenarios.a]\nwindow = 3"
    (scenario,) = read(tmp_path, text, {"periods": "2", "window": "2"})
    assert (scenario.settings.gap, scenario.settings.periods, scenario.settings.window) == (0.1, 2, 3)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("", "changes nothing"),
        ("scal = []", 'no key "scal". Did you mean "scale"'),
        ("windw = 3", 'Did you mean "window"'),
        ('policy = "lookahed"', 'Did you mean "lookahead"'),
        ("scale = 1.2", "is no entry"),
        ('scale = { table = "demand", column = "quantity" }', "lacks by"),
        ('scale = { table = "demnad", column = "quantity", by = 2 }', 'Did you mean "demand"'),
        ('scale = { table = "lanes", column = "unit_cots", by = 2 }', 'Did you mean "unit_cost"'),
        ('scale = { table = "demand", column = "quantity", by = 2, sites = "A" }', 'Did you mean "site"'),
        ('scale = { table = "demand", column = "quantity", by = "20%" }', "1.2 adds 20%"),
        ('scale = { table = "demand", column = "quantity", by = -1 }', "0 or more"),
        ('scale = { table = "demand", column = "quantity", by = nan }', "0 or more"),
        ('close = ["Leeds"]', "names no site or lane"),
        ("close = [{}]", "names no site or lane"),
        ('close = { orign = "A" }', 'Did you mean "origin"'),
        ('close = { site = "A", mode = "sea" }', "both a site and a lane"),
        ('swap = "new-rates.csv"', "give each table its file"),
        ('swap = { lane = "new-rates.csv" }', 'Did you mean "lanes"'),
        ('swap = { lanes = "new-rate.csv" }', 'Did you mean "new-rates.csv"'),
    ],
)
def test_a_faulty_entry_is_named_with_its_remedy(tmp_path, entry, message):
    with pytest.raises(InputError, match=f'rollplan.toml, scenario "peak".*{message}'):
        read(tmp_path, f"[scenarios.peak]\n{entry}")


def test_every_fault_comes_at_once_but_only_of_the_scenarios_asked_for(tmp_path):
    text = "[scenarios.base]\ngap = 0\n[scenarios.peak]\ngap = 0\n[scenarios.odd]\ngap = 2\nclose = 1"
    with pytest.raises(InputError, match="3 problems"):
        read(tmp_path, text)
    assert [scenario.name for scenario in read(tmp_path, text, only=["peak"])] == ["peak"]
    with pytest.raises(InputError, match=r'no scenario "peek"\. Did you mean "peak"'):
        read(tmp_path, text, only=["peek"])
