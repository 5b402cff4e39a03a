"""The last state of a run that published. Its message is all that reaches the process that calls the webhook."""

from __future__ import annotations

import re
from typing import Any

from prefect import State
from prefect.states import Completed

from rollplan.data.publish.result import Result
from rollplan.data.tables.expected import expected_fill_rate
from rollplan.data.tables.figures import percent

WARNING = "Warning"
"""What the webhook calls a run that published with warnings. To Prefect it is completed like any other."""
_HEADING = "\nWarnings: "
_EXPECTED = re.compile(r"Published run .*\nExpected fill rate: ([0-9.]+)%")
_SHOWN = 10


def published(result: Result) -> State[Any]:
    message, warnings = f"Published run {result.run_id} to {result.out}", result.warnings
    if (rate := expected_fill_rate(result.kpis)) is not None:
        message += f"\nExpected fill rate: {percent(rate)}"
    if warnings:
        message += f"{_HEADING}{len(warnings)}" + (f", of which the first {_SHOWN}:" if len(warnings) > _SHOWN else "")
        message += "".join(f"\n- {warning}" for warning in warnings[:_SHOWN])
    return Completed(message=message, data=result.run_id)


def expected_in(message: str) -> float | None:
    """The expected fill rate that `published` wrote, as a share."""
    return round(float(found[1]) / 100, 6) if (found := _EXPECTED.match(message)) else None


def has_warnings(state: State[Any]) -> bool:
    return state.is_completed() and _HEADING in (state.message or "")
