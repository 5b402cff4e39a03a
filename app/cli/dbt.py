"""`rollplan dbt-sources`"""

from __future__ import annotations

import math
from datetime import UTC, datetime
from itertools import pairwise

from rollplan.cli.options import Out, Project


def dbt_sources(project: Project, out: Out = None) -> None:
    """Print a sources.yml for dbt, with descriptions, keys, relationships and freshness."""
    from rollplan.data.publish.dbt import sources_file
    from rollplan.data.readers.config import read_config
    from rollplan.data.readers.sections import Schedule, read_sections
    from rollplan.tasks.run import output_folder

    folder, sections = output_folder(project, out), read_sections(read_config(project, {}))
    hours = 24 if sections.schedule.cron == Schedule.cron else _longest_wait(sections.schedule.cron)
    print(sources_file(folder.path, sections.publish.schema if sections.publish else None, hours), end="")


def _longest_wait(cron: str) -> int:
    """In hours. It counts from a fixed Friday, so that the answer never changes and a weekend comes early."""
    from rollplan.flows.serving.cron import coming_runs

    runs = coming_runs(cron, "UTC", datetime(2027, 1, 1, tzinfo=UTC), count=300)
    return math.ceil(max((later - earlier).total_seconds() for earlier, later in pairwise(runs)) / 3600)
