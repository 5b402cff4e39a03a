"""Does what docs/tutorial.md tells a newcomer to do, and expects what it shows."""

import re
import shlex
from pathlib import Path

import duckdb
from typer.testing import CliRunner

from rollplan.cli import app

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCK = re.compile(
    r"(?:^`(?P<file>[^`\n]+)`\n\n)?^```(?P<kind>\w+)\n(?P<text>.*?)^```\n(?P<table>\n(?:\|[^\n]*\n)+)?", re.M | re.S
)


def words(text):
    return " ".join(text.split())


def test_the_tutorial_leads_to_the_plan_that_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tea").mkdir()
    said, compared = "", []
    for block in BLOCK.finditer(PAGE):
        if block["file"]:
            Path(block["file"]).write_text(block["text"], encoding="utf-8")
        elif block["kind"] == "sh":
            done = CliRunner().invoke(app, shlex.split(block["text"])[1:])
            assert done.exit_code == 0, done.output
            said = words(done.output)
        elif block["kind"] == "text":
            assert [line for line in block["text"].splitlines() if words(line) not in said] == [], said
            compared.append("output")
        else:
            with duckdb.connect("tea/out/plans.duckdb", read_only=True) as plans:
                found = [f"| {product} | {quantity:.0f} |" for product, quantity in plans.sql(block["text"]).fetchall()]
            assert found == block["table"].strip().splitlines()[2:]
            compared.append("plan")
    assert compared == ["output", "output", "plan", "output", "plan"]
