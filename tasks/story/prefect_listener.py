"""Passes on to Prefect what the steps of one flow run tell."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from prefect import get_run_logger
from prefect.assets import Asset, AssetProperties
from prefect.context import AssetContext
from prefect.states import Completed

from rollplan.tasks.story import prefect_artifacts
from rollplan.tasks.story.telling import Page, Rows, Written


class PrefectListener:
    def __init__(self) -> None:
        self.said = "done"
        """The line of the step under way, which the runner logs if the step ends well."""
        self.assets: dict[str, Asset] = {}

    def line(self, text: str) -> None:
        self.said = text

    def artifact(self, name: str, content: Rows | Page) -> None:
        prefect_artifacts.store(name, content)

    def tables(self, tables: Sequence[Written]) -> None:
        """`@materialize` must know its assets before the task runs, and gives all of them the same parents. Here the
        step finds out which there are, and a table in PostgreSQL has one parent. So this uses the context behind it."""
        siblings: dict[tuple[str, ...], dict[Asset, Written]] = defaultdict(dict)
        for table in tables:
            asset = Asset(key=table.key, properties=AssetProperties(name=table.name, description=table.meaning))
            siblings[table.made_from][asset] = table
        for parents, made in siblings.items():
            AssetContext(
                downstream_assets=set(made),
                direct_asset_dependencies={self.assets.get(key) or Asset(key=key) for key in parents},
                materialized_by="rollplan",
                materialization_metadata={table.key: dict(table.facts) for table in made.values()},
            ).emit_events(Completed())
            self.assets |= {asset.key: asset for asset in made}

    def missed(self, what: str, fault: BaseException) -> None:
        get_run_logger().warning("%s could not be stored. %s: %s", what, type(fault).__name__, fault)
