"""The settings of a run."""

from __future__ import annotations

import re
from datetime import date, datetime
from numbers import Integral
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_DATE_PARTS = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm": "%b", "mm": "%m", "m": "%m", "dd": "%d", "d": "%d"}


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    policy: Literal["two-stage", "myopic", "lookahead", "lot-sizing", "co-product"] = Field(
        "two-stage", description="How to plan"
    )
    start: int | date | str | None = Field(None, description="The first period to plan, or `today`")
    periods: int | None = Field(None, ge=1, description="How many periods to commit. Later ones still inform the plan")
    window: int | None = Field(None, ge=1, description="How many periods `lookahead` solves together")
    opening: Literal["stock", "previous", "counted"] = Field(
        "stock",
        description="Open with the `stock` table, with what the last published plan left, "
        "or with the `stock` table and the goods that the last plan left on the road",
    )
    overdue: Literal["ignore", "keep", "history"] = Field(
        "ignore",
        description="Rows dated before the start: leave them out with a warning, keep them as owed or still to "
        "arrive, or leave them out in silence",
    )
    period_length: Literal["day", "week", "month"] | None = Field(
        None, description="When set, shorter spans are summed into a period, and longer ones are spread by days"
    )
    week_start: Weekday | None = Field(
        None, description="If not set, the weekday of a demand that has one date a week, or else Monday"
    )
    fiscal_year_start: int | None = Field(
        None, ge=1, le=12, description="The first month of a fiscal year, which is named for the year in which it ends"
    )
    negatives: Literal["error", "zero"] = Field(
        "error", description="Negative rows net off within their period. A net below 0 is an error, or is taken as 0"
    )
    on_drift: Literal["warn", "fail"] = Field(
        "warn", description="Whether inputs that differ sharply from the last published run's block the run"
    )
    whole_units: bool = Field(True, description="Shipments and production are whole numbers")
    on_shortage: Literal["backlog", "lost", "fail"] = Field("backlog", description="What becomes of unmet demand")
    service: Literal["first", "economic"] = Field(
        "first", description="Least shortage and then least cost, or weigh `shortage_cost` alone"
    )
    fair_share: bool = Field(False, description="Spread a shortage evenly, after the least shortage and before cost")
    forecast: Literal["given", "auto"] = Field(
        "given", description="`auto` forecasts `window` periods from `history`. `demand` then holds known orders"
    )
    hedge: bool = Field(False, description="Price the forecast's error, and keep buffers where they save most")
    frozen: int = Field(
        0, ge=0, description="In this many periods, the last published plan's loads and runs stay, as goods allow"
    )
    steady: float = Field(
        0, ge=0, le=1, description="The share of the cost that may be spent on changing the last published plan less"
    )
    closing_stock: Literal["free", "zero"] = Field(
        "free", description="`zero` empties every site at the calendar's end"
    )
    inventory_weight: float = Field(0.5, ge=0, le=1, description="How `myopic` weighs inventory against transport")
    engine: Literal["tuned", "pyomo"] = Field("tuned", description="Arrays for HiGHS, or the Pyomo models")
    solver: str = Field("highs", description="With the `pyomo` engine, any solver that Pyomo knows")
    gap: float = Field(0.0001, ge=0, lt=1, description="The proven relative gap at which a solve may stop")
    time_limit: float = Field(600, gt=0, description="Seconds per solve. The best plan so far is kept")
    keep_runs: int = Field(30, ge=1, description="Runs kept whole in the warehouse, and plans in `plan_history`")
    date_format: str | None = Field(None, description="How to read ambiguous dates, such as `%d/%m/%Y`")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark of ambiguous numbers")
    encoding: str | None = Field(None, description="The code page of text files that are not Unicode, such as `cp1250`")

    @property
    def uncertain(self) -> bool:
        """Whether the tables and columns of uncertain demand are read. If not, such names may mean anything."""
        return self.hedge or self.forecast == "auto"

    @field_validator(
        *("policy", "opening", "overdue", "period_length", "week_start", "negatives", "on_drift", "on_shortage"),
        *("service", "closing_stock", "engine", "forecast"),
        mode="before",
    )
    @classmethod
    def _choice(cls, value: object) -> object:
        return re.sub("[ _]", "-", value.strip().lower()) if isinstance(value, str) else value

    @field_validator(
        *("periods", "window", "fiscal_year_start", "inventory_weight", "gap", "time_limit", "keep_runs"),
        *("frozen", "steady"),
        mode="before",
    )
    @classmethod
    def _number(cls, value: object) -> object:
        if isinstance(value, bool):
            raise ValueError("It should be a number")
        return value

    @field_validator("start", mode="before")
    @classmethod
    def _period(cls, value: object) -> object:
        """The same value whether it came as text or typed. Other spellings are read with the project's periods."""
        if isinstance(value, bool) or not isinstance(value, str | Integral | date | None):
            raise ValueError("It should be a whole number, a date or 'today'")
        if isinstance(value, datetime):
            return value.date()
        if not isinstance(value, str):
            return int(value) if isinstance(value, Integral) else value
        text = value.strip()
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
        return int(text) if re.fullmatch(r"-?[0-9]+", text) else "today" if text.lower() == "today" else text

    @field_validator("date_format")
    @classmethod
    def _date_format(cls, value: str | None) -> str | None:
        if value is None:
            return None
        if "%" not in value:
            value = re.sub("|".join(_DATE_PARTS), lambda part: _DATE_PARTS[part[0]], value.lower())
        day = date(2026, 11, 23)
        try:
            whole = datetime.strptime(day.strftime(value), value).date() in (day, day.replace(day=1))
        except (ValueError, re.error):
            whole = False
        if not whole:
            raise ValueError("It should give the year and the month, as %d/%m/%Y or DD/MM/YYYY does")
        return value

    @field_validator("encoding")
    @classmethod
    def _encoding(cls, value: str | None) -> str | None:
        try:
            b"text".decode(value or "ascii", "ignore")
        except (LookupError, ValueError):
            raise ValueError("It should name a code page, such as 'cp1252' or 'shift_jis'") from None
        return value
