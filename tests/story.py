"""Reads a flow run back from a Prefect server."""

import json

from prefect.client.schemas.filters import ArtifactFilter, LogFilter


def log_of(client, flow_run):
    """The level and the text of each line, after Prefect's own first."""
    lines = client.read_logs(LogFilter(flow_run_id={"any_": [flow_run.id]}))
    return [(line.level, line.message) for line in lines if not line.message.startswith("Beginning flow run")]


def parents(client, flow_run):
    """The graph that the dashboard draws."""
    nodes = dict(client.request("GET", "/flow_runs/{id}/graph-v2", path_params={"id": flow_run.id}).json()["nodes"])
    return {node["label"]: {nodes[parent["id"]]["label"] for parent in node["parents"]} for node in nodes.values()}


def artifacts(client, flow_run):
    found = client.read_artifacts(artifact_filter=ArtifactFilter(flow_run_id={"any_": [flow_run.id]}))
    return {each.key: json.loads(each.data) if each.type == "table" else each.data for each in found}


def materialised(client, flow_run):
    """The event of each asset, by the end of its key, such as `results/kpis`."""
    wanted = {
        "event": {"prefix": ["prefect.asset.materialization."]},
        "related": {"id": [f"prefect.flow-run.{flow_run.id}"]},
    }
    page = client.request("POST", "/events/filter", json={"filter": wanted}).json()
    events = page["events"]
    while page["next_page"]:
        page = client.request("GET", "/events/filter/next?" + page["next_page"].partition("?")[2]).json()
        events += page["events"]
    return {_short(event["resource"]): event for event in events}


def made_from(event):
    return {_short(each) for each in event["related"] if each["prefect.resource.role"] == "asset"}


def _short(resource):
    return resource["prefect.resource.id"].split("/", 3)[3]
