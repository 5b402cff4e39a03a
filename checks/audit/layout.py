"""What the result tables must look like before they can be replayed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import polars as pl

from rollplan.checks.audit.replay import KINDS, Replay
from rollplan.checks.audit.verdict import Verdict
from rollplan.checks.rates import CELL, LANE, PROCESS
from rollplan.checks.wording import listed
from rollplan.data.tables.project import Inputs

_KEYS = {
    "shipments": ["period", *LANE, "product"],
    "inventory": ["period", *CELL],
    "production": ["period", *PROCESS],
    "priorities": ["period", *CELL, "priority"],
    "buffers": ["period", *CELL],
    "error_shapes": ["shape", "error"],
    "kpis": ["period"],
    "solves": ["period", "status"],
    "replenishment": ["family", "product"],
}
_VALUES = {
    "shipments": ["quantity", "arrives"],
    "inventory": ["stock", "backlog", "lost", "served"],
    "production": ["quantity", "ready"],
    "priorities": ["demand", "backlog", "lost"],
    "buffers": ["stock", "demand", "exposure", "bias", "deviation", "shape", "expected_shortage", "expected_fill_rate"],
    "error_shapes": ["error", "probability"],
    "kpis": ["total_cost", *KINDS, "fill_rate", "expected_fill_rate"],
    "solves": ["objective", "bound", "gap", "shortage", "shortage_bound", "unfrozen"],
    "replenishment": ["multiple", "order_quantity", "cycle", "trips", "vehicles", "family_cost"],
}
_ITEMISED = {
    "movements": (
        "inventory",
        ["period", *CELL, "opening", "demand", "on_time", "supply", "made", "consumed", "arrived", "shipped"],
    ),
    "plan_costs": ("plan_costs", ["period", "kind", "cost"]),
    "run_costs": ("production", ["period", "cost"]),
}
"""What a published plan has beyond a what-if case, with the table that it comes from."""
_MAY_BE_ABSENT = ("expected_fill_rate", "unfrozen")
_MAY_BE_BLANK = ("mode", "priority", "trips", "vehicles", "bound", "gap", "shortage_bound", *_MAY_BE_ABSENT)


def tables(inputs: Inputs, results: Mapping[str, pl.DataFrame | pl.LazyFrame]) -> dict[str, pl.LazyFrame]:
    """The audited columns. A table that is left out has no rows, and a plan may leave out `_MAY_BE_ABSENT`."""
    audited = {}
    for name, key in _KEYS.items():
        types: dict[str, pl.DataType] = dict.fromkeys(key, pl.String()) | dict.fromkeys(_VALUES[name], pl.Float64())
        others = dict.fromkeys(("period", "arrives", "ready"), inputs.calendar.dtype)
        others |= dict.fromkeys(("priority", "exposure", "shape"), pl.Int64())
        types |= {column: dtype for column, dtype in others.items() if column in types}
        rows = results[name].lazy() if name in results else pl.LazyFrame(schema=types)
        if name in ("kpis", "solves"):
            rows = rows.with_columns(**{each: None for each in _MAY_BE_ABSENT if each not in rows.collect_schema()})
        audited[name] = rows.select(pl.col(column).cast(dtype) for column, dtype in types.items())
    if "plan_costs" in results:
        audited |= {name: results[table].lazy().select(columns) for name, (table, columns) in _ITEMISED.items()}
    return audited


def verdicts(inputs: Inputs, results: Mapping[str, pl.LazyFrame]) -> Iterator[Verdict]:
    blanks = [
        {"table": _ITEMISED[name][0] if name in _ITEMISED else name, "column": column, "count": count}
        for name, rows in results.items()
        for column, count in _blanks(rows).row(0, named=True).items()
        if count
    ]
    yield Verdict(
        "complete",
        "results",
        "every cell has a finite value",
        pl.DataFrame(blanks),
        lambda row: f"{row['table']}.{row['column']} is blank or not finite on {row['count']:,} rows",
    )
    committed = [inputs.calendar.period(position) for position in range(inputs.start, inputs.stop)]
    faults = []
    for name in ("shipments", "inventory", "production", "priorities", "buffers", "kpis", "solves"):
        found = set(results[name].select(pl.col("period").unique().drop_nulls()).collect()["period"])
        if strays := sorted(found.difference(committed)):
            faults.append(f"{name} has rows for {listed([str(period) for period in strays])}, outside the plan")
        due = {"kpis": committed, "solves": committed[:1]}.get(name, [])
        if missing := [str(period) for period in due if period not in found]:
            faults.append(f"{name} has no row for {listed(missing)}")
    claim = "they cover the committed periods, and no others"
    yield Verdict("periods", "results", claim, pl.DataFrame({"fault": faults}), lambda row: str(row["fault"]))


def _blanks(rows: pl.LazyFrame) -> pl.DataFrame:
    def blank(name: str, dtype: pl.DataType) -> pl.Expr:
        return ~pl.col(name).is_finite().fill_null(False) if dtype.is_float() else pl.col(name).is_null()

    columns = rows.collect_schema().items()
    counts = rows.select(blank(name, dtype).sum() for name, dtype in columns if name not in _MAY_BE_BLANK)
    return counts.collect(engine="streaming")


def unique(replay: Replay) -> Verdict:
    repeated = []
    for name, rows in replay.results.items():
        if rows.select(pl.struct(_KEYS[name]).hash().n_unique()).item() < len(rows):
            twice = rows.group_by(_KEYS[name]).len().filter(pl.col("len") > 1)
            repeated += twice.select("period", table=pl.lit(name)).to_dicts()
    return Verdict(
        "one row each",
        "results",
        "no key has two rows",
        pl.DataFrame(repeated),
        lambda row: f"{row['table']} has two rows with one key",
    )
