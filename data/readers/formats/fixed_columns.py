"""Where the columns of aligned text start. They are parted by gutters: positions that are blank in every line."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

WIDEST = 20_000
"""Characters in a line."""
_LONGEST_HEADING = 6
"""Blocks, as "Cost per unit" has three."""


class UnclearError(Exception):
    """The columns could be drawn in more than one way, or in none."""

    def __init__(self, line: int, reason: str) -> None:
        super().__init__(reason)
        self.line = line
        """Its position among the lines of data."""


@dataclass
class _Block:
    """A run of positions between two gutters."""

    start: int
    end: int
    filled: bool
    """There are values in it, and not just a heading."""


def column_starts(heading: str, lines: pl.Series, is_heading: Callable[[str], bool]) -> list[int]:
    return _Columns(heading, lines, is_heading).starts()


class _Columns:
    def __init__(self, heading: str, lines: pl.Series, is_heading: Callable[[str], bool]) -> None:
        self._heading, self._lines, self._is_heading = heading, lines, is_heading

    def starts(self) -> list[int]:
        self._refuse(self._lines.str.contains("\t", literal=True), "it has a tab, whose width is not known")
        self._refuse(self._lines.str.len_chars() > WIDEST, "it is too long")
        blocks = self._blocks()
        for block in blocks:
            if gap := re.search(r"\S( {2,})\S", self._heading[block.start : block.end]):
                self._refuse_crossing(block.start + gap.start(1), block.start + gap.end(1))
        phrases: list[list[_Block]] = []
        for block in filter(self._text, blocks):
            if phrases and not self._heading[: self._indent(block)].endswith("  "):
                phrases[-1].append(block)
            else:
                phrases.append([block])
        columns = [column for phrase in phrases for column in self._parted(phrase)]
        strays: list[_Block] = []
        for block in blocks:
            if strays and block.start == strays[-1].end + 1 and not self._text(block):
                strays[-1].end = block.end
            elif not any(column.start <= block.start < column.end for column in columns):
                strays.append(block)
        for block in strays:
            self._adopt(block, columns)
        self._refuse_slipped(columns)
        return [0, *(column.start for column in columns[1:])]

    def _blocks(self) -> list[_Block]:
        values = 0
        for shape in self._lines.str.replace_all("[^ ]", "1").unique().str.replace_all(" ", "0", literal=True):
            values |= int(shape[::-1], 2)
        filled = f"{values:b}"[::-1].replace("0", " ")
        width = max(len(filled), len(self._heading))
        both = "".join(map(max, filled.ljust(width), self._heading.ljust(width)))
        return [_Block(*run.span(), "1" in filled[run.start() : run.end()]) for run in re.finditer("[^ ]+", both)]

    def _text(self, first: _Block, last: _Block | None = None) -> str:
        return self._heading[first.start : (last or first).end].strip()

    def _indent(self, block: _Block) -> int:
        """Where its heading starts."""
        return len(self._heading) - len(self._heading[block.start :].lstrip())

    def _knows(self, blocks: list[_Block]) -> bool:
        return self._is_heading(self._text(blocks[0], blocks[-1]))

    def _cells(self, block: _Block) -> pl.Series:
        return self._lines.str.slice(block.start, block.end - block.start).str.strip_chars(" ")

    def _parted(self, phrase: list[_Block]) -> list[_Block]:
        """Words with one space between them may be one heading, as "Material Number" is, or several."""
        words = []
        while phrase:
            sizes = range(min(len(phrase), _LONGEST_HEADING), 1, -1)
            size = next((size for size in sizes if self._knows(phrase[:size])), 1)
            words.append(_joined(phrase[:size]))
            phrase = phrase[size:]
        if all(self._knows([word]) for word in words):
            return words
        # A word with no values below it belongs to a neighbour: "Quantity reserved" must not pass for "Quantity".
        filled = [at for at, word in enumerate(words) if word.filled]
        cuts = [0]
        for (left, right), following in zip(pairwise(filled), [*filled[2:], len(words)], strict=False):
            merits = {
                cut: self._knows(words[cuts[-1] : cut])
                + any(self._knows(words[cut:end]) for end in range(right + 1, following + 1))
                for cut in range(right, left, -1)
            }
            best = [cut for cut, merit in merits.items() if merit == max(merits.values())]
            if best[1:] and merits[best[0]]:
                raise UnclearError(-1, "one space stands both inside and between its headings")
            cuts.append(best[0])
        return [_joined(words[first:end]) for first, end in pairwise([*cuts, len(words)])]

    def _adopt(self, block: _Block, columns: list[_Block]) -> None:
        """Values under no heading: the end of a name with spaces, a number set to the right, or a column of units."""
        at = sum(column.start < block.start for column in columns)
        left, right = columns[at - 1] if at else None, columns[at] if at < len(columns) else None
        to_left = left is not None and block.start - left.end == 1 and self._is_joined(left.end)
        to_right = right is not None and right.start - block.end == 1 and self._is_joined(block.end)
        vacant = [column for column in (left, right) if column and not column.filled]
        # Text starts where its heading does. Only what is set to the right can reach out to the left, as 1 250 does.
        leads = right and to_right and (self._is_joined(block.end, r"\d \d{3}") or not self._is_flush_left(right))
        follows = left and to_left and (not to_right or (not leads and self._is_flush_left(left)))
        if right and leads and not to_left and not vacant:
            right.start = block.start
        elif left and (follows or (vacant == [left] and not to_right)):
            left.end, left.filled = block.end, True
        elif not (to_left or to_right or vacant) and (not left or (self._cells(block) != "").all()):
            columns.insert(at, block)
        else:
            self._refuse(self._cells(block) != "", "it has a value that is under no heading")

    def _is_joined(self, gutter: int, pattern: str = r"\S \S") -> bool:
        """Whether some line has text on both sides of this one space."""
        return self._lines.str.slice(gutter - 1, 5).str.contains(f"^{pattern}").any()

    def _is_flush_left(self, column: _Block) -> bool:
        cells = self._lines.str.slice(column.start, column.end - column.start)
        return self._indent(column) == column.start and not cells.str.contains(r"^ +\S").any()

    def _refuse_crossing(self, start: int, end: int) -> None:
        """Blames a line that fills the position between two headings which the fewest lines fill."""
        filling = (self._lines.str.slice(at, 1).str.contains("[^ ]") for at in range(start, min(end, start + 100)))
        self._refuse(min(filling, key=lambda lines: lines.sum()), "it runs from one column into the next")

    def _refuse_slipped(self, columns: list[_Block]) -> None:
        """Two values in one cell, and none in another."""
        cells = [self._cells(column) for column in columns if self._knows([column])]
        if len(cells) > 1:
            double = pl.any_horizontal(cell.str.contains("  ", literal=True) for cell in cells)
            blank = pl.any_horizontal(cell == "" for cell in cells)
            self._refuse(pl.select(double & blank).to_series(), "its values are not under their headings")

    def _refuse(self, faulty: pl.Series, reason: str) -> None:
        if faulty.any():
            raise UnclearError(faulty.arg_true()[0], reason)


def _joined(blocks: list[_Block]) -> _Block:
    return _Block(blocks[0].start, blocks[-1].end, any(block.filled for block in blocks))
