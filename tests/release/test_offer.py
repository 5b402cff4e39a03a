"""All that release 1 offered is still there. More may be added. `record.py` says how the pins were made."""

import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import rollplan
from rollplan.cli import app
from tests.release import offer
from tests.release.winter import write_winter

PINS = (Path(__file__).parent / "release_1" / "offer.txt").read_text().splitlines()


def withdrawn(topic, facts):
    pinned = {pin for pin in PINS if pin.startswith(f"{topic} ")}
    assert pinned
    return sorted(pinned - set(facts))


@pytest.mark.parametrize(
    ("topic", "facts"),
    [
        ("python", offer.python_names),
        ("command", offer.commands),
        ("input", offer.input_tables),
        ("setting", offer.settings),
    ],
)
def test_nothing_that_was_declared_is_withdrawn(topic, facts):
    assert withdrawn(topic, facts()) == []


def test_every_output_keeps_its_tables_columns_and_types(tmp_path):
    assert withdrawn("output", offer.outputs(tmp_path)) == []


@pytest.mark.parametrize(
    ("topic", "facts", "need"), [("command", offer.commands, " required"), ("python", offer.python_names, " required,")]
)
def test_no_call_of_release_1_needs_a_new_argument(topic, facts, need):
    old = tuple(f"{pin} " for pin in PINS if pin.startswith(topic) and pin.count(" ") == 1)
    needed = {fact for fact in facts() if need in fact and fact.startswith((*old, "python nightly_plan "))}
    assert needed and needed <= set(PINS)


def test_no_table_of_release_1_needs_a_new_column():
    for table in offer.INPUT_TABLES.values():
        if any(pin.startswith(f"input {table.name} ") for pin in PINS):
            needed = {f"input {table.name}.{each.name} {each.kind}" for each in table.columns if each.required}
            assert needed <= set(PINS)


def test_the_reference_is_printed_by_the_module_that_the_docs_name():
    command = [sys.executable, "-m", "rollplan.data.tables.reference"]
    assert subprocess.check_output(command).startswith(b"# Tables and settings")


@pytest.mark.parametrize(
    ("status", "error", "setting", "value"),
    [(2, rollplan.InputError, "policy", "none"), (3, rollplan.NoPlanError, "closing_stock", "zero")],
)
def test_bad_input_and_no_plan_keep_their_status_and_exception(tmp_path, status, error, setting, value):
    project = write_winter(tmp_path)
    flag = f"--{setting.replace('_', '-')}"
    assert CliRunner().invoke(app, ["run", str(project), "--direct", flag, value]).exit_code == status
    with pytest.raises(error):
        rollplan.run(project, direct=True, **{setting: value})


def test_any_other_failure_keeps_the_status_1(tmp_path):
    (write_winter(tmp_path) / "out").write_text("A file, where the output folder should be.")
    failed = CliRunner().invoke(app, ["run", str(tmp_path), "--direct"], catch_exceptions=False)
    assert failed.exit_code == 1 and failed.stderr and not failed.stdout
