"""The two readings of a column of numbers: with a decimal point, and with a decimal comma."""

from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from rollplan.data.readers.cells.units import DURATION, MONEY, UNIT
from rollplan.data.readers.formats.grid import MARKS, NUMBER, PADDING, as_text
from rollplan.data.tables.declaration import Column

POINT, COMMA = ".", ","
OTHER = {POINT: COMMA, COMMA: POINT}

_LOOKALIKES = {
    **{chr(0xFF10 + digit): str(digit) for digit in range(10)},
    **dict.fromkeys("−–—－", "-"),
    **dict.fromkeys("\xa0\u202f\u2009\u2007’'", " "),
    "．": ".",
    "，": ",",
    "％": "%",
}
_DRESSED = (
    rf"(?i)^(?<lead>[-+(]?) *(?<before>{MONEY})? *(?<sign>[-+(]?) *"
    r"(?<digits>[0-9.,][0-9., ]*?)(?<exponent>e[-+]?[0-9]+)?"
    rf" *(?<trail>[-)]?) *(?<after>{{}}|%)? *(?<end>[-)]?)$"
)
_DASH = rf"(?i)^(?:{MONEY})? *- *(?:{MONEY})?$"
_NULL = ["", "NULL", "null", r"\N"]
_GROUPED = r"^[-+]?[1-9][0-9]{0,2}\.[0-9]{3}$"


@dataclass(frozen=True)
class Readings:
    cells: pl.DataFrame
    """Per distinct `cell`: its value under `POINT` and under `COMMA` (null if it has none), `unit`, and `blank`."""

    def only(self, mark: str) -> pl.Series:
        """The cells that are numbers under this mark alone."""
        return self.cells.filter(pl.col(mark).is_not_null(), pl.col(OTHER[mark]).is_null())["cell"]

    @property
    def ambiguous(self) -> pl.DataFrame:
        """Such as 1.090."""
        return self.cells.filter(pl.col(POINT) != pl.col(COMMA))


def plain_numbers(cells: pl.Series) -> tuple[pl.Series, bool] | None:
    """The values of a column that a program wrote, and whether it shows a decimal point. None for any other."""
    if cells.dtype != pl.String:
        return (cells.cast(pl.Float64), False) if cells.dtype.is_numeric() else None
    values = cells.cast(pl.Float64, strict=False)
    if values.null_count() > cells.null_count():
        return None
    pointed = cells.filter(cells.str.contains(POINT, literal=True))
    if pointed.is_empty():
        return values, False
    grouped = pointed.head(1_000).str.contains(_GROUPED)
    return (values, True) if convincing(len(grouped) - int(grouped.sum()), int(grouped.sum())) else None


def convincing(clear: int, ambiguous: int) -> bool:
    """Whether a column's own cells settle its mark. One 3.5 among many such as 1.090 may be a slip."""
    return clear >= min(ambiguous, 10)


def read_numbers(cells: pl.Series, column: Column) -> Readings:
    text = pl.col("cell").str.strip_chars(PADDING + MARKS).str.replace_many(_LOOKALIKES)
    # "12,-" is a round price, and ="12" keeps Excel from changing a value.
    text = text.str.replace(r"([0-9])[.,]-+( ?\D*)$", "${1}${2}").str.replace(r'^="(.*)"$', "${1}").str.strip_chars()
    frame = cells.unique().drop_nulls().to_frame("cell").with_columns(text=text)
    dressed = _DRESSED.replace("{}", DURATION if column.duration else UNIT)
    bare = frame["text"].str.contains(r"^[0-9.,]+$")
    parts = pl.concat(
        [
            frame.filter(bare).with_columns(digits="text"),
            frame.filter(~bare).with_columns(parts=pl.col("text").str.extract_groups(dressed)).unnest("parts"),
        ],
        how="diagonal",
    )
    signs = pl.concat_str("lead", "sign", "trail", "end", ignore_nulls=True)
    sign = signs.replace_strict({"": 1.0, "+": 1.0, "-": -1.0, "()": -1.0}, default=None, return_dtype=pl.Float64)
    percent = pl.col("after").eq_missing("%")
    # Only a rate can be a percentage: a discount is money per unit, and 5% must not pass for 0.05.
    scale = pl.when(~percent).then(1.0).otherwise(100.0 if column.name == "carrying_rate" else None)
    native = pl.col("cell").str.contains(NUMBER, literal=True)
    # The accounting format shows 0 as a dash. Where a blank price means "not on offer", a dash might mean either.
    zero = column.name in ("quantity", "capacity", "multiple") or column.default == 0
    dash = pl.when(pl.col("text").str.contains(_DASH) & zero).then(0.0)
    parts = parts.with_columns(pl.coalesce(_value(mark) * sign / scale, dash).alias(mark) for mark in OTHER)
    return Readings(
        parts.select(
            "cell",
            POINT,
            pl.when(native).then(POINT).otherwise(COMMA).alias(COMMA),
            unit=pl.when(~percent).then(pl.coalesce("before", "after")),
            # A pivot table has a word for a blank label.
            blank=pl.col("text").is_in(_NULL + ["(blank)"] * (column.name == "priority")),
        )
    )


def sum_of(cells: pl.Series, column: Column, mark: str | None) -> float | None:
    """Of cells that are not planned, and so need not be sound. None if none of them is a number."""
    if cells.dtype.is_numeric():
        values = cells.cast(pl.Float64)
    else:
        cells = as_text(cells)
        readings = read_numbers(cells, column)
        mark = mark or (COMMA if len(readings.only(COMMA)) > len(readings.only(POINT)) else POINT)
        either = readings.cells[mark].fill_null(readings.cells[OTHER[mark]])
        values = cells.replace_strict(readings.cells["cell"], either, default=None, return_dtype=pl.Float64)
    values = values.cast(pl.Float64).filter(values.cast(pl.Float64).is_finite())
    return float(values.sum()) if len(values) else None


def _value(mark: str) -> pl.Expr:
    group = f"[{OTHER[mark]} ]"
    # Indian grouping is by twos above the first thousand.
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}}"
    if mark == COMMA:
        whole = whole.rpartition("|")[0]
    digits = pl.col("digits")
    bare = digits.str.replace_many([OTHER[mark], " ", mark], ["", "", POINT])
    number = pl.concat_str(bare, "exponent", ignore_nulls=True).cast(pl.Float64, strict=False)
    # Nobody groups the digits of 1.234E+03.
    ungrouped = pl.col("exponent").is_null() | ~digits.str.contains(group)
    return pl.when(digits.str.contains(f"^({whole})([{mark}][0-9]*)?$") & ungrouped).then(number)
