"""The project's deployment on the Prefect server."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Schedule
from prefect.types.entrypoint import EntrypointType

from rollplan.data.readers.messages import quoted
from rollplan.data.tables.findings import InputError
from rollplan.flows.orchestrated import nightly_plan

_NOT_IN_NAMES = str.maketrans(dict.fromkeys("/%&<>?#", "-"))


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
        if present.schedules:
            # Prefect refuses to replace a schedule that has a slug with one that has none, as a prefect.yaml's may. So
            # ours has none, unless it has one already.
            cron = replace(cron, slug=present.schedules[0].slug, active=any(each.active for each in present.schedules))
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
