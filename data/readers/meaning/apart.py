"""Columns that are not read, and what they hide: two versions of a forecast, batches of stock, shifts of a line."""

from __future__ import annotations

import re

import polars as pl

from rollplan.data.readers.formats.grid import as_shown
from rollplan.data.readers.meaning.capacity import summed_over
from rollplan.data.readers.meaning.placing import FIRST, SPAN
from rollplan.data.readers.meaning.validity import FROM, TO
from rollplan.data.readers.messages import SHOWN, listed, quoted
from rollplan.data.readers.raw import RawTable
from rollplan.data.tables.project import ROW

_APART = "told apart"
_SAMPLE = 500_000
"""Rows with a shared key that are searched for what tells them apart."""
_STATE = re.compile(
    r"(?i)stat(us|e)\b|version|scenario|key.?figure|closed|cancel|delet|blocked|\b(in)?active\b|obsolete"
)
_SNAPSHOT = re.compile(
    r"(?i)((stock|count|snapshot|inventory|report|posting)[ _]?)?(date|period|month|week|day)|as.?of.*"
)


def tell_apart(raw: RawTable) -> None:
    """Adds up the capacity over these columns, and says what was done with each."""
    key = [name for name in raw.table.identity if name in raw.frame]
    telling: list[str] = []
    if raw.unused.width > 1 and key:
        if raw.table.counts_goods:
            telling = _tell_quantities(raw, key)
        elif "capacity" in raw.frame:
            telling = _add_capacities(raw, key + [name for name in (FIRST, SPAN, FROM, TO) if name in raw.frame])
    untold = [name for name in raw.unreported if name not in telling]
    for name in untold:
        if name in raw.disagreements:
            raw.warn("other_column", raw.disagreements[name])
    _warn_unused(raw, [name for name in untold if name not in raw.others])


def _tell_quantities(raw: RawTable, key: list[str]) -> list[str]:
    shared = _sharing(raw, raw.frame.filter(pl.col("quantity") != 0), key)
    telling = _telling(shared)
    if raw.table.name == "stock":
        _check_snapshots(raw, telling, shared)
    if said := [name for name in telling if name in raw.unreported]:
        _warn_added(raw, said, shared, "quantities", f"list the column in ignore under [columns.{raw.table.name}]")
    return telling


def _add_capacities(raw: RawTable, key: list[str]) -> list[str]:
    shared = _sharing(raw, raw.frame.drop_nulls("capacity"), key)
    telling = _telling(shared)
    _warn_replaced(raw)
    if telling:
        raw.frame = _with_apart(raw)
        summed_over(raw, key, [_APART])
        # Equal capacities on two rows would count once if it were not for the column, so `ignore` does not hide this.
        if not set(telling) & set(raw.chosen_by):
            _warn_added(raw, telling, shared, "capacities", "list every value")
    return telling


def _telling(shared: pl.DataFrame) -> list[str]:
    """The columns that differ within a key: a status first, and then those with few values."""
    names = [name for name in shared.columns if name not in (ROW, _APART) and _differs(shared, name)]
    return sorted(names, key=lambda name: (not _STATE.search(name), shared[name].n_unique()))


def add_stock(raw: RawTable) -> None:
    """Each site and product gets one row with its sum, unless some of its rows are alike in every column."""
    if raw.table.name != "stock" or "quantity" not in raw.frame:
        return
    key, numbers = list(raw.table.key), raw.columns("number")
    rows = _with_apart(raw).with_columns(counts=pl.any_horizontal(pl.col(numbers) != 0).fill_null(False))
    distinct = pl.col(_APART).filter("counts").n_unique() == pl.col("counts").sum()
    adds = (distinct & pl.col("quantity").is_not_null().all()).over(key) | pl.col(ROW).is_in(raw.strays.implode())
    rows = rows.with_columns(adds=adds & (pl.len().over(key) > 1), first=pl.struct(key).is_first_distinct())
    if not rows["adds"].any():
        return
    total = (pl.when(~pl.col("adds")).then(n).when("first").then(pl.col(n).sum().over(key)).alias(n) for n in numbers)
    rows = rows.with_columns(total)
    raw.account.merged = rows.filter("adds", ~pl.col("first"))[ROW]
    raw.frame = rows.filter(~pl.col("adds") | pl.col("first")).select(raw.frame.columns)


def _with_apart(raw: RawTable) -> pl.DataFrame:
    if raw.unused.width < 2:
        return raw.frame.with_columns(pl.lit(0).alias(_APART))
    cells = as_shown(pl.exclude(ROW))
    marks = raw.unused.select(ROW, pl.struct(cells).hash().alias(_APART))
    return raw.frame.join(marks, on=ROW, how="left", maintain_order="left")


def _sharing(raw: RawTable, rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """The unused cells of the rows that share their key with another, with that key as `_APART`."""
    shared = rows.select(ROW, pl.struct(key).hash().alias(_APART)).filter(pl.col(_APART).is_duplicated())
    shared = shared.filter(pl.col(_APART) % (1 + shared.height // _SAMPLE) == 0)
    shared = shared.join(raw.unused, on=ROW, maintain_order="left")
    return shared.with_columns(as_shown(pl.exclude(ROW, _APART)))


def _differs(shared: pl.DataFrame, name: str) -> bool:
    return pl.DataFrame({"key": shared[_APART], "cell": shared[name]}).n_unique() > shared[_APART].n_unique()


def _values(cells: pl.Series) -> list[str]:
    """The first few, and one more if there are more."""
    distinct = as_shown(cells.unique()).unique()
    return distinct.bottom_k(SHOWN + 1).sort().to_list()


def with_values(name: str, cells: pl.Series) -> str:
    values = _values(cells)
    return f"{quoted(name)} ({listed(map(quoted, values[:SHOWN]))}{' and others' * (len(values) > SHOWN)})"


def how_to_choose(raw: RawTable, name: str) -> str:
    heading = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)
    return f'write {heading} = "the value", or a list of values, under [rows.{raw.table.name}] in rollplan.toml'


def _warn_added(raw: RawTable, names: list[str], shared: pl.DataFrame, what: str, confirm: str) -> None:
    columns = listed([with_values(name, shared[name]) for name in names], 3)
    raw.warn(
        "added_rows",
        f"{raw.label}: rows of one key, such as row {shared[ROW][0]}, differ in the column {columns}. Their {what} are "
        f"added. To keep only some, {how_to_choose(raw, names[0])}. To confirm the sum, {confirm}.",
    )


def _warn_replaced(raw: RawTable) -> None:
    """A late shift that is added for one week takes the place of the early one, which has a row for all weeks."""
    owner = [name for name in raw.table.key if name in raw.frame and name != "period"]
    times = [name for name in ("period", FROM, TO) if name in raw.frame]
    names = [name for name in raw.unused.columns if name in (*raw.unreported, *raw.chosen_by)]
    if not (times and names):
        return
    always = pl.col("period").is_null() if "period" in times else pl.lit(True)
    rows = raw.frame.drop_nulls("capacity").select(
        ROW, owner=pl.struct(owner).hash(), time=pl.struct(times).hash(), always=always
    )
    rows = rows.filter(pl.col("always").any().over("owner"))
    for name in names:
        cells = as_shown(raw.unused[name])
        named = rows.join(pl.DataFrame({ROW: raw.unused[ROW], "cell": cells}), on=ROW).filter(pl.col("cell") != "")
        standing = pl.col("always").any().over("owner", "cell")
        named = named.with_columns(standing=standing, all=pl.col("cell").filter("always").n_unique().over("owner"))
        lacking = pl.col("cell").filter("standing").n_unique() < pl.col("all").first()
        named = named.with_columns(lacking=lacking.over("owner", "time"))
        if (partial := named.filter(pl.col("lacking").any().over("owner"))).height:
            raw.warn(
                "added_rows",
                f"{raw.label} row {listed(partial[ROW].unique().sort())}: these differ in the column "
                f"{with_values(name, partial['cell'])}, and in their dates. Where they overlap, one capacity takes the "
                "place of the other. If they add up, give each a row for the same dates.",
            )


def _check_snapshots(raw: RawTable, telling: list[str], shared: pl.DataFrame) -> None:
    """The counts of two days are not two batches."""
    for name in telling:
        if _SNAPSHOT.fullmatch(name) and name in raw.unreported:
            raw.error(
                "added_rows",
                f"{raw.label} row {shared[ROW][0]}: rows for one site and product differ in the column "
                f"{with_values(name, shared[name])}. If those are counts of different days, "
                f"{how_to_choose(raw, name)}. If they are batches that add up, list the column in ignore under "
                "[columns.stock].",
            )


def _warn_unused(raw: RawTable, names: list[str]) -> None:
    states = [name for name in names if _STATE.search(name) and len(_values(raw.unused[name])) > 1]
    for name in states:
        raw.warn(
            "unused_column",
            f"{raw.label}: every row is read, whatever its {with_values(name, raw.unused[name])}. To keep only some, "
            f"{how_to_choose(raw, name)}. To hide this warning, list the column in ignore under "
            f"[columns.{raw.table.name}].",
        )
    if plain := [quoted(name) for name in names if name not in states]:
        raw.warn(
            "unused_column",
            f"{raw.label}: not used: column {listed(plain, 20)}. "
            f"To read one, map it under [columns.{raw.table.name}]; to hide this warning, list it there in ignore.",
        )
