"""Returns and corrections: a negative quantity comes off the other rows of its key."""

from __future__ import annotations

import polars as pl

from rollplan.data.readers.messages import SHOWN, quoted
from rollplan.data.readers.raw import OWED, RawTable
from rollplan.data.tables.account import Entry
from rollplan.data.tables.calendar import Period
from rollplan.data.tables.figures import amount, counted, number
from rollplan.data.tables.inputs import FIRM, PAST
from rollplan.data.tables.project import ROW
from rollplan.data.tables.settings import Settings

_QUANTITY = pl.col("quantity")
_DUST = 1e-9


def net_off(raw: RawTable, start: Period, settings: Settings) -> None:
    if not raw.table.counts_goods or "quantity" not in raw.frame:
        return
    if not (raw.frame["quantity"] < 0).any():
        return
    key = [pl.col(name) for name in raw.table.identity if name in raw.frame and name != "period"]
    harmless = pl.lit(False)
    if "period" in raw.frame:
        key.append(pl.col("period"))
        if raw.table.name in PAST:
            harmless = pl.col("made" if "made" in raw.frame else "period") >= start
        elif raw.table.name not in FIRM:
            past = pl.col("period") < start
            # What is overdue becomes one figure. History is not planned, whatever its sign.
            if settings.overdue == "keep":
                key[-1] = pl.when(~past).then("period")
            else:
                harmless = past & ~(pl.col(OWED).fill_null(False) if OWED in raw.frame else pl.lit(False))
    rows = raw.frame.with_columns(key=pl.struct(key).rank("dense"))
    gained, lost = _QUANTITY.clip(lower_bound=0), -_QUANTITY.clip(upper_bound=0)
    rows = rows.with_columns(gained=gained.sum().over("key"), lost=lost.sum().over("key"))
    below = pl.col("lost") > pl.col("gained") * (1 + _DUST)
    faults = rows.filter(below, _QUANTITY < 0, ~harmless).unique("key", keep="first", maintain_order=True)
    # A row that could not be read may be the very one that the return comes off.
    if not any(finding.blocks for finding in raw.findings):
        _report(raw, faults.with_columns(net=pl.col("gained") - pl.col("lost")), settings.negatives)
    # Rows at the price of a reversal give way first, and then the oldest. Each keeps its own price.
    reversed_ = (_QUANTITY < 0).any().over("key", "unit_cost") if "unit_cost" in rows else pl.lit(True)
    rows = rows.with_columns(turn=pl.int_range(pl.len()) + pl.when(reversed_).then(0).otherwise(pl.len()))
    left = (gained.cum_sum().over("key", order_by="turn") - pl.col("lost")).round_sig_figs(14).clip(0, gained)
    # A row of 0 stays: it is a source that is empty tonight.
    raw.account.left_out.append(
        Entry("the net is below 0", rows[ROW].clear(), float(rows.filter(below)["quantity"].sum()))
    )
    netted = pl.when((pl.col("lost") > 0) & _QUANTITY.is_not_null()).then(left).otherwise(_QUANTITY)
    raw.frame = rows.with_columns(quantity=netted).drop("key", "gained", "lost", "turn")


def _report(raw: RawTable, faults: pl.DataFrame, negatives: str) -> None:
    def found(row: pl.DataFrame) -> str:
        product = quoted(row["process" if "process" in row else "product"][0])
        product += f" at {quoted(row['site'][0])}" if "site" in row else ""
        if "priority" in row:
            product += " with no priority" if row["priority"][0] is None else f" with priority {row['priority'][0]}"
        when = f" in period {row['period'][0]}" if "period" in row else ""
        return f"{raw.place(row, 'quantity')}: {product} nets to {number(row['net'][0])}{when}."

    stray = pl.col(ROW).is_in(raw.strays.implode())
    zeroed = faults if negatives == "zero" else faults.filter(stray)
    if zeroed.height:
        more = f", as are {counted(zeroed.height - 1, 'other')}: {amount(float(zeroed['net'].sum()))} in all"
        raw.warn("bounds", f"{found(zeroed)} It is taken as 0{more if zeroed.height > 1 else ''}.")
    refused = faults.clear() if negatives == "zero" else faults.filter(~stray)
    for row in refused.head(SHOWN).iter_slices(1):
        raw.error("bounds", f'{found(row)} Correct it, or set negatives = "zero" to take a net below 0 as 0.')
    if refused.height > SHOWN:
        raw.error("bounds", f"{raw.label}, quantity: and {refused.height - SHOWN:,} more like these.")
