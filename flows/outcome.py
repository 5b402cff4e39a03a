"""The last state of a run that published. Its message is all that reaches the process that calls the webhook."""

from __future__ import annotations

from typing import Any

from prefect import State
from prefect.states import Completed

from rollplan.data.publish.result import Result

WARNING = "Warning"
"""What the webhook calls a run that published with warnings. To Prefect it is completed like any other."""
_HEADING = "\nWarnings: "
_SHOWN = 10


def published(result: Result) -> State[Any]:
    message, warnings = f"Published run {result.run_id} to {result.out}", result.warnings
    if warnings:
        message += f"{_HEADING}{len(warnings)}" + (f", of which the first {_SHOWN}:" if len(warnings) > _SHOWN else "")
        message += "".join(f"\n- {warning}" for warning in warnings[:_SHOWN])
    return Completed(message=message, data=result.run_id)


def has_warnings(state: State[Any]) -> bool:
    return state.is_completed() and _HEADING in (state.message or "")
