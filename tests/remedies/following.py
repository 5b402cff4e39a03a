"""Follows the remedies that messages offer: a faulty project, the words, the edit, and the right plan.

    FAULTS = [Fault("a lane with no price", {"lanes.csv": ...}, "no row gives one", Remedy("Give one", {...}, 20))]

    @each(FAULTS)
    def test_a_remedy_gives_the_right_plan(fault, tmp_path):
        follow(fault, tmp_path)

Files are given by name, as text in which " / " ends a line, as bytes, or as a function that writes to a path. None
deletes one.
"""

from dataclasses import dataclass

import polars as pl
import pytest

from rollplan.checks.audit import audit
from rollplan.data.arrays.problem import build_problem
from rollplan.data.arrays.replenishment import plan_replenishment
from rollplan.data.arrays.results import step_rows
from rollplan.data.publish.folder import OutputFolder
from rollplan.data.readers import read_project
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.project import Inputs
from rollplan.flows.plan import check
from rollplan.models.plan import NoPlanError
from rollplan.models.rolling import roll
from rollplan.tasks.run import RecordedRun, Run
from rollplan.tasks.step import Runner
from rollplan.tasks.steps.ingest import ingest, read

SOUND = {
    "demand.csv": "period,site,product,quantity / 1,Shop,tea,4 / 2,Shop,tea,6",
    "supply.csv": "period,site,product,quantity / 1,Depot,tea,4 / 2,Depot,tea,6",
    "lanes.csv": "origin,destination,unit_cost / Depot,Shop,2",
    "costs.csv": "holding_cost,shortage_cost / 1,5",
    "rollplan.toml": 'policy = "lookahead"',
}
"""Ships 4 and then 6, at 2 a unit. It costs 20."""
_RESULTS = ("shipments", "inventory", "production", "priorities", "kpis", "solves", "buffers", "error_shapes")
_PLANS = {}


@dataclass(frozen=True)
class Planned:
    inputs: Inputs
    warnings: tuple[str, ...]
    results: dict[str, pl.DataFrame]

    @property
    def cost(self):
        """Of the network and of the families."""
        network = self.results["kpis"]["total_cost"].sum() if "kpis" in self.results else 0
        families = self.results.get("replenishment")
        return network + (0 if families is None else families.unique("family")["family_cost"].sum())

    def rows(self, table, columns):
        return self.results[table].select(columns.split()).sort(pl.all()).rows()


@dataclass(frozen=True)
class Remedy:
    words: str
    """As the message gives them."""
    edit: dict
    """The files that change."""
    cost: float
    """Of the right plan, worked out by hand."""
    shipments: list | None = None
    """(period, quantity), in order, where the cost does not tell enough."""
    warns: str | None = None
    """Part of each warning that rightly remains. With None there is none."""


class Fault:
    """`files` differ from `base`. `says` is part of an error or a warning, which also holds each remedy's words."""

    def __init__(self, name, files, says, *remedies, base=SOUND):
        self.name, self.files, self.says, self.remedies = name, base | files, says, remedies


def each(faults):
    return pytest.mark.parametrize("fault", faults, ids=lambda fault: fault.name)


def write(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        path = folder / name
        if content is None:
            path.unlink(missing_ok=True)
            continue
        path.parent.mkdir(exist_ok=True)
        if callable(content):
            content(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else f"{content}\n".replace(" / ", "\n").encode())
    return folder


def plan(project, **settings):
    """Reads, checks, solves and audits as a run does, but in this process. Nothing is written."""
    run = Run(project, OutputFolder(project), settings)
    return solved(run, Runner(retries=False)(read, run))


def read_and_solve(project, **settings):
    """Several times quicker than `plan`, as it leaves out the checks. For faults that reading finds."""
    inputs = read_project(project, settings)
    run = Run(project, OutputFolder(project), settings)
    run.found(inputs.findings)
    return Planned(inputs, run.warnings, results_of(inputs, build_problem(inputs)))


def night(project, out=None, **settings):
    """As `plan`, and the warehouse keeps it as a published run, for the next night to open from."""
    folder = OutputFolder(project, out)
    folder.path.mkdir(exist_ok=True)
    with folder.history.database.writing():
        folder.history.upgrade()
        run = RecordedRun(project, folder, settings, stored=folder.history.begin({}))
        status = "failed"
        try:
            planned = solved(run, Runner(retries=False)(ingest, run))
            run.add(planned.results)
            status = "published"
            return planned
        finally:
            run.end(status)


def solved(run, inputs):
    results = results_of(inputs, check(run, inputs, Runner(retries=False)))
    assert [finding.detail for finding in audit(inputs, results) if finding.blocks] == []
    return Planned(inputs, run.warnings, results)


def results_of(inputs, network):
    results = {}
    if len(inputs.tables["families"]):
        results["replenishment"] = plan_replenishment(inputs)
    if network:
        steps = [step_rows(network[0], inputs.calendar, step) for step in roll(*network)]
        results |= {
            name: pl.concat([rows[name] for rows in steps], how="vertical_relaxed")
            for name in steps[0]
            if name in _RESULTS
        }
    return results


def messages(project, planner=plan):
    """The errors, or else the warnings."""
    try:
        return planner(project).warnings
    except InputError as error:
        return error.problems
    except NoPlanError as error:
        return (str(error),)


def follow(fault, folder, planner=plan):
    """Each remedy is followed in a project of its own."""
    said = messages(write(folder / "faulty", fault.files), planner)
    assert fault.remedies
    for number, remedy in enumerate(fault.remedies):
        assert any(fault.says in message and remedy.words in message for message in said), (remedy.words, said)
        planned = _planned(planner, folder / f"mended {number}", fault.files | remedy.edit)
        assert planned.cost == pytest.approx(remedy.cost), remedy.words
        if remedy.shipments is not None:
            assert planned.rows("shipments", "period quantity") == remedy.shipments, remedy.words
        assert bool(planned.warnings) == bool(remedy.warns), (remedy.words, planned.warnings)
        assert all(remedy.warns in warning for warning in planned.warnings), (remedy.words, planned.warnings)


def _planned(planner, folder, files):
    """Many remedies lead to one project, which is planned once."""
    key = planner, frozenset((name, content) for name, content in files.items() if content is not None)
    if key not in _PLANS:
        _PLANS[key] = planner(write(folder, files))
    return _PLANS[key]


def settings(*lines, policy="lookahead"):
    """`rollplan.toml`, as an edit."""
    return {"rollplan.toml": " / ".join([f'policy = "{policy}"', *lines])}
