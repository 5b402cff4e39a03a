"""Publishing to PostgreSQL."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from rollplan.data.databases.postgres import RefusalError
from rollplan.data.publish import postgres
from rollplan.data.publish.postgres import Destination
from rollplan.data.readers.config import read_config
from rollplan.data.readers.sections import read_sections
from rollplan.data.tables.faults import PassingError, RunError
from rollplan.data.tables.findings import Finding, InputError
from rollplan.data.tables.stars import Star
from rollplan.tasks.run import RecordedRun, Run
from rollplan.tasks.step import step
from rollplan.tasks.story import lineage, lines, say, wrote


def destination_of(run: Run) -> Destination | None:
    return postgres.destination_for(read_sections(read_config(run.project, run.overrides)).publish)


@step("checks")
def check_destination(run: Run) -> None:
    if destination := destination_of(run):
        try:
            _warn(run, postgres.check_destination(destination, run.folder.path))
        except RefusalError as error:
            raise InputError(f"{destination.server} would not take the plan: {error}.") from None


@step("publish", retry_if=lambda error: isinstance(error, PassingError))
def publish_to_database(run: RecordedRun, destination: Destination) -> None:
    """Follows the output folder, so that planners have their plan whatever becomes of the database."""
    folder = run.folder
    parquet = folder.parquet_of(run.stored.run_id)
    done = f"Run {run.stored.run_id} is published in {folder.path}, but not in the database."
    try:
        _warn(run, postgres.publish_tables(destination, folder.path, parquet))
    except PassingError as error:
        raise PassingError(f"{done} {error}") from None
    except RefusalError as error:
        raise RunError(f"{done} {destination.server} refused it: {error}.") from None
    say(lambda: f"{lines.tables(lineage.published_rows(run))}, in the schema {destination.schema}")
    wrote(lambda: lineage.database_tables(run, destination.schema))


def offer_to_database(run: Run, star: Star, parquet: Path) -> list[str]:
    """Gives warnings. Whoever compares or backtests has their answer, and need have no way into the database."""
    done = f"The {star.name} is stored in {run.folder.path}, but not in the database."
    try:
        if destination := destination_of(run):
            return postgres.publish_tables(destination, run.folder.path, parquet, star)
    except RefusalError as error:
        return [f"{done} It refused: {error}."]
    except (InputError, PassingError) as error:
        return [f"{done} {error}"]
    return []


def _warn(run: Run, warnings: Iterable[str]) -> None:
    run.found(Finding("publish", "database", detail, "warning") for detail in warnings)
