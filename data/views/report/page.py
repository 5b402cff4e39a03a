"""Putting the page together."""

from __future__ import annotations

from functools import cache

import jinja2

from rollplan.data.tables.figures import name_periods
from rollplan.data.views.diff import Diff, Version
from rollplan.data.views.diff.summary import describe_scope, listings
from rollplan.data.views.diff.versions import COMPARED
from rollplan.data.views.expected import below_service_level
from rollplan.data.views.report import charts, details, overview
from rollplan.data.views.report.flows import flows
from rollplan.data.views.report.svg import Figure, Undrawn
from rollplan.data.views.service import by_site

TABLES = (
    *COMPARED,
    *("inventory", "loads", "shortages", "bottlenecks", "utilisation", "buffers", "forecast_accuracy"),
    *("sites", "solves", "checks", "runs"),
)
"""The results that the page and its diff read. The others, `plan_history` above all, are not worth decoding."""


def draw_report(project: str, plan: Version, diff: Diff | None, with_charts: bool = True) -> str:
    """`plan` has the `TABLES`. With charts, it may raise `RendererError`."""

    def shown(figure: Figure | None) -> Figure | None:
        return Undrawn(figure.title, "", {}) if figure and not with_charts else figure

    tables, settings, calendar = plan.results, plan.inputs.settings, plan.inputs.calendar
    periods = tables["kpis"]["period"]
    below_level = below_service_level(tables["buffers"], plan.inputs)
    content: dict[str, object] = {
        "project": project,
        "run": tables["runs"].filter(run_id=plan.run_id).row(0, named=True),
        "verdict": overview.verdict(tables, len(below_level)),
        "tiles": overview.tiles(tables, settings, len(below_level)),
        "answers": [overview.what_changed(diff)],
        "replenishment": details.replenishment(tables["replenishment"]),
        "scope": describe_scope(diff) if diff else [],
        "changes": listings(diff, details.SHOWN) if diff else [],
        "diff": diff,
        "warnings": details.checks(tables["checks"], passed=False),
        "passed": details.checks(tables["checks"], passed=True),
        "network": None,
    }
    if len(periods):
        lost = settings.on_shortage == "lost"
        short = details.shortages_by_goods(tables, calendar.length)
        sites = by_site(tables["inventory"], tables["kpis"], tables.get("priorities"))
        content["answers"] = [
            overview.what_is_short(tables, short, sites),
            overview.what_ships_now(tables, calendar.length),
            overview.what_changed(diff),
        ]
        flow_chart, routes = flows(tables)
        content["network"] = {
            "policy": settings.policy,
            "periods": name_periods(periods.min(), periods.max(), calendar.length),
            "now": name_periods(periods.min(), periods.min(), calendar.length),
            "over_time": [shown(figure) for figure in charts.over_time(tables, calendar)],
            "buffers": details.buffers(tables["buffers"], below_level) if len(tables["buffers"]) else [],
            "accuracy": details.forecast_accuracy(tables["forecast_accuracy"]),
            "storage": shown(charts.storage(tables, calendar)),
            "resources": (shown(charts.resources(tables, calendar)), details.resources(tables["utilisation"])),
            "flows": (shown(flow_chart), routes),
            "bottlenecks": details.bottlenecks(tables["bottlenecks"], lost),
            "shortages": details.shortages(tables, short, sites, lost),
            "first_period": details.first_period(tables),
        }
    return template("page.html.jinja").render(content)


@cache
def template(name: str) -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template(name)
