import csv
import json
import subprocess
import sys

import polars as pl
import pytest
from typer.testing import CliRunner

from rollplan.cli import app, terminal
from rollplan.cli.options import Format
from rollplan.data.tables.settings import Settings
from tests.projects import rows
from tests.shops import shop, write_shop

HEAVY = {"duckdb", "great_expectations", "highspy", "numpy", "pandas", "polars", "prefect", "pyarrow", "pyomo"}


def rollplan(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def in_a_new_process(*arguments):
    """The command's output, and the libraries that it loaded."""
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr));"
        "from rollplan.cli import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
    return done.stdout, set(done.stderr.split())


def test_help_loads_no_heavy_library_and_lists_every_setting():
    output, loaded = in_a_new_process("run", "--help")
    assert "typer" in loaded and not loaded & HEAVY
    assert all(f"--{name.replace('_', '-')} " in output for name in Settings.model_fields)


def test_a_direct_run_prints_a_summary_and_never_loads_prefect(tmp_path):
    output, loaded = in_a_new_process("run", str(write_shop(tmp_path)), "--direct", "--periods", "2")
    assert "great_expectations" in loaded and "prefect" not in loaded
    assert [" ".join(line.split()) for line in output.splitlines()] == [
        "Published run 1",
        "Periods 1 to 2 (2)",
        "Cost 40.00",
        "Fill rate 100.00%",
        "Proven gap 0.00%",
        "Warnings 0",
        f"Results {tmp_path / 'out'}",
    ]


def test_init_writes_a_project_that_checks_and_never_replaces_a_file(tmp_path):
    assert rollplan("init", tmp_path, "--example", "furniture").exit_code == 0
    checked = rollplan("check", tmp_path)
    assert checked.exit_code == 0 and "demand.csv" in checked.stdout and "Ready to plan" in checked.stdout
    assert not (tmp_path / "out").exists()
    (tmp_path / "demand.csv").write_text("mine")
    assert rollplan("init", tmp_path).exit_code == 2
    assert (tmp_path / "demand.csv").read_text() == "mine"


def test_check_shows_how_files_were_read_and_lists_every_problem_as_plain_text(tmp_path):
    tables = shop()
    tables["demand"][0]["quantity"] = -1
    tables["demand"][1]["site"] = "[bold]Hull:smile:[/x]"
    checked = rollplan("check", write_shop(tmp_path, tables), "--format", "json")
    assert checked.exit_code == 2
    assert {source["source"]: source["rows"] for source in json.loads(checked.stdout)}["demand.csv"] == 3
    counts = [json.loads(checked.stdout)[0][f"rows_{part}"] for part in ("read", "planned", "left_out")]
    assert counts == [3, 3, 0]
    assert "demand.csv row 2" in checked.stderr and "[bold]Hull:smile:[/x]" in checked.stderr


def test_exit_status_and_history_tell_the_outcomes_apart(tmp_path):
    project, out = write_shop(tmp_path / "project"), ("--out", tmp_path / "elsewhere")
    assert "No runs yet" in rollplan("runs", project, *out).stdout
    assert rollplan("run", project, "--direct", *out, "--whole-units", "false", "--start", "2").exit_code == 0
    assert rollplan("run", project, "--direct", *out, "--gap", "small").exit_code == 2
    write_shop(project, shop() | {"lanes": rows("origin destination unit_cost capacity", ("Depot", "Shop", 2, 5))})
    assert rollplan("run", project, "--direct", *out, "--on-shortage", "fail").exit_code == 3
    assert rollplan("run", project, "--direct", "--out", project / "demand.csv").exit_code == 1

    history = json.loads(rollplan("runs", project, *out, "--format", "json").stdout)
    assert [(run["status"], run["total_cost"]) for run in history] == [("published", 40), *[("failed", None)] * 2]
    assert json.loads(history[0]["settings"])["whole_units"] is False
    assert len(list(csv.DictReader(rollplan("runs", project, *out, "--format", "csv").stdout.splitlines(True)))) == 3
    assert len(rollplan("runs", project, *out).stdout.splitlines()) == 4
    assert not (project / "out").exists()


def test_names_can_drive_neither_a_terminal_nor_a_spreadsheet(capsys):
    names = pl.DataFrame({"site": ["=1+1", "-2+3", "-2", "[red]\x1b[2J"]})
    terminal.table(names, Format.CSV)
    assert capsys.readouterr().out.split("\n")[1:4] == ["'=1+1", "'-2+3", "-2"]
    terminal.table(names)
    assert capsys.readouterr().out.splitlines()[-1] == r"[red]\x1b[2J"


@pytest.mark.parametrize(("share", "shown"), [(1, "100.00%"), (0.99999, "99.99%"), (0.00003, "0.0030%"), (0, "0.00%")])
def test_a_share_is_never_rounded_to_perfect(share, shown):
    assert terminal.percent(share) == shown
