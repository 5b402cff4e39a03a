"""The project's deployment on the Prefect server."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from uuid import UUID

import tzlocal
from prefect.client.orchestration import SyncPrefectClient
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from rollplan.data.readers import sections
from rollplan.data.readers.messages import quoted
from rollplan.data.tables.findings import InputError
from rollplan.flows.orchestrated import nightly_plan

_NOT_IN_NAMES = str.maketrans(dict.fromkeys("/%&<>?#", "-"))


def cron_of(schedule: sections.Schedule) -> Schedule:
    """Prefect reads a schedule with no time zone as UTC, so the machine's is named."""
    try:
        zone = schedule.timezone or tzlocal.get_localzone_name()
    except (LookupError, ValueError):
        zone = None
    if not zone:
        raise InputError('This machine\'s time zone has no name. Set one in [schedule]: timezone = "Europe/Berlin".')
    try:
        return Cron(schedule.cron, timezone=zone, slug="rollplan")
    except ValueError:
        raise InputError(f"rollplan.toml [schedule]: Prefect does not take the cron {quoted(schedule.cron)}.") from None


def deploy(
    client: SyncPrefectClient, name: str, cron: Schedule, project: Path, out: Path, settings: Mapping[str, object]
) -> UUID:
    """Creates the deployment or brings it up to date. It never takes over that of another project."""
    name = name.translate(_NOT_IN_NAMES)
    with suppress(ObjectNotFound):
        present = client.read_deployment_by_name(f"{nightly_plan.name}/{name}")
        if present.work_pool_name or present.parameters.get("out") != str(out):
            pool = present.work_pool_name
            where = f"in the work pool {pool}" if pool else f"for {present.parameters.get('out')}"
            raise InputError(
                f"Prefect already has a deployment {quoted(name)} {where}. "
                "Choose another name with --name, or delete that deployment."
            )
    deployment = RunnerDeployment.from_flow(
        nightly_plan,
        name,
        schedules=[cron],
        parameters={"project": str(project), "out": str(out), "settings": dict(settings)},
        description="Checks, plans, audits and publishes the project. Its runs are carried out by `rollplan serve`.",
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    deployment_id = deployment.apply()
    assert isinstance(deployment_id, UUID)
    return deployment_id
