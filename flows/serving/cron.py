"""What a cron line means. Prefect starts the runs, so it is Prefect that is asked."""

from __future__ import annotations

import asyncio
import re
from datetime import datetime

import tzlocal
from prefect.schedules import Cron, Schedule
from prefect.server.schemas.schedules import CronSchedule

from rollplan.data.readers import sections
from rollplan.data.readers.messages import quoted
from rollplan.data.tables.findings import InputError


def cron_of(schedule: sections.Schedule) -> Schedule:
    """Prefect reads a schedule with no time zone as UTC, so the machine's is named."""
    try:
        zone = schedule.timezone or tzlocal.get_localzone_name()
    except (LookupError, ValueError):
        zone = None
    if not zone:
        raise InputError('This machine\'s time zone has no name. Set one in [schedule]: timezone = "Europe/Berlin".')
    coming_runs(schedule.cron, zone)
    return Cron(schedule.cron, timezone=zone)


def coming_runs(cron: str, zone: str, start: datetime | None = None, count: int = 3) -> list[datetime]:
    """The next ones, as the server's scheduler finds them."""
    fault = "Prefect does not take it"
    try:
        schedule = CronSchedule(cron=cron, timezone=zone)
        fault = "Prefect finds no day for it"
        return list(asyncio.run(schedule.get_dates(count, start)))
    except ValueError:
        raise InputError(
            f"rollplan.toml [schedule]: cron cannot be {quoted(cron)}: {fault}. {sections.CRON_REMEDY}"
        ) from None


def surprises(cron: str) -> list[str]:
    """Where Prefect starts more runs than the system's cron would."""
    found = [
        f"Prefect reads {span[0]} in cron as every value. For {span[1]} alone, write {span[1]}."
        for span in re.finditer(r"(?i)\b0*(\w+)-0*\1\b", cron)
    ]
    _, _, day, _, weekday = cron.split()
    if "*" not in (day, weekday) and "*" in (day[0], weekday[0]):
        found.append(f"Prefect starts a run when either the day {day} or the weekday {weekday} in cron fits.")
    return found
