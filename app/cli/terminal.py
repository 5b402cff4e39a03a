"""What reaches the terminal: results on standard output, the rest on standard error.

Names come from users' files, so nothing is read as markup, and no control character gets through.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import TYPE_CHECKING

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from rollplan.cli.options import Format
from rollplan.cli.streams import print_csv, print_json
from rollplan.data.tables.figures import percent as percent
from rollplan.tasks.standing import Log, figures_of

if TYPE_CHECKING:
    import polars as pl

    from rollplan.tasks.watchdog import Standing

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_WARNINGS_SHOWN = 10
_UNWRAPPED = 10_000
"""The width of a file or a pipe."""


def say(line: str, stderr: bool = False) -> None:
    _console(stderr).print(_text(line), soft_wrap=True)


def error(message: str) -> None:
    _console(stderr=True).print(Text("Error:", "bold red"), _text(message), soft_wrap=True)


def warn(warnings: Sequence[str], limit: int | None = _WARNINGS_SHOWN) -> None:
    shown = list(warnings[:limit])
    if len(shown) < len(warnings):
        shown.append(f"{len(warnings) - len(shown)} more are in the `checks` table.")
    for warning in shown:
        _console(stderr=True).print(Text("Warning:", "yellow"), _text(warning), soft_wrap=True)


def table(rows: pl.DataFrame, form: Format = Format.TABLE) -> None:
    if form == Format.JSON:
        print_json(rows.write_json())
    elif form == Format.CSV:
        print_csv(_safe_for_spreadsheets(rows).write_csv())
    else:
        cells = ([cell(name, value) for name, value in row.items()] for row in rows.iter_rows(named=True))
        grid(rows.columns, [dtype.is_numeric() for dtype in rows.dtypes], cells)


def grid(headings: Sequence[str], numeric: Sequence[bool], rows: Iterable[Sequence[str]]) -> None:
    lines = Table(box=None, pad_edge=False, header_style="bold")
    for heading, is_number in zip(headings, numeric, strict=True):
        lines.add_column(_text(heading), justify="right" if is_number else "left", overflow="fold")
    for row in rows:
        lines.add_row(*map(_text, row))
    console = _console()
    with console.capture() as captured:
        console.print(lines)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


@contextmanager
def progress_bar(unit: str = "periods") -> Iterator[_Display]:
    with _Display(_console(stderr=True), unit) as display:
        yield display


class _Display(Progress):
    """A bar, and below it how the solve stands. Where nothing can be redrawn, a long solve gets a line now and then."""

    _figures = ""

    def __init__(self, console: Console, unit: str) -> None:
        columns = (
            BarColumn(),
            TextColumn("{task.fields[count]}"),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        super().__init__(*columns, console=console, transient=True, disable=not console.is_interactive)
        self._unit, self._step, self._log = unit, "start", Log(_log)
        self._task = self.add_task(self._step, total=None, count="")

    def __call__(self, step: str, done: int, total: int) -> None:
        self._step, self._figures = _text(step).plain, ""
        count = f"{done}/{total} {self._unit}" if total else ""
        # The half keeps the clock running through the steps after the last period.
        self.update(
            self._task, description=self._step, completed=done, total=total + 0.5 if total else None, count=count
        )

    def watch(self, standing: Standing) -> None:
        if self.disable:
            self._log.tell(self._step, standing)
        else:
            self._figures = figures_of(standing)

    def get_renderables(self) -> Iterator[RenderableType]:
        yield from super().get_renderables()
        if self._figures:
            yield _text(self._figures)  # a line of its own, which a narrow terminal wraps and does not cut


def _log(line: str) -> None:
    """A log that nobody reads any more must not cost the plan."""
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(
        file=stream, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else _UNWRAPPED
    )


def _text(text: str) -> Text:
    return Text(_CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text))


def cell(column: str, value: object) -> str:
    if isinstance(value, float):
        return percent(value) if column == "gap" or column.endswith("fill_rate") else f"{value:,.2f}"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return "" if value is None else str(value)


def _safe_for_spreadsheets(rows: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    import polars as pl

    return rows.with_columns(pl.col(pl.String).str.replace(r"^([=+@\t\r]|-\d*[^\d])", "'$1"))
