"""From the rows of the last published plan to tonight's numbers."""

from __future__ import annotations

import numpy as np
import polars as pl

from rollplan.data.arrays.coded import LANE, PROCESS, Coded, floats, ints
from rollplan.data.tables.project import Inputs
from rollplan.models.arrays import Amounts, summed
from rollplan.models.change import LastPlan

_DOMAINS = {"origin": "site", "destination": "site"}


def last_plan_of(inputs: Inputs, coded: Coded) -> LastPlan | None:
    last, calendar = inputs.last, inputs.calendar
    if last is None:
        return None
    periods = range(max(inputs.start, calendar.position(last.first)), calendar.position(last.last) + 1)
    gone = np.zeros(calendar.size)

    def numbered(name: str) -> pl.Expr:
        names = coded.names[_DOMAINS.get(name, name)]
        number = pl.col(name).cast(pl.Enum(names), strict=False).to_physical().cast(pl.Int64)
        return pl.when(pl.col(name).is_null()).then(0).otherwise(number).alias(name)  # a blank mode comes first

    def amounts(rows: pl.DataFrame, owners: pl.DataFrame, key: list[str], product: pl.Expr, products: int) -> Amounts:
        found = (
            rows.lazy()
            .select(*map(numbered, key), "quantity", product=product, period=calendar.positions(pl.col("period")))
            .filter(pl.col("period").is_between(periods.start, calendar.size - 1))
            .join(owners.with_row_index("owner").lazy(), on=key, how="left")
            .select("period", "quantity", cell=pl.col("owner").cast(pl.Int64) * products + pl.col("product"))
            .sort("period", "cell")
            .collect()
        )
        lost, found = found.filter(pl.col("cell").is_null()), found.drop_nulls("cell")
        gone[:] += summed(floats(lost["quantity"]), ints(lost["period"]), calendar.size)
        return Amounts((len(owners), products), ints(found["period"]), ints(found["cell"]), floats(found["quantity"]))

    loads = amounts(last.shipments, coded.lanes, LANE, numbered("product"), coded.sizes["product"])
    runs = amounts(last.production, coded.jobs, PROCESS, pl.lit(0), 1)
    return LastPlan(periods, loads, runs, gone, last.is_repeated)
