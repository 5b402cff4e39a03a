from pathlib import Path

from rollplan.data.tables.reference import COMMAND, page


def test_the_reference_page_is_current():
    written = (Path(__file__).parents[3] / "docs" / "tables.md").read_text(encoding="utf-8")
    assert written == page(), f"Run: {COMMAND}"
