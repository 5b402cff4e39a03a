"""Minimums, multiples and firm runs that do not fit a capacity."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import polars as pl

from rollplan.checks.rates import LANE, PROCESS
from rollplan.checks.rules import Rule, between, holds
from rollplan.checks.spans import periods
from rollplan.checks.tables.project import Project, first_rows
from rollplan.checks.wording import Row, lane, listed, number, process
from rollplan.data.tables.project import ROW

_LOTS = ("min_quantity", "multiple")
_HAS_LOT = pl.any_horizontal(pl.col(_LOTS) > 0)
_ROOM = pl.col("capacity") * (1 + 1e-9) - pl.col("needed")


def rules(project: Project) -> Iterator[Rule]:
    if not project.dated:
        return
    if project.whole("lanes", "products") and project["lanes"].select(_HAS_LOT.any()).item():
        yield _shipment_fits(project)
    if project.whole("production", "process_resources", "resources"):
        yield from _run_fits(project)
        if not project["firm_production"].is_empty():
            yield from _firm_runs_fit(project)


def _raised(project: Project, cells: pl.DataFrame, table: str, quantity: pl.Expr) -> pl.DataFrame:
    """Adds `lot`: the least amount above 0, and not below the quantity, that the minimum and the multiple allow."""
    cells, whole = project.rates.attach(cells, table, *_LOTS), project.settings.whole_units
    given = cells["multiple"].unique().filter(cells["multiple"].unique().is_between(0, 1e15, closed="right"))
    # A whole multiple of 2.5 is a multiple of 5.
    steps = [float(Fraction(step).limit_denominator(10**6).numerator or 1) if whole else step for step in given]
    step = pl.col("multiple").replace_strict(given, steps, default=float(whole), return_dtype=pl.Float64)
    least = pl.max_horizontal(quantity, "min_quantity")
    rounded = (least / step - 1e-6).ceil().clip(1) * step
    return cells.with_columns(lot=pl.when(step > 0).then(rounded).otherwise(least))


def _tightest(cells: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """A capacity of 0 is a closure, and no slip."""
    return cells.filter(pl.col("capacity") > 0).sort(_ROOM, "period").unique(key, keep="first")


def _shipment_fits(project: Project) -> Rule:
    key, rows = [*LANE, "product"], project["lanes"]
    limited = first_rows(rows.filter(_HAS_LOT), key).join(rows.drop_nulls("capacity"), on=LANE, how="semi")
    cells = _raised(project, project.over_time(limited, "lanes"), "lanes", pl.lit(0))
    cells = project.rates.attach(project.rates.attach(cells, "lanes", "capacity"), "products", "space")
    # A row for all products is at fault only if even the smallest does not fit.
    products = pl.DataFrame({"product": project.names("product")}, {"product": pl.Categorical})
    smallest = project.rates.attach(products, "products", "space")["space"].min()
    space = pl.when(pl.col("product").is_null()).then(smallest).otherwise("space")

    def say(row: Row) -> str:
        what = "any product" if row["product"] is None else f'"{row["product"]}"'
        return (
            f"by min_quantity and multiple, a shipment of {what} is at least {number(row['lot'])}, which takes "
            f"{number(row['needed'])} space units. {lane(row)} has a capacity of {number(row['capacity'])} in "
            f"{project.period(row['period'])}, so none can go. Correct one of them."
        )

    cells = _tightest(cells.with_columns(needed=pl.col("lot") * space), key)
    fits = between("capacity less the smallest shipment", _ROOM, least=0)
    return Rule("lots", "lanes", None, "the smallest shipment fits", cells, fits, say, "warning")


def _existing(project: Project, cells: pl.DataFrame) -> pl.DataFrame:
    """Adds `exists`, which is blank where no row of the process covers the period, and `capacity`."""
    cells = cells.with_columns(exists=project.rates.stated(cells, "production", ROW))
    return project.rates.attach(cells, "production", "capacity")


def _drawn(project: Project, runs: pl.DataFrame) -> pl.DataFrame:
    """What each run of `lot` units needs of each resource that has no overtime, with that resource's capacity."""
    runs = runs.select(*PROCESS, "period", "lot", ROW)
    uses = pl.concat(
        project.rates.attach(
            runs.join(project.draws.filter(table=table).drop(ROW), on=PROCESS), table, "usage", "setup_usage"
        )
        for table in ("production", "process_resources")
    )
    needed = (pl.col("lot") * pl.col("usage") + pl.col("setup_usage")).sum()
    uses = uses.group_by(*PROCESS, "period", "resource").agg(pl.col(ROW, "lot").first(), needed=needed)
    return project.rates.attach(uses, "resources", "capacity", "overtime_cost").filter(
        pl.col("overtime_cost").is_null()
    )


def _run_fits(project: Project) -> Iterator[Rule]:
    rows, extra = project["production"], project["process_resources"].filter(pl.col("setup_usage") > 0)
    lumpy = rows.filter(_HAS_LOT | (pl.col("setup_usage") > 0) | pl.col("process").is_in(extra["process"].implode()))
    if lumpy.is_empty():
        return
    runs = _existing(project, project.over_time(first_rows(lumpy, PROCESS), "production", "resources"))
    runs = _raised(project, runs.drop_nulls("exists"), "production", pl.lit(0))
    yield Rule(
        "lots",
        "production",
        "capacity",
        "the smallest run fits",
        _tightest(runs.filter(_HAS_LOT).with_columns(needed="lot"), PROCESS),
        between("capacity less the smallest run", _ROOM, least=0),
        lambda row: (
            f"by min_quantity and multiple, a run of {process(row)} is at least {number(row['lot'])}. Its capacity is "
            f"{number(row['capacity'])} in {project.period(row['period'])}, so it cannot run. Correct one of them."
        ),
        "warning",
    )
    # A short week rules out the long runs, and that is no slip. So the roomiest period speaks for each resource.
    uses = _drawn(project, runs).filter(pl.col("capacity") > 0).sort(-_ROOM, "period")
    yield Rule(
        "lots",
        "production",
        None,
        "the smallest run fits its resources",
        uses.unique([*PROCESS, "resource"], keep="first").sort("resource"),
        between("resource left by the smallest run", _ROOM, least=0),
        lambda row: (
            f"the smallest run of {process(row)}, with its setup, needs {number(row['needed'])} of "
            f'"{row["resource"]}", which has {number(row["capacity"])}. So it can never run. Give usage and capacity '
            f"in one unit, or give an overtime_cost in {project.label('resources')}."
        ),
        "warning",
    )


def _firm_runs_fit(project: Project) -> Iterator[Rule]:
    solved, production = project.solved, project["production"]
    rows = project["firm_production"].filter(pl.col("quantity") > 0).join(production, on=PROCESS, how="semi")
    runs = _existing(project, rows.group_by(*PROCESS, "period").agg(pl.col(ROW).min(), pl.col("quantity").sum()))
    slow = production.filter(pl.col("lead_time") > 0)
    yield Rule(
        "references",
        "firm_production",
        "period",
        "each run under way has a lead time",
        runs.filter(pl.col("period") < solved.start).join(slow, on=PROCESS, how="semi"),
        holds("process existed at the start", pl.col("exists").is_not_null()),
        lambda row: (
            f"{project.label('production')} has no row for {process(row)} in {project.period(row['period'])}, so this "
            "run is taken to have ended at once. Add a row for that period, with its lead_time."
        ),
        "warning",
    )
    runs = runs.filter(pl.col("period").is_between(solved.start, solved.stop - 1))
    yield Rule(
        "references",
        "firm_production",
        "period",
        "each process exists when its firm runs start",
        runs.group_by(*PROCESS, exists=pl.col("exists").is_not_null()).agg(pl.col(ROW).min(), "period"),
        holds("process exists in the period", pl.col("exists")),
        lambda row: (
            f"{process(row)} does not exist in {periods(project.inputs.calendar, row['period'])}. "
            f"Move the run, or cover its period in {project.label('production')}."
        ),
    )
    runs = _raised(project, runs.drop_nulls("exists"), "production", pl.col("quantity"))
    yield Rule(
        "lots",
        "firm_production",
        "quantity",
        "no run is raised to a lot",
        runs.filter(_HAS_LOT),
        holds("quantity is a valid lot", pl.col("lot") <= pl.col("quantity").ceil() * (1 + 1e-9)),
        lambda row: (
            f"by min_quantity and multiple, {number(row['quantity'])} of {process(row)} is planned as "
            f"{number(row['lot'])} in {project.period(row['period'])}. If so many will come, write that. "
            "For a purchase that is placed as it stands, move the row to supply, dated by its arrival."
        ),
        "warning",
    )

    def say(row: Row) -> str:
        raised = f", raised to a lot of {number(row['lot'])}," if row["lot"] > row["quantity"] else ""
        return (
            f"{number(row['quantity'])} of {process(row)}{raised} is above its capacity of {number(row['capacity'])} "
            f"in {project.period(row['period'])}. Move some to another period, or raise the capacity."
        )

    fits = between("capacity less the firm run", _ROOM, least=0)
    yield Rule("lots", "firm_production", "quantity", "each run fits", runs.with_columns(needed="lot"), fits, say)
    names = pl.col("process").cast(pl.String).unique().sort()
    totals = pl.col(ROW).min(), pl.col("needed").sum(), pl.col("capacity").first(), names
    yield Rule(
        "lots",
        "firm_production",
        "quantity",
        "the runs fit their resources",
        _drawn(project, runs).group_by("resource", "period").agg(totals).sort("resource"),
        between("resource left by the firm runs", _ROOM, least=0),
        lambda row: (
            f"the firm runs of {listed([_quoted(name) for name in row['process']])} need {number(row['needed'])} of "
            f'"{row["resource"]}" in {project.period(row["period"])}, and it has {number(row["capacity"])}. '
            f"Move some to another period, or give an overtime_cost in {project.label('resources')}."
        ),
    )


def _quoted(name: str) -> str:
    return f'"{name}"'
