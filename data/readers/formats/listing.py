"""Text that was laid out to be printed: in fixed columns or between bars, with titles, rules and pages."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from rollplan.data.readers import limits
from rollplan.data.readers.formats.fixed_columns import WIDEST, UnclearError, column_starts
from rollplan.data.readers.formats.grid import FIELDS, Grid, check_size
from rollplan.data.readers.messages import listed
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import ROW

_RULE = r"^[-=_+:| ─-╿]*[-=_─═]{3}[-=_+:| ─-╿]*$"
_COUNT = r"^\s*\(\d+ \p{L}[\p{L}() ]*\)$"
_FOOTER = (
    r"(?i)^[-* ]*(end of (report|list|data)|completion time:|\d+ (rows?|records?)\b)"
    r"|^[-* ]*(printed|generated|exported|created)( on\b| by\b| at\b| \d|:)"
    r"|\b(page|seite):? +\d+( *(of|von|/) *\d+)?[-* ]*$"
)
_UNSEEN = r"\f|\x1b\[[0-9;]*m"
"""A page break, or a terminal's change of colour."""
_ALIKE = {"│": "|", "\xa0": " "}
_GAP = re.compile(" {2,}")
_LINE = pl.col("line")


@dataclass(frozen=True)
class Heading:
    index: int
    """Among the lines."""
    text: str
    known: int
    """How many of its cells name a column."""
    rule: str
    """The line of dashes below it, if there is one."""


def find_heading(head: str, is_heading: Callable[[str], bool]) -> Heading | None:
    """The first of the lines that name the most columns, among those that look laid out."""
    lines = [_plain(line) for line in head.split("\n", limits.HEADER_ROWS)[: limits.HEADER_ROWS]]
    rules = [line if re.match(_RULE, line) else "" for line in lines]
    found = []
    for index, (above, line, below) in enumerate(zip(["", *rules], lines, [*rules[1:], ""], strict=False)):
        if rules[index] or "\t" in line or len(line) > WIDEST:
            continue
        if "|" in line:
            cells = line.strip("| ").split("|") if above or below else []
        elif " " in below.strip() or _GAP.search(line.strip()) or _is_aligned(line, lines[index + 1 :]):
            cells = [part for phrase in _GAP.split(line.strip()) for part in _headings_in(phrase, is_heading)]
        else:
            cells = []
        if len(cells) > 1:
            known = sum(is_heading(cell.strip()) for cell in cells[:200])
            # A title may name the columns too, among more words and with no gaps.
            merit = known, bool(below or _GAP.search(line.strip())), -len(cells) if known else len(cells)
            found.append((merit, Heading(index, line, known, below)))
    return max(found, key=lambda item: item[0])[1] if found else None


def _is_aligned(heading: str, below: list[str]) -> bool:
    """Headings may be a single space apart if the values are shorter than they are."""
    return not re.search("[,;]", heading) and any(_GAP.search(line) for line in below)


def _headings_in(phrase: str, is_heading: Callable[[str], bool]) -> list[str]:
    return [phrase] if is_heading(phrase) or re.search("[,;]", phrase) else phrase.split(" ")


def _plain(line: str) -> str:
    return re.sub(_UNSEEN, "", line).translate(str.maketrans(_ALIKE)).rstrip()


def read_listing(data: bytes, label: str, heading: Heading, is_heading: Callable[[str], bool], encoding: str) -> Grid:
    plain = _LINE.str.replace_all(_UNSEEN, "").str.replace_many(_ALIKE).str.strip_chars_end()
    lines = pl.read_lines(data, name="line").select(plain, pl.int_range(1, pl.len() + 1).alias(ROW))
    top = lines.head(heading.index + 1)
    body, skipped = _without_furniture(lines.slice(heading.index + 1), top)
    unfinished = not data.endswith(b"\n") and body.height > 0 and body[ROW][-1] == lines.height
    lines, cut = pl.concat([top, body]), False
    if "|" in heading.text:
        check_size(label, lines.height, heading.text.count("|") + 1)
        cells, separator, form = _split(lines, _between_bars(heading.text), label), "|", "between bars"
        cut = heading.text.endswith("|") and unfinished and not body["line"][-1].endswith("|")
    elif (starts := _starts(body, heading, label, is_heading)) is None:
        cells, separator, form = _split(lines, _LINE.str.extract_all(r"\S+"), label), " ", "separated by spaces"
    else:
        check_size(label, lines.height, len(starts))
        cells, separator, form = _sliced(lines, starts, heading), " ", "in fixed columns"
        # Where all other lines end together, they end in a number that is set to the right.
        ends = body["line"].str.len_chars()
        cut = unfinished and (ends.head(-1) == len(heading.text)).all() and ends[-1] < len(heading.text)
        cut = cut and body.height > 2
    if cut:
        raise InputError(
            f"{label} row {body[ROW][-1]} stops short of the others. The file was cut short. Export it again."
        )
    totals = _starred_totals(cells.slice(top.height), cells.row(heading.index, named=True), is_heading)
    notes = [encoding, form]
    notes += [
        f"skipped row {listed(rows)} ({why})" for why, rows in (("page text", skipped), ("total", totals)) if rows
    ]
    return Grid(label, cells.filter(~pl.col(ROW).is_in(totals)), notes, separator=separator, unfinished=unfinished)


def _without_furniture(lines: pl.DataFrame, top: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
    """The lines of data, and the numbers of the titles and footers among the others."""
    repeated = _LINE.eq(top["line"][-1])
    empty = _LINE.str.contains(r"^[| ]*$") | _LINE.str.contains(_RULE)
    text = _LINE.str.contains(_COUNT)
    # A page's title differs from the first page's in its numbers at most, and has headings below it.
    titles = top.head(-1).filter(~empty).select(_pattern(_LINE)).to_series()
    if len(titles):
        to_heading = pl.when(repeated).then(ROW).backward_fill() - pl.col(ROW)
        text |= _pattern(pl.when(to_heading <= top.height + 1).then(_LINE)).is_in(titles.implode()).fill_null(False)
    lines = lines.with_columns(text=text, footer=_LINE.str.contains(_FOOTER), empty=empty, repeated=repeated)
    # A footer is set apart from the data above it, and no data follows on its page.
    data = ~pl.any_horizontal("text", "footer", "empty", "repeated")
    last_on_page = pl.when(data | pl.col("repeated")).then("repeated").backward_fill().fill_null(True)
    apart = pl.when(~pl.col("footer")).then(~data).forward_fill()
    follows_data = pl.when(data | pl.col("repeated")).then(data).forward_fill()
    lines = lines.with_columns(
        pl.col("text") | (pl.col("footer") & last_on_page & apart & follows_data).fill_null(False)
    )
    kept = lines.filter(~pl.any_horizontal("text", "empty", "repeated"))
    return kept.select("line", ROW), lines.filter("text")[ROW].to_list()


def _pattern(line: pl.Expr) -> pl.Expr:
    return line.str.replace_all(r"\d+", "0").str.replace_all(" ", "", literal=True)


def _between_bars(heading: str) -> pl.Expr:
    """A bar inside a value is told by its place."""
    bars = [found.start() for found in re.finditer(r"\|", heading)]
    in_place = pl.all_horizontal(_LINE.str.slice(at, 1) == "|" for at in bars)
    placed = [_LINE.str.slice(start + 1, end - start - 1) for start, end in pairwise([-1, *bars])]
    placed.append(_LINE.str.slice(bars[-1] + 1))
    return pl.when(in_place).then(pl.concat_list(placed)).otherwise(_LINE.str.split("|"))


def _split(lines: pl.DataFrame, parts: pl.Expr, label: str) -> pl.DataFrame:
    lines = lines.with_columns(parts=parts)
    fields = lines["parts"].list.len()
    width = int(fields.to_numpy().max())
    check_size(label, lines.height, width)
    cells = (_cell(pl.col("parts").list.get(at, null_on_oob=True)).alias(str(at)) for at in range(width))
    return lines.select(*cells, ROW, fields.cast(pl.Int64).alias(FIELDS))


def _starts(body: pl.DataFrame, heading: Heading, label: str, is_heading: Callable[[str], bool]) -> list[int] | None:
    """None if the text is not aligned after all, and spaces simply part its values."""
    lines, words = body["line"], heading.text.split()
    headed = pl.concat([pl.Series("line", [heading.text]), lines])
    by_word = all(map(is_heading, words)) and (lines.str.count_matches(r"\S+") == len(words)).all()
    if by_word and headed.head(1_000).str.strip_chars().str.extract_all(" +").explode().n_unique() == 1:
        return None
    ruled = [run.start() for run in re.finditer("[^ ]+", heading.rule)]
    if len(ruled) > 1 and headed.to_frame().select(_fits(ruled).all()).item():
        return [0, *ruled[1:]]
    try:
        return column_starts(heading.text, lines, is_heading)
    except UnclearError as error:
        # With as many words as headings, a line can only mislead if it has a name of two words and a blank cell.
        if by_word and (lines.str.strip_chars().str.count_matches(" {2,}").n_unique() == 1 or _ragged(lines)):
            return None
        row = body[ROW][error.line] if error.line >= 0 else heading.index + 1
        raise InputError(
            f"{label} row {row}: the fixed columns are unclear, as {error}. "
            "Put each value under its heading, with two spaces between columns, or save the table as CSV."
        ) from None


def _ragged(lines: pl.Series) -> bool:
    """Most lines have their second word in a place of their own, as when someone types."""
    return 2 * lines.str.extract(r"^(\s*\S+\s+)").str.len_chars().n_unique() > len(lines)


def _fits(starts: list[int]) -> pl.Expr:
    return pl.all_horizontal(True, *(_LINE.str.slice(start - 1, 1).is_in(["", " "]) for start in starts[1:]))


def _sliced(lines: pl.DataFrame, starts: list[int], heading: Heading) -> pl.DataFrame:
    """A title that does not keep to the columns stays whole, in the first."""
    title = (pl.col(ROW) <= heading.index) & ~(_fits(starts) & _LINE.str.contains("  ", literal=True))
    cells = [_LINE.str.slice(start, end - start) for start, end in pairwise(starts)] + [_LINE.str.slice(starts[-1])]
    cells = [pl.when(title).then(None if at else _LINE).otherwise(cell) for at, cell in enumerate(cells)]
    return lines.select(*(_cell(cell).alias(str(at)) for at, cell in enumerate(cells)), ROW)


def _cell(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars().replace("", None)


def _starred_totals(body: pl.DataFrame, headings: dict[str, object], is_heading: Callable[[str], bool]) -> list[int]:
    """SAP marks a sum with stars in the first column, and leaves blank what it sums over."""
    names = [name for name in body.columns if name.isdigit()]
    starred = pl.coalesce(names[:2]).str.contains(r"^\*+( |$)").fill_null(False)
    if not body.select(starred.any()).item():
        return []
    others = body.filter(~starred)
    keys = [name for name in names if is_heading(str(headings[name] or "")) and not others[name].has_nulls()]
    summed_over = pl.any_horizontal(False, *(pl.col(name).fill_null("*").str.contains(r"^\*+$") for name in keys))
    return body.filter(starred & summed_over)[ROW].to_list()
