"""What reaches the terminal: results on standard output, the rest on standard error.

Names come from users' files, so nothing is read as markup, and no control character gets through.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from rollplan.cli.options import Format
from rollplan.cli.streams import print_csv, print_json
from rollplan.data.tables.figures import percent as percent

if TYPE_CHECKING:
    import polars as pl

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
def progress_bar(unit: str = "periods") -> Iterator[Callable[[str, int, int], None]]:
    """Draws nothing unless standard error is a terminal."""
    console = _console(stderr=True)
    columns = (
        BarColumn(),
        TextColumn("{task.fields[count]}"),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("start", total=None, count="")

        def show(step: str, done: int, total: int) -> None:
            count = f"{done}/{total} {unit}" if total else ""
            # The half keeps the clock running through the steps after the last period.
            bar.update(task, description=step, completed=done, total=total + 0.5 if total else None, count=count)

        yield show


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
