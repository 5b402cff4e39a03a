"""What reaches a run's log: rollplan's own warnings do, and what Prefect would only say again does not."""

from __future__ import annotations

import logging

from prefect.context import FlowRunContext
from prefect.logging.handlers import APILogHandler

_FLOWS = {"rollplan", "rollplan compare", "rollplan sensitivity", "rollplan backtest"}
_REPEATS = {
    "prefect.task_runs": ("Finished in state ", "Task run failed ", "Crash detected! "),
    "prefect.flow_runs": ("Finished in state ", "Running hook 'report_end' ", "Hook 'report_end' finished "),
}
_TO_THE_RUN = APILogHandler()
_TO_THE_RUN.addFilter(lambda _: FlowRunContext.get() is not None)


def shape_log() -> None:
    """For good, as a flow's last line comes after its function has ended. Other flows keep all their lines."""
    for name in _REPEATS:
        logging.getLogger(name).addFilter(_is_news)
    logging.getLogger("rollplan").addHandler(_TO_THE_RUN)


def _is_news(record: logging.LogRecord) -> bool:
    return getattr(record, "flow_name", None) not in _FLOWS or not str(record.msg).startswith(_REPEATS[record.name])
