"""A number has a unit. Times become periods, and money and goods must each be counted in one way throughout."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import polars as pl

from rollplan.data.readers.cells import units
from rollplan.data.readers.formats.grid import NUMBER, as_shown, as_text, shown
from rollplan.data.readers.meaning.placing import SPAN
from rollplan.data.readers.messages import SHOWN, quoted
from rollplan.data.readers.raw import RawTable, unit_of
from rollplan.data.tables.calendar import MEAN_DAYS
from rollplan.data.tables.declaration import how_to_write
from rollplan.data.tables.figures import number
from rollplan.data.tables.project import ROW

_SAY_LENGTH = 'Set period_length = "day", "week" or "month" to say how long a period is'


def convert_cells(raw: RawTable, length: str | None) -> bool:
    """Prices become per unit, and durations periods. Gives whether any needed the period's length."""
    _per_unit(raw)
    if "priority" in raw.frame:
        _rank(raw)
    needed = [_duration(raw, column, length) for column in raw.columns("whole") if raw.table[column].duration]
    return any(needed)


def convert_rates(raw: RawTable, length: str | None) -> bool:
    """Once the rows are on their periods. Gives whether any needed the period's length."""
    needed = [_rate(raw, column, length) for column in raw.columns("number")]
    return any(needed)


def _beside(qualifier: str) -> pl.Expr:
    return as_shown(pl.col(qualifier)).replace(["", "-", "NULL"], None)


def _per_unit(raw: RawTable) -> None:
    """An ERP system quotes small parts by the hundred or the thousand."""
    if "price_unit" not in raw.frame or "unit_cost" not in raw.frame:
        return
    cells = raw.frame["price_unit"].unique().drop_nulls()
    read = [_price_unit(shown(cell), raw.marks.get("unit_cost"), NUMBER in cell) for cell in as_text(cells)]
    unread = cells.filter(pl.Series([found is None for found in read], dtype=pl.Boolean))
    raw.reject("number", "price_unit", unread, "is unclear. Write how many units the price is for, as in 1000.")
    counts, measures = ([found[at] if found else None for found in read] for at in (0, 1))
    per = pl.col("price_unit").replace_strict(cells, pl.Series(counts, dtype=pl.Float64), default=None)
    measure = pl.col("price_unit").replace_strict(cells, pl.Series(measures, dtype=pl.String), default=None)
    if len(cells):
        raw.frame = raw.frame.with_columns(unit_cost=pl.col("unit_cost") / per.fill_null(1), price_unit=measure)


def _price_unit(text: str, mark: str | None, native: bool) -> tuple[float, str | None] | None:
    """How many, and of what. 1.000 is one or a thousand, as the decimal mark of the prices says."""
    found = re.fullmatch(r"(?i)(?:per )?(?:(\d+)(?:([., ])(0+))?)? ?(\D*)", "" if text in ("-", "NULL") else text)
    if not found or (found[4] and not units.is_measure(found[4])):
        return None
    count = float(found[1] or 1) or 1.0
    if found[3] == "000" and not native:
        if mark is None and found[2] != " ":
            return None
        count *= 1 if found[2] == mark else 1_000
    return count, found[4] or None


def _rank(raw: RawTable) -> None:
    ranks = raw.frame["priority"].unique().drop_nulls()
    reason = f"is not a whole number. {how_to_write(raw.table['priority'])}"
    raw.reject("number", "priority", ranks.filter(ranks != ranks.floor()), reason)
    raw.frame = raw.frame.with_columns(pl.col("priority").cast(pl.Int64, strict=False))


def _duration(raw: RawTable, column: str, length: str | None) -> bool:
    value, headed = pl.col(column), units.duration_in(raw.units.get(column, ""))
    written = pl.col(unit_of(column)) if unit_of(column) in raw.frame else pl.lit(None, pl.String)
    if f"{column}_unit" in raw.frame:
        written = written.fill_null(_beside(f"{column}_unit"))
    rows = raw.frame.with_columns(unit=written.fill_null(headed) if headed else written)
    days = {unit: units.days_in(unit.replace("(s)", "")) for unit in rows["unit"].drop_nulls().unique()}
    rows = rows.with_columns(days=pl.col("unit").replace_strict(days, default=None, return_dtype=pl.Float64))
    timed = pl.col("days").is_not_null() & (value != 0)
    fraction = (value != value.floor()) & ~timed
    faults = [(fraction, "is not a whole number of periods. Round it up, or write its unit, as in 10 days.")]
    unknown = [unit for unit in days if not days[unit] and "period" not in unit.lower()]
    faults.append((pl.col("unit").is_in(unknown), "is in an unknown unit. Write days, weeks or months."))
    if needed := bool(rows.select(timed.any()).item()):
        faults.append((pl.col("unit").is_null() & (value != 0), "has no unit, as others here have. Write it."))
        if not length:
            faults.append((timed, f"is a time, but the periods are numbers. {_SAY_LENGTH}."))
        else:
            raw.notes.append(f"{column} is rounded up to {length}s")
    else:
        _check_bare(raw, column, rows.filter(pl.col("unit").is_null(), value > 0), length)
    for test, reason in faults:
        raw.report("number", column, rows.filter(test), reason)
        raw.faulty.append(rows.filter(test)[ROW])
    # One working day is a day, and five are a week.
    elapsed = (
        pl.when(pl.col("days") == units.WORKING_DAY)
        .then((value * pl.col("days")).round())
        .otherwise(value * pl.col("days"))
    )
    periods = (elapsed / MEAN_DAYS[length or "day"]).round(9)
    whole = pl.when(timed).then(periods.abs().ceil() * periods.sign()).otherwise(value).cast(pl.Int64, strict=False)
    raw.frame = raw.frame.with_columns(rows.select(whole.alias(column)))
    return needed


def _check_bare(raw: RawTable, column: str, bare: pl.DataFrame, length: str | None) -> None:
    """An item master counts days, and seldom says so."""
    if raw.table.name == "production" and length in ("week", "month") and raw.headings[column] != column and len(bare):
        raw.warn(
            "unit",
            f"{raw.place(bare, column)}: {number(bare[column][0])} has no unit, and is read as {length}s. "
            'Write the unit in the heading, as in "Lead time (days)".',
        )


def _rate(raw: RawTable, column: str, length: str | None) -> bool:
    rate = units.rate_in(raw.units.get(column, "")) if raw.table[column].accrues else None
    if not rate or rate == length:
        return bool(rate)
    where = f"{raw.label}, {quoted(raw.headings.get(column, column))}"
    if not length:
        raw.warn("unit", f"{where} is per {rate}, so each numbered period is taken for a {rate}. {_SAY_LENGTH}.")
        return True
    factor = MEAN_DAYS[length] / MEAN_DAYS[rate]
    # An amount with a date is shared out by the days of that date.
    dated = column == raw.table.amount and "period" in raw.frame and raw.frame["period"].dtype == pl.Date
    scaled = pl.col("period").is_null() if dated else pl.lit(True)
    given = pl.col(column).is_not_null()
    general = raw.frame.select((scaled & given).any()).item()
    if general:
        raw.notes.append(f"{column} per {rate} is multiplied by {number(factor)}")
    remedy = f"give the {column} per {length}, under a heading that says so."
    spans_days = SPAN in raw.frame and raw.frame.select((given & (pl.col(SPAN) > 1)).any()).item()
    if column == "capacity" and rate == "day" and (general or spans_days):
        raw.warn(
            "unit",
            f"{where} is per day, and a {length} is taken to have {number(factor)} such days. "
            f"If fewer are worked, {remedy}",
        )
    elif column == "capacity" and factor < 1 and raw.table.name != "resources":
        raw.warn("unit", f"{where} is per {rate}, so whole units may waste part of each share: {remedy}")
    before = float(raw.frame[column].sum())
    raw.frame = raw.frame.with_columns(pl.when(scaled).then(pl.col(column) * factor).otherwise(column).alias(column))
    if column == "quantity" and "deviation" in raw.frame:
        deviation = pl.col("deviation")
        raw.frame = raw.frame.with_columns(pl.when(scaled).then(deviation * factor**0.5).otherwise(deviation))
    if column == "quantity" and raw.account.units is not None:
        raw.account.units += float(raw.frame[column].sum()) - before
    return True


def _stated(
    raw: RawTable, column: str, headed: str | None, qualifier: str, *keys: str, cells: bool = True
) -> pl.DataFrame:
    """The first row for each unit that a column's cells, the column beside it or its heading give."""
    said = [_beside(name) for name in (unit_of(column) if cells else "", qualifier) if name in raw.frame]
    said += [pl.lit(headed)] if headed else []
    rows = raw.frame.filter(pl.col(column) != 0) if raw.table[column].kind == "number" and said else raw.frame
    found = [rows.select(*keys, ROW, unit=unit).drop_nulls() for unit in said] if rows.height else []
    empty = pl.DataFrame(schema={**dict.fromkeys(keys, pl.String), ROW: pl.Int64, "unit": pl.String})
    first = pl.concat([empty, *found], how="vertical_relaxed").group_by(*keys, "unit").agg(pl.col(ROW).min())
    heading = raw.headings.get(column, column)
    place = pl.format("{} row {}, {}", pl.lit(raw.label), ROW, pl.lit(column if heading == column else quoted(heading)))
    return first.sort(ROW, "unit").with_columns(place=place, table=pl.lit(raw.table.name))


def check_currencies(tables: Sequence[RawTable]) -> None:
    first: tuple[str, str] | None = None
    possible: frozenset[str] = frozenset()
    for raw in tables:
        for column in raw.columns("number"):
            headed = units.money_in(raw.units.get(column, ""))
            if not raw.table[column].money:
                _check_not_money(raw, column, headed)
                continue
            for sign, place in _stated(raw, column, headed, "currency").select("unit", "place").rows():
                if not units.money_in(sign) and "currency" not in raw.frame:
                    continue
                if first and not possible & units.currencies(sign):
                    raw.error(
                        "unit",
                        f"{place} is in {quoted(sign)}, but {first[1]} is in {quoted(first[0])}. "
                        "Convert all costs to one currency.",
                    )
                    break
                if not first or units.currencies(sign) < possible:
                    first, possible = (sign, place), units.currencies(sign)


def _check_not_money(raw: RawTable, column: str, headed: str | None) -> None:
    stated = _stated(raw, column, headed, "").select("unit", "place").rows()
    if money := [(unit, place) for unit, place in stated if units.money_in(unit)]:
        detail = f"{money[0][1]} is in {quoted(money[0][0])}, but is read as a number of units. Give it in units."
        raw.warn("unit", detail)
    if column != "quantity" and not _is_lot(raw, column) and len({units.measure_key(unit) for unit, _ in stated}) > 1:
        (unit, place), *others = stated
        other = next(each for each in others if units.measure_key(each[0]) != units.measure_key(unit))
        raw.error(
            "unit", f"{other[1]} is in {quoted(other[0])}, but {place} is in {quoted(unit)}. Convert one of them."
        )


def check_resource_units(tables: Sequence[RawTable]) -> None:
    """A routing in minutes and a capacity in hours would be sixty times apart."""
    timed = [
        (raw, heading, unit)
        for raw in tables
        for column in (["capacity"] if raw.table.name == "resources" else ["usage", "setup_usage"])
        if "resource" in raw.frame and (unit := units.clock_in(heading := raw.units.get(column, "")))
    ]
    for raw, heading, unit in timed[1:]:
        if unit != timed[0][2]:
            raw.error(
                "unit",
                f"{raw.label}, {quoted(heading)} is in {unit}, but {timed[0][0].label}, {quoted(timed[0][1])} is in "
                f"{timed[0][2]}. Convert usage, setup_usage and the capacity to one unit, and head them so.",
            )


def _is_lot(raw: RawTable, column: str) -> bool:
    """It is counted in the unit of its row's product, which differs from row to row."""
    return column in ("min_quantity", "multiple") and "product" in raw.frame


def _priced(raw: RawTable, counted: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """A cost per kg counts its products in kg. On a row with no product, it so counts them all."""
    if "product" in raw.frame and {"price_unit", "unit_cost"} <= set(raw.frame.columns):
        yield _stated(raw, "unit_cost", None, "price_unit", "product", cells=False)
    if raw.table.name == "production" and {"product", "capacity"} <= set(raw.frame.columns):
        yield _stated(raw, "capacity", units.measure_in(raw.units["capacity"]), "", "product")
    for column in raw.columns("number"):
        if _is_lot(raw, column):
            yield _stated(raw, column, units.measure_in(raw.units[column]), "", "product")
        if (
            raw.table[column].money
            and "product" in raw.table.names
            and (unit := units.priced_per(raw.units.get(column, "")))
        ):
            if "product" in raw.frame:
                yield _stated(raw, column, unit, "", "product", cells=False)
            elif raw.table["product"].blank_means_all:
                every = counted.select("product").unique(maintain_order=True)
                yield every.join(_stated(raw, column, unit, "", cells=False), how="cross")


def check_product_units(tables: Sequence[RawTable]) -> None:
    counted = {raw.table.name: raw for raw in tables if "unit" in raw.table.names and "product" in raw.frame}
    stated = [
        _stated(raw, column, units.measure_in(raw.units.get(column, "")), "unit", "product")
        for raw in counted.values()
        for column in ("quantity", "backlog", "unit")
        if column in raw.frame and (column != "unit" or "quantity" not in raw.frame)
    ]
    if not stated:
        return
    rows = pl.concat(stated)
    rows = pl.concat([rows, *(prices for raw in tables for prices in _priced(raw, rows))])
    keys = {unit: units.measure_key(unit) for unit in rows["unit"].unique() if not units.money_in(unit)}
    rows = rows.with_columns(key=pl.col("unit").replace_strict(keys, default=None, return_dtype=pl.String)).drop_nulls()
    rows = rows.with_columns(pl.col("key", "unit", "place").first().over("product").name.prefix("first_"))
    others = rows.filter(pl.col("key") != pl.col("first_key")).unique("product", keep="first", maintain_order=True)
    shown = 0
    for row in others.iter_rows(named=True):
        raw = next(raw for raw in tables if raw.table.name == row["table"])
        if row[ROW] not in raw.strays:
            raw.error(
                "unit",
                f"{row['place']} counts {quoted(row['product'])} in {quoted(row['unit'])}, but {row['first_place']} "
                f"in {quoted(row['first_unit'])}. Convert its quantities to one unit.",
            )
            if (shown := shown + 1) == SHOWN:
                break
