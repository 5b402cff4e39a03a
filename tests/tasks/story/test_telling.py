"""What steps tell, heard with no Prefect. tests/flows/test_orchestrated.py reads it back from a server."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from prefect.assets import Asset

from rollplan.data.publish.folder import OutputFolder
from rollplan.data.views.listing import Listing
from rollplan.flows.plan import plan
from rollplan.tasks.step import Runner
from rollplan.tasks.story import Page, heard_by
from rollplan.tasks.story.lineage import key
from rollplan.tasks.story.prefect_artifacts import markdown
from rollplan.tasks.watchdog import Solver
from tests.projects import rows
from tests.shops import shop, write_shop


class Listening(Runner):
    def __init__(self):
        super().__init__()
        self.lines, self.shown, self.faults = defaultdict(list), {}, []

    def execute(self, step, work):
        self.line = self.lines[step.title].append
        return work()

    def artifact(self, name, content):
        self.shown[name] = content

    def tables(self, tables):
        """Read back from a server elsewhere."""

    def missed(self, what, fault):
        self.faults.append(fault)


def heard(project):
    with heard_by(listening := Listening()):
        plan(project, None, {}, listening)
    assert listening.faults == [] and {len(said) for said in listening.lines.values()} == {1}
    return {title: line for title, (line,) in listening.lines.items()}, listening.shown


def test_each_step_says_one_line_and_a_report_that_is_not_written_is_not_pointed_to(tmp_path):
    tables = shop((1, 2))
    tables["demand"][1]["quantity"] = 13
    with (write_shop(tmp_path, tables, on_shortage="lost") / "rollplan.toml").open("a") as toml:
        toml.write('[[checks]]\nname = "Nobody goes short"\nsql = "select * from shortages"\nseverity = "warning"\n')
    lines, shown = heard(tmp_path)
    assert lines["check results"] == "1 warning"
    assert lines["ingest"] == "6 rows in 4 tables (demand 2, supply 2, lanes 1, costs 1), for periods 1 to 2"
    assert lines["build problem"] == "2 sites, 1 product, 1 lane, 2 periods to plan"
    assert lines["solve 1"] == "cost 55.00 over 2 periods, gap 0.00%, 3 units lost"
    assert lines["explain shortages"] == "1 row, with units by reason: supply 3"
    assert lines["publish"].startswith("run 1, cost 55.00, fill rate 86.96%, gap 0.00%, ")
    assert shown["changes"].parts == ["There is no earlier plan to compare with."]

    (tmp_path / "out/report.html").unlink()
    (tmp_path / "out/report.html").mkdir()
    lines, shown = heard(tmp_path)
    assert OutputFolder(tmp_path).runs()["flow_run_id"].to_list() == [None, None]
    assert shown["changes"].parts == ["Nothing changed since run 1."]
    assert lines["report"] == "not written" and "could not be written" in shown["report"].parts[0]


def test_no_gap_of_a_plan_that_rolls_passes_for_that_of_the_whole(tmp_path, monkeypatch):
    advance = Solver.advance
    monkeypatch.setattr(Solver, "advance", lambda *given: replace(advance(*given), status="time_limit"))
    lines, shown = heard(write_shop(tmp_path, window=2))
    assert lines["solve 2"] == "cost 40.00 over 2 periods, gap 0.00% in its window, stopped with no proof"
    assert "largest gap of a single solve 0.00%" in lines["publish"]
    assert "That gap is of its window, not of the whole plan." in shown["checks"].rows["detail"][0]
    assert "in each of 2 solves, not for the whole plan. 2 of 2" in (tmp_path / "out/report.html").read_text()


def test_a_project_with_no_periods_has_its_lines_too(tmp_path):
    families = {
        "families": rows("family order_cost carrying_rate", ("drinks", 50, 0.1)),
        "family_items": rows("family product demand_rate unit_cost order_cost", ("drinks", "tea", 100, 10, 0)),
    }
    lines, _ = heard(write_shop(tmp_path, families))
    # The goods cost 100 x 10, and ordering and holding them the root of 2 x 50 x 100 x 1.
    assert lines["plan replenishment"] == "1 row, cost 1,100.00 per unit of time"


def test_keys_are_valid_and_distinct_for_any_folder():
    names = ["north", "North", "a b", "a-b", "50% [#1] {'x'} & <\"y\">?", "倉庫", "工場", "\udcff", "n" * 255]
    folders = [Path("/srv", *parts) for name in names for parts in ((name, "out"), (name,), ("old", name, "out"))]
    assert len({Asset(key=key(folder, "results", "kpis")) for folder in folders}) == len(folders)
    assert key(Path("/srv/rollplan/north/out"), "results", "kpis") == "rollplan://north-46886a32903c/results/kpis"
    assert key(OutputFolder(Path("/srv/x/../north")).path, "inputs", "demand") == key(folders[0], "inputs", "demand")


@pytest.mark.parametrize(
    "text",
    ["<img src=x> ![a](b) [c](d)", r"a|b \| \ `c` ``", "*a* _b_ __c__ ~~d~~ e_f &amp; # g", "`www.a.org/_b_` c@d.org"],
)
def test_markup_in_a_page_is_shown_as_it_was_typed(text):
    page = markdown(Page("", [text, Listing(text, [text], [False], [[f"{text}\nmore"]], 1)]))
    blocks = [each.children for each in MarkdownIt().enable(["table", "strikethrough"]).parse(page) if each.children]
    assert ["".join(part.content for part in block) for block in blocks] == [text, text, text, f"{text} more"]
    parts = [part for block in blocks for part in block]
    assert {part.type for part in parts} <= {"text", "code_inline"}
    assert all(part.type == "code_inline" for part in parts if ".org" in part.content)
