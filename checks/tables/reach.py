"""Whether goods can get to the demand at all, and whether each has some demand to get to."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rates import CELL, PROCESS, coded
from rollplan.checks.rules import Rule, Severity, among, between, has_match
from rollplan.checks.tables.paths import priced_links, spread, ways_to
from rollplan.checks.tables.project import Project, first_rows, matched
from rollplan.checks.tables.spelling import near_misses, same_things, suggestion
from rollplan.checks.wording import Row, goods, listed, number
from rollplan.data.tables.project import ROW

_SOURCES = ("supply", "stock", "production", "yields", "components", "firm_shipments")


def rules(project: Project) -> Iterator[Rule]:
    if not (project.dated and project.whole("lanes", *_SOURCES)):
        return
    inputs, sources = project.inputs, _sources(project)
    demand = project["demand"].filter(pl.col("quantity") > 0)
    owed = project["stock"].filter(pl.col(ROW).is_null())
    coming = demand.filter(pl.col("period") >= inputs.start)
    wanted = first_rows(pl.concat([coming, demand.join(owed, on=CELL, how="semi")]) if len(owed) else coming, CELL)
    # A process with no output, or a lane with no price, is reported as such and does not also cut its sites off.
    holders = pl.concat([sources.select("site"), project["production"].select("site")]).unique()
    if inputs.carried is not None:
        # An origin that last night's plan emptied is short of goods, as it would be within one run, and no slip.
        holders = pl.concat([holders, project["lanes"].select(site="origin")]).unique()
    yield Rule(
        "source",
        "demand",
        None,
        "there is a source of goods",
        wanted.head(1).select(sources=len(holders)).head(len(wanted)),
        between("sites with goods", pl.col("sources"), least=1),
        lambda row: "nothing can meet it, as there are no goods. Add a supply, stock or production table.",
        "warning" if inputs.cut_off else "error",
    )
    if holders.is_empty():
        return
    links = project["lanes"].select("origin", "destination").unique()
    sites = spread(holders, links)
    yield _sites(project, wanted, sites, links)
    priced, wanted = priced_links(project["lanes"]), wanted.join(sites, on="site", how="semi")
    # Back from the demand first. A depot's every product at every store would be far more rows than the project has.
    yield _products(project, wanted, spread(sources, ways_to(wanted.select(CELL), priced)))
    if not project.needs.is_empty():
        yield _components(project, pl.concat([sources, project["stock"].select(CELL)]).unique(), priced)
    if not inputs.cut_off and project.whole("safety_stock"):
        yield from _useless(project, priced)


def reached(project: Project, cells: pl.DataFrame) -> pl.DataFrame:
    """site, product: those of these cells that goods can get to, among others."""
    return spread(_sources(project), ways_to(cells, priced_links(project["lanes"])))


def _sources(project: Project) -> pl.DataFrame:
    """site, product. A row with a quantity of 0 counts: it is a source that is empty tonight, and no slip."""
    inputs = project.inputs
    loads = [project["firm_shipments"].filter(pl.col("period") < inputs.start)]
    if inputs.carried is not None:
        loads.append(coded(inputs.carried, inputs.calendar))
    arriving = [load.select(site="destination", product="product") for load in loads]
    return pl.concat(
        [project["supply"].select(CELL), project["stock"].drop_nulls(ROW).select(CELL), project.outputs, *arriving]
    ).unique()


def _sites(project: Project, wanted: pl.DataFrame, reached: pl.DataFrame, links: pl.DataFrame) -> Rule:
    def say(row: Row) -> str:
        problem = f'nothing reaches "{row["site"]}"'
        if project.inputs.cut_off:
            return f"{problem} in this scenario, so its demand goes short."
        if origins := links.filter(destination=row["site"])["origin"].sort().to_list():
            quoted = listed([f'"{origin}"' for origin in origins])
            hint = suggestion(origins[0], reached["site"])
            return f"{problem}: its lanes come from {quoted}, where there are no goods. Add a source or a lane.{hint}"
        hint = suggestion(row["site"], reached["site"])
        return f"{problem}.{hint or ' Add a lane to it, or goods of its own.'}"

    def lost() -> pl.DataFrame:
        return first_rows(wanted, ["site"]).join(reached, on="site", how="anti")

    rows = project["demand"]
    # A site whose demand is all past, or 0, needs no goods.
    if idle := set(rows["site"].unique()) - set(wanted["site"].unique()):
        rows = rows.select(ROW, "site").filter(~pl.col("site").is_in(idle))
    expect = among("site", reached["site"])
    severity: Severity = "warning" if project.inputs.cut_off else "error"
    return Rule("reach", "demand", "site", "goods can reach every site", rows, expect, say, severity, lost)


def _products(project: Project, wanted: pl.DataFrame, reached: pl.DataFrame) -> Rule:
    def say(row: Row) -> str:
        if project.inputs.cut_off:
            return f'"{row["product"]}" cannot get to "{row["site"]}" in this scenario, so that demand goes short.'
        known = reached["product"].unique().to_list()
        if row["product"] in known:
            remedy = "Give it a unit_cost on a lane that leads there."
        else:
            remedy = f"It has no supply, stock or production anywhere.{suggestion(row['product'], known)}"
        return f'"{row["product"]}" cannot get to "{row["site"]}", so that demand goes short. {remedy}'

    claim = "every product can get to its demand"
    return Rule(
        "reach",
        "demand",
        "product",
        claim,
        matched(wanted, reached, CELL),
        has_match("product reaches the site"),
        say,
        "warning",
    )


def _components(project: Project, sources: pl.DataFrame, priced: pl.DataFrame) -> Rule:
    """Only the first missing link of a chain is named: a process that lacks a component still counts as a source."""
    needs = project.needs.sort(ROW, "site").unique(CELL, keep="first", maintain_order=True)
    reached = spread(sources, ways_to(needs.select(CELL), priced))

    def say(row: Row) -> str:
        found = f'nothing brings "{row["product"]}" to "{row["site"]}"'
        if project.inputs.cut_off:
            return f'{found} in this scenario, so "{row["process"]}" cannot run there.'
        known = sources["product"].unique().to_list()
        if row["product"] in known:
            remedy = "Give it a unit_cost on a lane that leads there. If the process only buys there, rename it there."
        else:
            remedy = (
                f"Add a row to {project.label('production')} that buys or makes it.{suggestion(row['product'], known)}"
            )
        return f'{found}, so "{row["process"]}" cannot run there. {remedy}'

    claim = "each can get to its process"
    return Rule(
        "reach",
        "components",
        "product",
        claim,
        matched(needs, reached, CELL),
        has_match("component reaches its process"),
        say,
        "warning",
    )


def _useless(project: Project, priced: pl.DataFrame) -> Iterator[Rule]:
    """Goods under a name that the demand does not know are bought again, and nothing else would show it."""
    inputs = project.inputs
    owed = project["stock"].filter(pl.col("backlog") > 0)
    uses = pl.concat(
        rows.select(CELL)
        for rows in (project["demand"], project.to_forecast, project["safety_stock"], owed, project.needs)
    ).unique()
    useful = pl.concat([uses, ways_to(uses, priced).select(site="origin", product="product")]).unique()
    # The plan must ship these, with or without a demand.
    firm = project["firm_shipments"]
    useful = pl.concat([useful, firm.filter(pl.col("period") >= inputs.start).select(site="origin", product="product")])
    held = {
        "supply": project["supply"].filter(pl.col("period") >= inputs.start),
        "firm_shipments": firm.filter(pl.col("period") < inputs.start).rename({"destination": "site"}),
        "firm_production": _firm_outputs(project, useful),
    }
    if not (inputs.settings.opening == "previous" and inputs.accounted is not None):
        held["stock"] = project["stock"]
    known = {name: useful[name].unique().cast(pl.String).sort().to_list() for name in CELL}
    for table, rows in held.items():
        cells = rows.filter(pl.col("quantity") > 0).group_by(CELL).agg(pl.col(ROW).min(), pl.col("quantity").sum())
        yield from _useless_rules(table, matched(cells, useful, CELL), known)


def _firm_outputs(project: Project, useful: pl.DataFrame) -> pl.DataFrame:
    """A run that gives one thing of use may give others of none."""
    gives = matched(project.gives, useful, CELL)
    gives = gives.filter((pl.col("match").is_not_null() | pl.col("match").is_null().all()).over(PROCESS))
    runs = project["firm_production"].join(gives, on=PROCESS)
    return runs.select(*CELL, ROW, pl.col("quantity") * pl.col("quantity_right"))


def _useless_rules(table: str, cells: pl.DataFrame, known: dict[str, list[str]]) -> Iterator[Rule]:
    """A catalogue has many goods that nobody wants tonight. Those with a near match have a rule to themselves."""
    lost = cells.filter(pl.col("match").is_null())
    near = {name: same_things(set(lost[name].cast(pl.String)) - set(known[name]), known[name]) for name in CELL}

    def say(row: Row) -> str:
        found = f"{number(row['quantity'])} of {goods(row)} can serve no demand"
        for name in CELL:
            if row[name] in near[name]:
                return f'{found}. Did you mean the {name} "{near[name][row[name]]}"? If so, write it that way.'
        if row["product"] not in known["product"]:
            remedy = f"Correct its name, or leave it out under [rows.{table}]."
            # In a catalogue of numbers, every code is like some other.
            hint = "".join(
                f' Did you mean "{meant}"?' for meant in near_misses([row["product"]], known["product"]).values()
            )
            return f"{found}, as there is none for that product.{hint} {remedy}"
        hint = "" if row["site"] in known["site"] else suggestion(row["site"], known["site"])
        return f"{found}, as no lane leads from there to any.{hint} Correct the site, or add a lane from it."

    alike = pl.any_horizontal(pl.col(name).cast(pl.String).is_in(list(near[name])) for name in CELL)
    for name, rows in (("goods with a near match", cells.filter(alike)), ("goods", cells.filter(~alike))):
        expect = has_match(f"{name} serve a demand")
        yield Rule("reach", table, None, "all its goods can serve some demand", rows, expect, say, "warning")
