"""How a solve stands, in words and on the screen. tests/tasks/watchdog follows it out of a real solver."""

import io
import math
import re
import sys
from dataclasses import replace

import pytest

from rollplan.cli import terminal
from rollplan.models.policies import policy_named
from rollplan.models.search import Search
from rollplan.tasks.standing import figures_of
from rollplan.tasks.step import Runner
from rollplan.tasks.watchdog import Standing
from tests.projects import problem_of, rows
from tests.shops import shop

SHORT = shop() | {"supply": rows("period site product quantity", (1, "Depot", "tea", 10))}
"""10 units are shipped at 2, and 20 are lost at 5."""
FIGURES = "best cost 1,000,000.00, bound 900,000.00, gap 10.00%"


def standing_of(tables, settings, proof):
    problem, opening = problem_of(tables, policy="lookahead", on_shortage="lost", **settings)
    return Standing(problem, replace(policy_named("lookahead").solve(problem, opening, Search()), **proof), 45)


@pytest.fixture(scope="module")
def standing():
    return standing_of(shop(), {}, {"objective": 1e6, "bound": 9e5})


@pytest.mark.parametrize(
    ("tables", "settings", "proof", "said"),
    [
        (shop(), {}, {"bound": 45}, "best cost 60.00, bound 45.00, gap 25.00%"),
        (shop(), {}, {"bound": 0}, "best cost 60.00, no bound yet"),
        (shop(), {}, {"bound": -math.inf}, "best cost 60.00, no bound yet"),
        (shop(), {}, {"bound": 0, "objective": 0}, "best cost 0.00, bound 0.00, gap 0.00%"),
        (shop(), {"window": 2}, {}, "best cost 40.00, bound 40.00, gap 0.00%, in the window 1 to 2"),
        (SHORT, {}, {"shortage_bound": 15, "bound": 0}, "shortage 20 (bound 15), best cost 120.00, no bound yet"),
        (SHORT, {}, {"shortage_bound": 0, "bound": 0}, "shortage 20 (no bound yet), best cost 120.00, no bound yet"),
        (SHORT, {"service": "economic"}, {}, "best cost 120.00, bound 120.00, gap 0.00%"),
    ],
)
def test_only_what_is_proven_is_shown(tables, settings, proof, said):
    assert figures_of(standing_of(tables, settings, proof)) == said


def test_a_log_gets_a_line_now_and_then_and_none_of_a_short_solve(capsys, standing):
    with terminal.progress_bar() as progress:
        do = Runner(progress)
        for title, seconds in {"solve \x1b[b]": 70, "solve 2": 29, "solve 3": 31}.items():
            do.announce(title)
            for tenths in range(10 * seconds):
                do.watch(replace(standing, seconds=tenths / 10))
    lines = [r"solve \x1b[b], after 30 s", r"solve \x1b[b], after 60 s", "solve 3, after 30 s"]
    assert capsys.readouterr() == ("", "".join(f"{line}: {FIGURES}\n" for line in lines))


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("columns", [24, 120])
def test_a_terminal_of_any_width_shows_every_figure_until_the_next_step(monkeypatch, standing, columns):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setenv("TERM", "xterm")

    def drawn():
        before = len(screen.getvalue())
        progress.refresh()
        return re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", screen.getvalue()[before:])

    with terminal.progress_bar() as progress:
        progress("solve 1", 0, 3)
        progress.watch(standing)
        assert FIGURES in " ".join(drawn().split())
        progress("audit", 3, 3)
        assert "cost" not in drawn()
    assert "after 45 s" not in screen.getvalue()
