"""The settings of a run."""

from __future__ import annotations

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    policy: Literal["two-stage", "myopic", "lookahead", "lot-sizing", "co-product"] = Field(
        "two-stage", description="How to plan"
    )
    start: int | date | str | None = Field(None, description="The first period to plan, or `today`")
    periods: int | None = Field(None, ge=1, description="How many periods to commit. Later ones still inform the plan")
    window: int | None = Field(None, ge=1, description="How many periods `lookahead` solves together")
    opening: Literal["stock", "previous"] = Field(
        "stock", description="Open with the `stock` table, or with what the last published plan left"
    )
    period_length: Literal["day", "week", "month"] | None = Field(
        None, description="When set, dates inside a period are summed into it"
    )
    whole_units: bool = Field(True, description="Shipments and production are whole numbers")
    on_shortage: Literal["backlog", "lost", "fail"] = Field("backlog", description="What becomes of unmet demand")
    service: Literal["first", "economic"] = Field(
        "first", description="Least shortage and then least cost, or weigh `shortage_cost` alone"
    )
    closing_stock: Literal["free", "zero"] = Field(
        "free", description="`zero` empties every site at the calendar's end"
    )
    inventory_weight: float = Field(0.5, ge=0, le=1, description="How `myopic` weighs inventory against transport")
    engine: Literal["tuned", "pyomo"] = Field("tuned", description="Arrays for HiGHS, or the Pyomo models")
    solver: str = Field("highs", description="With the `pyomo` engine, any solver that Pyomo knows")
    gap: float = Field(0.0001, ge=0, lt=1, description="The proven relative gap at which a solve may stop")
    time_limit: float = Field(600, gt=0, description="Seconds per solve. The best plan so far is kept")
    keep_runs: int = Field(30, ge=1, description="Runs kept whole in the warehouse")
    date_format: str | None = Field(None, description="How to read ambiguous dates, such as `%d/%m/%Y`")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark of ambiguous numbers")
