"""Whether goods can get to the demand at all, and whether each has some demand to get to."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rates import CELL, coded
from rollplan.checks.rules import Rule, Severity, between, filled
from rollplan.checks.tables.project import Project, first_rows, matched
from rollplan.checks.tables.spelling import near_misses, same_things, suggestion
from rollplan.checks.wording import Row, goods, listed, number
from rollplan.data.tables.project import ROW

_SOURCES = ("supply", "stock", "production", "yields", "firm_shipments")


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
        between(pl.col("sources"), least=1),
        lambda row: "nothing can meet it, as there are no goods. Add a supply, stock or production table.",
        "warning" if inputs.cut_off else "error",
    )
    if holders.is_empty():
        return
    lanes = project["lanes"].select("origin", "destination", "product", "unit_cost")
    links = lanes.select("origin", "destination").unique()
    sites = _spread(holders, links)
    yield _sites(project, wanted, sites, links)
    priced, wanted = lanes.drop_nulls("unit_cost").drop("unit_cost"), wanted.join(sites, on="site", how="semi")
    # Back from the demand first. A depot's every product at every store would be far more rows than the project has.
    ways = _ways(wanted.select(CELL), priced.rename({"origin": "destination", "destination": "origin"}))
    reached = _spread(sources, ways.rename({"origin": "destination", "destination": "origin"}))
    yield _products(project, wanted, reached)
    if not inputs.cut_off and project.whole("safety_stock"):
        yield from _useless(project, priced)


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


def _spread(start: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """Every site, or site and product, that a path of lanes leads to."""
    ends = _ways(start, lanes).rename({"destination": "site"}).select(start.columns)
    return pl.concat([start, ends]).unique()


def _ways(start: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """The lanes of all paths from these sites, or sites and products. A lane with no product takes them all."""
    key = start.columns
    kinds = [(lanes, ["site"])]
    if "product" in key:
        kinds = [(lanes.filter(pl.col("product").is_null()).drop("product"), ["site"]), (lanes.drop_nulls(), CELL)]
    onward = [(rows.rename({"origin": "site"}).lazy(), on) for rows, on in kinds]
    reached = frontier = start
    steps: list[pl.DataFrame] = []
    while not steps or not frontier.is_empty():
        joined = (frontier.lazy().join(rows, on=on).select(*key, "destination") for rows, on in onward)
        steps.append(pl.concat(joined).collect())
        frontier = steps[-1].select(pl.col("destination").alias("site"), *key[1:]).unique()
        frontier = frontier.join(reached, on=key, how="anti")
        reached = pl.concat([reached, frontier])
    return pl.concat(steps).rename({"site": "origin"})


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

    rows = matched(first_rows(wanted, ["site"]), reached, ["site"])
    severity: Severity = "warning" if project.inputs.cut_off else "error"
    return Rule("reach", "demand", "site", "goods can reach every site", rows, filled("match"), say, severity)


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
    return Rule("reach", "demand", "product", claim, matched(wanted, reached, CELL), filled("match"), say, "warning")


def _useless(project: Project, priced: pl.DataFrame) -> Iterator[Rule]:
    """Goods under a name that the demand does not know are bought again, and nothing else would show it."""
    inputs = project.inputs
    owed = project["stock"].filter(pl.col("backlog") > 0)
    uses = pl.concat([project["demand"].select(CELL), project["safety_stock"].select(CELL), owed.select(CELL)]).unique()
    back = _ways(uses, priced.rename({"origin": "destination", "destination": "origin"}))
    useful = pl.concat([uses, back.select(site="destination", product="product")]).unique()
    # The plan must ship these, with or without a demand.
    firm = project["firm_shipments"]
    useful = pl.concat([useful, firm.filter(pl.col("period") >= inputs.start).select(site="origin", product="product")])
    held = {
        "supply": project["supply"].filter(pl.col("period") >= inputs.start),
        "firm_shipments": firm.filter(pl.col("period") < inputs.start).rename({"destination": "site"}),
    }
    if not (inputs.settings.opening == "previous" and inputs.accounted is not None):
        held["stock"] = project["stock"]
    known = {name: useful[name].unique().cast(pl.String).sort().to_list() for name in CELL}
    for table, rows in held.items():
        cells = rows.filter(pl.col("quantity") > 0).group_by(CELL).agg(pl.col(ROW).min(), pl.col("quantity").sum())
        yield from _useless_rules(table, matched(cells, useful, CELL), known)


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
    for rows in (cells.filter(alike), cells.filter(~alike)):
        yield Rule("reach", table, None, "all its goods can serve some demand", rows, filled("match"), say, "warning")
