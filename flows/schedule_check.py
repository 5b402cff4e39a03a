"""What `rollplan check` says of [schedule]."""

from __future__ import annotations

from rollplan.data.readers.config import read_config
from rollplan.data.readers.sections import Schedule, read_schedule
from rollplan.data.tables.findings import Finding
from rollplan.tasks.run import Run


def check_schedule(run: Run) -> None:
    cron = read_schedule(read_config(run.project, run.overrides)).cron
    if cron != Schedule.cron:
        # Prefect is slow to import.
        from rollplan.flows.serving.cron import coming_runs, surprises

        coming_runs(cron, "UTC")
        run.found(Finding("schedule", "schedule", surprise, "warning") for surprise in surprises(cron))
