"""Where the goods go over the whole plan: on a map if sites have coordinates, and as bars if not."""

from __future__ import annotations

from collections.abc import Mapping

import altair as alt
import polars as pl

from rollplan.data.tables.figures import amount, counted
from rollplan.data.views.listing import Listing, listing
from rollplan.data.views.report.basemap import HEIGHT, WIDTH, View
from rollplan.data.views.report.charts import bars
from rollplan.data.views.report.svg import BLUE, INK, ORANGE, Figure, chart_of, figure, shortened, when

_MOST_LINES, _MOST_ROWS, _MOST_LABELS = 300, 15, 30
_LETTER, _LINE = 7, 14
"""Pixels that a label takes, across for each letter and down."""


def flows(tables: Mapping[str, pl.DataFrame]) -> tuple[Figure | None, Listing | None]:
    """The picture, and beside a map the busiest routes."""
    routes = (
        tables["shipments"]
        .group_by("origin", "destination")
        .agg(units=pl.col("quantity").sum())
        .sort(-pl.col("units"), "origin", "destination")
        .with_columns(route=pl.format("{} → {}", "origin", "destination"))
    )
    if routes.is_empty():
        return None, None
    placed = tables["sites"].select("site", "latitude", "longitude").drop_nulls()
    on_map = routes.filter(pl.all_horizontal(pl.col("origin", "destination").is_in(placed["site"].implode())))
    caption = "Units over the whole plan."
    if on_map.is_empty():
        if len(routes) > _MOST_ROWS:
            caption += f" The {_MOST_ROWS} busiest of {len(routes):,} routes."
        return bars("Flows", caption, routes.head(_MOST_ROWS).select(name="route", value="units"), amount), None
    lines = on_map.head(_MOST_LINES)
    caption += " A wider line carries more. Orange sites send goods."
    if len(lines) < len(routes):
        share = float(lines["units"].sum()) / float(routes["units"].sum())
        caption += f" It shows {len(lines):,} of {len(routes):,} routes, with {share:.0%} of the units."
    if unplaced := len(routes) - len(on_map):
        caption += f" Coordinates are missing for {counted(unplaced, 'route')}."
    return _map(lines, placed, caption), listing("Busiest routes", routes.select("route", "units"), _MOST_ROWS)


def _map(lines: pl.DataFrame, placed: pl.DataFrame, caption: str) -> Figure:
    ends = lines.unpivot(["origin", "destination"], index="units", variable_name="end", value_name="site")
    sites = ends.group_by("site").agg(pl.col("units").sum(), sends=(pl.col("end") == "origin").any())
    sites = sites.join(placed, on="site").sort("sends", "units", "site", descending=[True, True, False])
    degrees = sites.select("longitude", "latitude").to_numpy()
    view = View(degrees)
    pixels = view.pixels(degrees).round(1)
    sites = sites.select("site", "sends", x=pixels[:, 0], y=pixels[:, 1])
    lines = lines.join(sites.select("x", "y", origin="site"), on="origin", maintain_order="left")
    lines = lines.join(sites.select(destination="site", x2="x", y2="y"), on="destination", maintain_order="left")
    weight = pl.col("units") / pl.col("units").max()
    lines = lines.with_columns(
        width=(0.7 + 7 * weight**0.7).round(1),
        opacity=(0.12 + 0.6 * weight**0.4).round(2),
        tip=pl.Series([f"{route}: {amount(units)}" for route, units in lines.select("route", "units").rows()]),
    )
    land = {"type": "MultiPolygon", "coordinates": [[ring] for ring in view.land()]}

    def chart() -> alt.LayerChart:
        x, y = alt.X("x:Q", scale=None), alt.Y("y:Q", scale=None)
        colour = alt.ColorValue(INK, when("datum.sends", ORANGE))
        size = alt.SizeValue(30, when("datum.sends", 120))
        width, opacity = alt.StrokeWidth("width:Q", scale=None), alt.Opacity("opacity:Q", scale=None)
        names = chart_of("labels").encode(text="site:N", x=x, y=y)
        layers = [
            chart_of("land")
            .mark_geoshape(fill="#f8f7f2", stroke="#c3cad3", strokeWidth=0.7, aria=False)
            .project("identity", scale=1, translate=[0, 0]),
            chart_of("lines")
            .mark_rule(color=BLUE, strokeCap="round")
            .encode(x2="x2:Q", y2="y2:Q", strokeWidth=width, opacity=opacity, description="tip:N", x=x, y=y),
            chart_of("sites")
            .mark_circle(opacity=1, stroke="white", strokeWidth=1)
            .encode(color=colour, size=size, description="site:N", x=x, y=y),
            names.mark_text(fontSize=12, stroke="white", strokeWidth=3, strokeJoin="round", aria=False),
            names.mark_text(fontSize=12, color=INK, aria=False),
        ]
        return alt.LayerChart(
            layer=layers, width=WIDTH, height=HEIGHT, padding=0, autosize="none", background="#e3edf6"
        )

    drawn = figure("Flows", caption, chart, lines=lines, sites=sites.reverse(), labels=_labels(sites))
    drawn.specification["datasets"]["land"] = [land]
    return drawn


def _labels(sites: pl.DataFrame) -> pl.DataFrame:
    """Names for the first sites, each on a side of its dot where it covers no other name or named dot."""
    first = sites.select(shortened(sites["site"], 24), "x", "y").head(_MOST_LABELS).rows()
    taken = [(x, y, 4.0, 4.0) for _, x, y in first]
    labels = []
    for name, x, y in first:
        half = _LETTER * len(name) / 2
        for across, down in (x + half + 6, y), (x - half - 6, y), (x, y - _LINE), (x, y + _LINE):
            clear = all(abs(across - a) >= half + w or abs(down - d) >= _LINE / 2 + h for a, d, w, h in taken)
            if clear and half <= across <= WIDTH - half:
                taken.append((across, down, half, _LINE / 2))
                labels.append((name, across, down))
                break
    return pl.DataFrame(labels, schema=["site", "x", "y"], orient="row")
