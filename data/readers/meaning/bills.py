"""Bills of materials and routings as ERP systems export them: repeated lines, alternatives and base quantities.

Every line of a process is needed for each unit. So lines that repeat add up, and anything that shows that only some
of the lines are meant has to be settled by the user.
"""

from __future__ import annotations

import re

import polars as pl

from rollplan.data.readers.formats.grid import as_shown
from rollplan.data.readers.layout.headings import heading_words
from rollplan.data.readers.meaning.apart import how_to_choose, with_values
from rollplan.data.readers.messages import listed, quoted
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.figures import counted, number
from rollplan.data.tables.project import ROW

_SUMMED = {"components": ["quantity"], "process_resources": ["usage", "setup_usage"]}
_ALTERNATIVE = re.compile(
    r"\b(alt|alternat\w*|substitut\w*|versions?|variants?|rev|revision|plant|site|werk|location|factory|stlal|stlnr)\b"
    r"|^(bom|routing|recipe|formula)( (id|no|number|code|name|ref|reference|usage|type))?$"
)
_DATED = re.compile(r"\b(valid|effectiv\w*|eff|expir\w*|obsolete)\b|\b(start|end|from|to) date\b")
_EXPLODED = re.compile(r"\b(level|lvl|explosion|top|root|end item|finished)\b")
_DEPTH = re.compile(r"(?<!low )\b(level|lvl)\b")
_BASE = re.compile(
    r"\b(base|basis|batch|lot|bom|header|parent|output|produced?|product) (qty|quantity|size|amount)\b"
    r"|^(per|qty|quantity|basismenge|bmeng)$|\bper (series|batch)\b"
)
_SCRAP = re.compile(r"\b(scrap\w*|waste|wastage|loss|shrink\w*|yield|attrition|ausschuss)\b")
_PER = re.compile(r"(?i)(?:per|/)[ _]?(\d+(?:[ ,.]000)*)(?![\d.,])")


def read_bill(raw: RawTable) -> None:
    """Leaves one row for each key, with what one unit of the process needs."""
    if "usage" in raw.frame:
        _per_heading(raw, "usage")
    if raw.table.name not in _SUMMED or raw.frame.is_empty():
        return
    if raw.table.name == "components":
        _skip_tops(raw)
        _per_unit(raw)
    elif "usage" in raw.frame:
        _check_blank_usage(raw)
    _check_factors(raw)
    key = [name for name in raw.table.key if name in raw.frame]
    owner = [name for name in key if name in ("process", "site")]
    if not (_check_alternatives(raw, owner, key) or _check_copies(raw, owner, key)):
        _add_lines(raw, key)


def _ignore(raw: RawTable) -> str:
    return f"list the column in ignore under [columns.{raw.table.name}]"


def _open(raw: RawTable) -> list[str]:
    """The unused columns that the user has said nothing about."""
    return [name for name in raw.unused.columns[1:] if name not in raw.spoken_of]


def _reported(raw: RawTable, name: str) -> None:
    raw.unreported = [other for other in raw.unreported if other != name]


def _cells(raw: RawTable, name: str, key: list[str]) -> pl.DataFrame:
    """The key of each row, with its `cell` of an unused column."""
    cells = raw.unused.select(ROW, cell=name).with_columns(as_shown(pl.col("cell")))
    return raw.frame.select(ROW, *key).join(cells, on=ROW, maintain_order="left")


def _skip_tops(raw: RawTable) -> None:
    """A list of several levels heads each bill with its top item, at level 0 and with no parent."""
    for name in raw.unused.columns[1:]:
        if _DEPTH.search(heading_words(name)):
            tops = _cells(raw, name, ["process"]).filter(cell="0")
            if tops["process"].has_nulls():
                raw.skip(pl.col(ROW).is_in(tops[ROW].implode()), "top of a bill")


def _per_unit(raw: RawTable) -> None:
    if "base_quantity" in raw.frame:
        base = pl.col("base_quantity")
        for test, reason in (
            (base <= 0, "is not above 0."),
            (base.is_null() & (base != 1).any().over("process"), "is blank, but other rows of its process have one."),
        ):
            remedy = "Write how many units of the process the quantity is for."
            raw.report("number", "base_quantity", raw.frame.filter(test), f"{reason} {remedy}")
        raw.frame = raw.frame.with_columns(pl.col("quantity") / pl.when(base > 0).then(base).otherwise(1))
        raw.notes.append("quantity is divided by base_quantity")
    elif not _per_heading(raw, "quantity") and re.search(r"(?i)%|percent", heading := raw.units["quantity"]):
        raw.warn(
            "scale",
            f"{raw.label}, {quoted(heading)}: the numbers are read as units, and not as percentages. "
            "Add a column base_quantity, with 100 on every row.",
        )


def _per_heading(raw: RawTable, column: str) -> bool:
    """Gives whether the heading says for how many units the figure is, as "Hours per 100" does."""
    per = _PER.search(raw.units[column])
    if (units := int(re.sub(r"\D", "", per[1])) if per else 1) > 1:
        raw.frame = raw.frame.with_columns(pl.col(column) / units)
        raw.notes.append(f"{column} is divided by {number(units)}")
    return units > 1


def _check_blank_usage(raw: RawTable) -> None:
    """In a routing, an operation with no run time takes none. The default of 1 is for those who wrote `usage`."""
    pair = [name for name in ("process", "resource") if name in raw.frame]
    blank = raw.frame.filter(pl.col("usage").is_null().all().over(pair))
    if raw.headings["usage"] != "usage" and blank.height:
        raw.warn("number", f"{raw.place(blank, 'usage')}: a blank is read as 1 per unit. If it takes none, write 0.")


def _check_factors(raw: RawTable) -> None:
    """A base quantity or a scrap rate changes what its line needs, unless it is 1 or 0 throughout."""
    for name in _open(raw):
        base = _BASE.search(heading_words(name)) and "base_quantity" not in raw.frame
        if not (base or _SCRAP.search(heading_words(name))):
            continue
        neutral = "1" if base else "(1|100)" if "yield" in heading_words(name) else "0"
        rows = _cells(raw, name, []).filter(~pl.col("cell").str.contains(rf"^({neutral}([.,]0+)?)? ?%?$"))
        if rows.is_empty():
            continue
        _reported(raw, name)
        found = f"{raw.label} row {rows[ROW][0]}: the column {with_values(name, rows['cell'])} is not used"
        amount = _SUMMED[raw.table.name][0]
        if not base:
            remedy = f"Include the loss in {amount}, and {_ignore(raw)}."
            raw.warn("unused_column", f"{found}, so the plan allows for no scrap. {remedy}")
            continue
        remedy = f"divide {amount} by it"
        if raw.table.name == "components":
            remedy = f"write base_quantity = {quoted(name)} under [columns.components] in rollplan.toml"
        raw.error(
            "unused_column",
            f"{found}. If {amount} is for that many units, {remedy}. Where it is for one unit, {_ignore(raw)}.",
        )


def _check_alternatives(raw: RawTable, owner: list[str], key: list[str]) -> bool:
    """Gives whether some column may hold several bills for one process."""
    for name in _open(raw):
        words = heading_words(name)
        either, dated, exploded = (pattern.search(words) for pattern in (_ALTERNATIVE, _DATED, _EXPLODED))
        if not (either or dated or exploded):
            continue
        rows, differs = _cells(raw, name, key), pl.col("cell").n_unique() > 1
        split, repeated = rows.filter(differs.over(owner)), rows.filter(pl.len().over(key) > 1)
        if exploded and not either and repeated.height:
            raw.error(
                "added_rows",
                f"{_repeat(raw, repeated, key)}. The column {quoted(name)} suggests an export of several levels, which "
                f"lists a subassembly's lines again for each use. Keep each line once. If they add up, {_ignore(raw)}.",
            )
        elif _DEPTH.search(words) and not either and split.height:
            split = split.filter(pl.col("process") == split["process"][0])
            raw.error(
                "added_rows",
                f"{raw.label} row {split[ROW][0]}: the rows for {quoted(split['process'][0])} differ in the column "
                f"{with_values(name, split['cell'])}, so they seem to hold the parts of its parts too. Give each line "
                f"its direct parent, and the quantity for one of that. If it takes them all itself, {_ignore(raw)}.",
            )
        elif (either or dated) and split.height:
            # Lines that were added to a bill on different days are usual, and all hold.
            doubtful = bool(either) or rows.select(differs.over(key).any()).item()
            split = split.filter(pl.col("process") == split["process"][0])
            (raw.error if doubtful else raw.warn)(
                "added_rows",
                f"{raw.label} row {split[ROW][0]}: the rows for {quoted(split['process'][0])} differ in the column "
                f"{with_values(name, split['cell'])}, but each unit would need them all. To keep one set, "
                f"{how_to_choose(raw, name)}. To let the plan choose, give each set its own process. "
                f"If all are needed, {_ignore(raw)}.",
            )
            if not doubtful:
                _reported(raw, name)
                continue
        else:
            continue
        _reported(raw, name)
        return True
    return False


def _repeat(raw: RawTable, repeated: pl.DataFrame, key: list[str]) -> str:
    first = repeated.join(repeated.head(1), on=key, how="semi", nulls_equal=True, maintain_order="left")
    process, part = (quoted(first[name][0]) for name in key[:2])
    return f"{raw.label} row {listed(first[ROW])}: {process} lists {part} more than once"


def _telling(raw: RawTable, key: list[str]) -> list[str]:
    """The unused columns that differ between rows of one key."""
    differs = (pl.col("cell").n_unique() > 1).over(key).any()
    return [name for name in raw.unused.columns[1:] if _cells(raw, name, key).select(differs).item()]


def _check_copies(raw: RawTable, owner: list[str], key: list[str]) -> bool:
    """Gives whether a process has its whole bill twice, which no heading needs to show."""
    rows = raw.frame.with_columns(times=pl.len().over(key))
    copied = rows.filter(((pl.col("times") > 1) & (pl.col("times") < pl.len())).all().over(owner))
    if copied.is_empty():
        return False
    telling = _telling(raw, key)
    open_ = [name for name in telling if name not in raw.spoken_of]
    if telling and not open_:
        return False
    remedy = "Keep each line once, with all that one unit needs."
    if open_:
        name = min(open_, key=lambda name: raw.unused[name].n_unique())
        remedy = (
            f"They differ in the column {with_values(name, raw.unused[name])}. To keep one set, "
            f"{how_to_choose(raw, name)}. If they add up, {_ignore(raw)}."
        )
    raw.error("added_rows", f"{_repeat(raw, copied, key)}, as it does each of its lines. {remedy}")
    return True


def _add_lines(raw: RawTable, key: list[str]) -> None:
    """A key with a blank or a negative figure is left as it is, for the checks to report."""
    amounts = [name for name in _SUMMED[raw.table.name] if name in raw.frame]
    needed = [name for name in raw.frame.columns if name in raw.table.names and raw.table[name].required]
    sound = pl.all_horizontal(pl.col(needed).is_not_null(), *(pl.col(name).fill_null(0) >= 0 for name in amounts))
    rows = raw.frame.with_columns(
        adds=(sound.all() & (pl.len() > 1)).over(key), first=pl.struct(key).is_first_distinct()
    )
    if not rows["adds"].any():
        return
    telling = _telling(raw, key)
    open_ = [name for name in telling if name not in raw.spoken_of]
    if open_ or not telling:
        others = rows.filter("adds", "first").height - 1
        more = f", as for {counted(others, 'other pair')}" if others else ""
        remedy = "To confirm the sum, write it on one row. If it is one row twice, delete one."
        if open_:
            name = min(open_, key=lambda name: raw.unused[name].n_unique())
            _reported(raw, name)
            remedy = (
                f"They differ in the column {with_values(name, raw.unused[name])}. To keep only some, "
                f"{how_to_choose(raw, name)}. To confirm the sum, {_ignore(raw)}."
            )
        raw.warn("added_rows", f"{_repeat(raw, rows.filter('adds'), key)}. The rows are added{more}. {remedy}")
    sums = {name: pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()).over(key) for name in amounts}
    rows = rows.with_columns(pl.when("adds").then(total).otherwise(name).alias(name) for name, total in sums.items())
    raw.account.merged = rows.filter("adds", ~pl.col("first"))[ROW]
    raw.frame = rows.filter(~pl.col("adds") | pl.col("first")).drop("adds", "first")
