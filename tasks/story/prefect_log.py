"""Keeps out of the log what Prefect would say again: that each task has finished, and why a run failed."""

from __future__ import annotations

import logging

_FLOWS = {"rollplan", "rollplan compare", "rollplan sensitivity", "rollplan backtest"}
_REPEATS = {
    "prefect.task_runs": ("Finished in state ", "Task run failed ", "Crash detected! "),
    "prefect.flow_runs": ("Finished in state ", "Running hook 'report_end' ", "Hook 'report_end' finished "),
}


def drop_repeats() -> None:
    """For good, as a flow's last line comes after its function has ended. Other flows keep all their lines."""
    for name in _REPEATS:
        logging.getLogger(name).addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    return getattr(record, "flow_name", None) not in _FLOWS or not str(record.msg).startswith(_REPEATS[record.name])
