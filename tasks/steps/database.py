"""Publishing to PostgreSQL."""

from __future__ import annotations

from rollplan.data.databases.address import Server, address_in, driver
from rollplan.data.databases.postgres import RefusalError
from rollplan.data.publish import postgres
from rollplan.data.publish.postgres import Destination
from rollplan.data.readers.config import read_config
from rollplan.data.readers.sections import read_sections
from rollplan.data.tables.faults import PassingError, RunError
from rollplan.data.tables.findings import Finding, InputError
from rollplan.tasks.run import RecordedRun, Run
from rollplan.tasks.step import step
from rollplan.tasks.story import lineage, lines, say, wrote


def destination_of(run: Run) -> Destination | None:
    """Makes no connection: a database that is away now is no reason to go without a plan."""
    publish = read_sections(read_config(run.project, run.overrides)).publish
    if publish is None:
        return None
    server = address_in(publish.url_env, "publish")
    if not isinstance(server, Server):
        raise InputError(f"[publish] writes to PostgreSQL alone, but {publish.url_env} holds the address of a file.")
    driver("PostgreSQL")
    return Destination(server, publish.schema)


@step("checks")
def check_destination(run: Run) -> None:
    if destination := destination_of(run):
        try:
            postgres.check_destination(destination, run.folder.path)
        except RefusalError as error:
            raise InputError(f"{destination.server} would not take the plan: {error}.") from None


@step("publish", retry_if=lambda error: isinstance(error, PassingError))
def publish_to_database(run: RecordedRun, destination: Destination) -> None:
    """Follows the output folder, so that planners have their plan whatever becomes of the database."""
    folder = run.folder
    # The files are still staged if a reader kept the old ones in place.
    parquet = folder.staging.parquet if folder.run_in(folder.parquet) != run.stored.run_id else folder.parquet
    done = f"Run {run.stored.run_id} is published in {folder.path}, but not in the database."
    try:
        warnings = postgres.publish_tables(destination, folder.path, parquet)
    except PassingError as error:
        raise PassingError(f"{done} {error}") from None
    except RefusalError as error:
        raise RunError(f"{done} {destination.server} refused it: {error}.") from None
    run.found(Finding("publish", "views", detail, "warning") for detail in warnings)
    say(lambda: f"{lines.tables(lineage.published_rows(run))}, in the schema {destination.schema}")
    wrote(lambda: lineage.database_tables(run, destination.schema))
