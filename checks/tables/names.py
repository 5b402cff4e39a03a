"""Sites and products that are probably misspelt, so that a capacity or a cost would miss them."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from rollplan.checks.rules import Rule, among, filled, holds
from rollplan.checks.tables.project import Project
from rollplan.checks.tables.spelling import near_misses, suggestion
from rollplan.data.tables.project import ROW

_NETWORK = ("demand", "history", "supply", "stock", "production", "yields", "components", "firm_shipments")
_IN_USE = {"site": (*_NETWORK, "lanes"), "product": _NETWORK}
"""The tables that make a name part of the network. The others only describe it."""
_DESCRIBED = (
    ("costs", "site"),
    ("costs", "product"),
    ("lanes", "product"),
    ("safety_stock", "site"),
    ("safety_stock", "product"),
)


def rules(project: Project) -> Iterator[Rule]:
    for domain, master in (("site", "sites"), ("product", "products")):
        if project.whole(master) and not project[master].is_empty():
            yield from _nearly_listed(project, domain, master)
    for table, domain in _DESCRIBED:
        if project.whole(*_IN_USE[domain]):
            yield _in_use(project, table, domain)
    if project.whole("sites"):
        rented = project["sites"].group_by("site").agg(pl.col(ROW).min(), pl.col("capacity", "overflow_cost").max())
        yield Rule(
            "unused",
            "sites",
            "overflow_cost",
            "it comes with a capacity",
            rented.drop_nulls("overflow_cost"),
            filled("capacity", "capacity of a site that rents"),
            lambda row: f'"{row["site"]}" has no capacity, so it never pays rent. Give one: 0 if all space is rented.',
            "warning",
        )


def _nearly_listed(project: Project, domain: str, master: str) -> Iterator[Rule]:
    listed = project.names(domain, master)
    misses = near_misses(sorted(set(project.names(domain)) - set(listed)), listed)
    used = project.mentions.filter(pl.col("domain") == domain, ~pl.col("table").is_in([master, "family_items"]))
    used = used.with_columns(missed=pl.col("name").is_in(list(misses)))
    faulty = used.filter("missed").select("table", "column").unique(maintain_order=True).rows()
    for table, column in faulty or [(master, domain)]:
        yield Rule(
            "spelling",
            table,
            column,
            "no other table has a name that is nearly one of these",
            used.filter(table=table, column=column) if faulty else used,
            holds(f"{column} is no near miss", ~pl.col("missed")),
            lambda row: (
                f'"{row["name"]}" is not in {project.label(master)}, so it takes the defaults. '
                f'Did you mean "{misses[row["name"]]}"? If not, list it there.'
            ),
            "warning",
        )


def _in_use(project: Project, table: str, domain: str) -> Rule:
    in_use = project.names(domain, *_IN_USE[domain])
    # A listed name is spelt right, and may only be out of use tonight.
    known = [*in_use, *project.names(domain, f"{domain}s")]
    named = project.mentions.filter(table=table, column=domain)
    return Rule(
        "unused",
        table,
        domain,
        "other tables know every name",
        project[table] if len(named) else named,
        among(domain, known),
        lambda row: (
            f'the network has no {domain} "{row["name"]}".'
            + (suggestion(row["name"], in_use) or " Correct the name, or delete its rows.")
        ),
        "warning",
        lambda: named.filter(~pl.col("name").is_in(known)),
    )
