"""Output that is redirected in an encoding which lacks some letters, as it is on Windows."""

import io
import json
import signal
import sys

import polars as pl
import pytest

import rollplan
from rollplan.cli import main
from tests.projects import rows
from tests.shops import shop, write_shop

SITE = "Łódź 🏭"


def narrow_lane(capacity):
    return shop(store=SITE) | {"lanes": rows("origin destination unit_cost capacity", ("Depot", SITE, 2, capacity))}


@pytest.fixture
def redirected(monkeypatch):
    def command(*arguments):
        out = io.TextIOWrapper(io.BytesIO(), "cp1252")
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(sys, "argv", ["rollplan", *map(str, arguments)])
            patch.setattr(sys, "stdout", out)
            main()
        assert not ended.value.code
        out.flush()
        return out.buffer.getvalue()

    handler = signal.getsignal(signal.SIGTERM)
    yield command
    signal.signal(signal.SIGTERM, handler)


def test_text_shows_the_code_of_a_letter_that_it_lacks_and_csv_and_json_lose_nothing(tmp_path, redirected):
    project = write_shop(tmp_path / "Łódź", narrow_lane(10))
    rollplan.run(project, direct=True)
    write_shop(project, narrow_lane(8))
    for command in ("run", project, "--direct"), ("diff", project), ("export", project):
        assert "\\u0141ód\\u017a" in redirected(*command).decode("cp1252")
    as_csv = pl.read_csv(redirected("diff", project, "--format", "csv"))
    assert SITE in {cell for row in as_csv.rows() for cell in row}
    as_json = json.loads(redirected("diff", project, "--format", "json").decode("ascii"))
    assert SITE in {cell for row in as_json for cell in row.values()}
