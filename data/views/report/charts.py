"""Cost, service, storage and resources, period by period."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import altair as alt
import polars as pl

from rollplan.data.tables.calendar import Calendar
from rollplan.data.tables.expected import expected_fill_rate
from rollplan.data.tables.figures import amount, label, percent
from rollplan.data.views.diff.comparison import COSTS
from rollplan.data.views.report.svg import BLUE, INK, ORANGE, RED, Figure, chart_of, figure, shortened, when
from rollplan.data.views.resources import overtime

_MOST_COLUMNS = 60
_MOST_ROWS = 15
_HALF, _FULL = 520, 1020
"""Pixels of a plot that takes half of the page's width, or all of it."""
_KINDS = [column.removesuffix("_cost") for column in COSTS if column != "total_cost"]
COLOURS = dict(zip(_KINDS, (BLUE, "#4fb3a5", RED, "#a0aec0", "#9db7d9", ORANGE, "#805ad5"), strict=True))
SHORT_NUMBER = "abs(datum.value) < 1000 ? format(datum.value, '~r') : replace(format(datum.value, '~s'), 'G', 'bn')"


class Timeline:
    """The columns of a chart over time. Where periods are too many to tell apart, a column holds several."""

    def __init__(self, periods: pl.Series, calendar: Calendar) -> None:
        self.step = math.ceil(len(periods) / _MOST_COLUMNS)
        if calendar.length == "day" and 1 < self.step < 7:
            self.step = 7
        firsts = periods.sort().gather_every(self.step)
        self.labels = [label(first, calendar.length) for first in firsts]
        place = calendar.positions(pl.col("period")) - calendar.position(firsts[0])
        self.column = pl.lit(pl.Series(self.labels)).gather(place // self.step).alias("column")

    def note(self, taken: str) -> str:
        return f" Each column {taken} {self.step} periods." if self.step > 1 else ""

    def axis(self, width: int) -> alt.X:
        room = width // (7 * max(map(len, self.labels)) + 14)
        shown = self.labels[:: math.ceil(len(self.labels) / room)]
        return alt.X("column:O", scale=alt.Scale(domain=self.labels), axis=alt.Axis(labelAngle=0, values=shown))


def over_time(tables: Mapping[str, pl.DataFrame], calendar: Calendar) -> list[Figure]:
    kpis = tables["kpis"]
    timeline = Timeline(kpis["period"], calendar)
    costs = (
        kpis.group_by(timeline.column, maintain_order=True)
        .agg(pl.col(f"{kind}_cost").sum().alias(kind) for kind in _KINDS)
        .unpivot(index="column", variable_name="kind", value_name="value")
        .filter(pl.col("value") != 0)
    )
    if len(kpis) == 1:
        by_kind = costs.sort("value", descending=True).select("value", name="kind")
        return [bars("Cost by kind", "", by_kind, amount)] if len(costs) else []
    return [*([_cost(costs, timeline)] if len(costs) else []), _service(kpis, timeline)]


def storage(tables: Mapping[str, pl.DataFrame], calendar: Calendar) -> Figure | None:
    """As a share of the capacity, or in units if no site has one."""
    use = tables["utilisation"].filter(pl.col("kind") == "storage", pl.col("capacity") > 0)
    if limited := bool(len(use)):
        value, caption = pl.col("used").sum() / pl.col("capacity").sum(), "Closing stock as a share of capacity."
    else:
        # A site that goods only pass through is no store.
        use = tables["inventory"].filter(pl.sum_horizontal("stock", "backlog", "lost", "served") > 0)
        use = use.rename({"site": "name"})
        value, caption = pl.col("stock").sum(), "Units in closing stock."
    use, overall = use.group_by("period", "name").agg(value=value), use.group_by("period").agg(value=value)
    sites = use.group_by("name").agg(pl.col("value").sum()).sort(-pl.col("value"), "name")
    if not sites["value"].sum():
        return None
    if (count := len(sites)) > _MOST_ROWS:
        sites = sites.filter(pl.col("value") > 0).head(_MOST_ROWS)
        caption += f" The {len(sites)} fullest of {count:,} sites."
        if limited:
            overall = overall.select("period", name=pl.lit(f"All {count:,} sites"), value="value")
            use, sites = pl.concat([overall, use]), pl.concat([overall.drop("period").head(1), sites])
    timeline = Timeline(tables["kpis"]["period"], calendar)
    return _heat_map("Storage use", caption, use, sites, timeline, "rented space" if limited else None)


def resources(tables: Mapping[str, pl.DataFrame], calendar: Calendar) -> Figure | None:
    use = tables["utilisation"].filter(pl.col("kind") == "resource", pl.col("capacity") > 0)
    share = pl.when(overtime().is_null()).then(pl.col("utilisation").clip(0, 1)).otherwise("utilisation")
    use, caption = use.select("period", "name", value=share), "As a share of capacity."
    fullest = use.group_by("name").agg(pl.col("value").sum()).sort(-pl.col("value"), "name")
    if not fullest["value"].sum():
        return None
    if len(fullest) > _MOST_ROWS:
        caption += f" The {_MOST_ROWS} fullest of {len(fullest):,} resources."
    timeline = Timeline(tables["kpis"]["period"], calendar)
    return _heat_map("Resource use", caption, use, fullest.head(_MOST_ROWS), timeline, "overtime")


def _heat_map(
    title: str, caption: str, use: pl.DataFrame, names: pl.DataFrame, timeline: Timeline, excess: str | None
) -> Figure:
    """A row for each of the `names`. The values are shares if `excess` says what lies above 100%, and else units."""
    limited = excess is not None
    write = "{:.0%}".format if limited else amount
    if len(timeline.labels) == 1:
        is_over = limited and (names["value"] > 1 + 1e-9).any()
        return bars(title, caption + f" Above 100% is {excess}." * is_over, names, write)

    names = names.select("name", shortened(names["name"], 28))
    cells = use.join(names, on="name").group_by("name", "label", timeline.column).agg(pl.col("value").max())
    cells = _written(cells.sort("name", "column"), write)
    cells = cells.with_columns(
        shade=pl.col("value") / (1 if limited else pl.col("value").max()),
        tip=pl.format("{}, {}: {}", "name", "column", "text"),
    )
    if (cells["shade"] > 1 + 1e-9).any():
        caption += f" Orange is {excess}."
    roomy = _FULL / len(timeline.labels) > 7 * max(map(len, cells["text"])) + 4

    def chart() -> alt.LayerChart:
        rows = alt.Y("label:N", scale=alt.Scale(domain=names["label"].to_list()))
        base = chart_of("cells").encode(x=timeline.axis(_FULL), y=rows)
        scale = alt.Scale(domain=[0, 1], range=["#f1f5fa", BLUE], interpolate="rgb")
        legend = None if roomy or not limited else alt.Legend(format=".0%")
        fill = alt.Color("shade:Q", scale=scale, legend=legend, condition=when("datum.shade > 1 + 1e-9", ORANGE))
        layers = [base.mark_rect(stroke="white").encode(color=fill, description="tip:N")]
        if roomy:
            ink = alt.ColorValue(INK, when("datum.shade > 0.75 && datum.shade <= 1 + 1e-9", "white"))
            layers.append(base.mark_text(fontSize=11, aria=False).encode(text="text:N", color=ink))
        return alt.LayerChart(layer=layers, width=_FULL, height=22 * len(names))

    return figure(title, caption + timeline.note("shows the highest of"), chart, cells=cells)


def bars(title: str, caption: str, rows: pl.DataFrame, write: Callable[[float], str]) -> Figure:
    """Of `name` and `value`, in the order given."""

    def chart() -> alt.LayerChart:
        names = alt.Y("label:N", sort=None)
        base = chart_of("bars").encode(x=alt.X("value:Q", axis=None), y=names)
        layers = [
            base.mark_bar(color=BLUE).encode(description="tip:N"),
            base.mark_text(align="left", dx=5, fontSize=12, aria=False).encode(text="text:N"),
        ]
        return alt.LayerChart(layer=layers, width=_HALF - 130, height=22 * len(rows))

    tipped = _written(rows, write).with_columns(shortened(rows["name"], 60), tip=pl.format("{}: {}", "name", "text"))
    return figure(title, caption, chart, bars=tipped)


def _cost(costs: pl.DataFrame, timeline: Timeline) -> Figure:
    kinds = [kind for kind in _KINDS if kind in costs["kind"]]

    def chart() -> alt.Chart:
        bars: alt.Chart = chart_of("costs").mark_bar()
        return bars.encode(
            x=timeline.axis(_HALF),
            y=alt.Y("value:Q", axis=alt.Axis(labelExpr=SHORT_NUMBER, tickCount=5)),
            color=alt.Color("kind:N", scale=alt.Scale(domain=kinds, range=[COLOURS[kind] for kind in kinds])),
            description="tip:N",
        ).properties(width=_HALF, height=200)

    tipped = _written(costs, amount).with_columns(tip=pl.format("{}, {}: {}", "column", "kind", "text"))
    return figure("Cost by period", timeline.note("sums"), chart, costs=tipped)


def _service(kpis: pl.DataFrame, timeline: Timeline) -> Figure:
    hedged = expected_fill_rate(kpis) is not None
    lines = {"planned": "fill_rate"} | ({"expected": "expected_fill_rate"} if hedged else {})
    filled = (
        (1 - (((1 - pl.col(rate)) * pl.col("demand")).sum() / pl.col("demand").sum()).fill_nan(0)).alias(line)
        for line, rate in lines.items()
    )
    rates = kpis.group_by(timeline.column, maintain_order=True).agg(filled)
    rates = rates.unpivot(index="column", variable_name="line", value_name="value")
    floor = max(0, math.floor(20 * min(rates["value"]) - 0.2) / 20)

    def chart() -> alt.LayerChart:
        share = alt.Y("value:Q", scale=alt.Scale(domain=[floor, 1]), axis=alt.Axis(format=".0%", tickCount=5))
        base = chart_of("rates").encode(x=timeline.axis(_HALF), y=share)
        scale = alt.Scale(domain=list(lines), range=[BLUE, ORANGE][: len(lines)])
        colour = partial(alt.Color, "line:N", scale=scale, legend=alt.Legend() if hedged else None)
        is_short = when("datum.line == 'planned' && datum.value < 1 - 1e-12", RED)
        layers = [
            base.mark_line(aria=False).encode(color=colour()),
            base.mark_circle(size=55, opacity=1).encode(color=colour(condition=is_short), description="tip:N"),
        ]
        return alt.LayerChart(layer=layers, width=_HALF, height=200 if hedged else 228)

    named = pl.format("{}, {}", "column", "line") if hedged else "column"
    tipped = _written(rates, percent).with_columns(tip=pl.format("{}: {}", named, "text"))
    caption = "The share of demand that is served on time" + ": as forecast, and given the forecast's error" * hedged
    return figure("Fill rate by period", f"{caption}.{timeline.note('covers')}", chart, rates=tipped)


def _written(rows: pl.DataFrame, write: Callable[[float], str]) -> pl.DataFrame:
    return rows.with_columns(text=pl.Series([write(value) for value in rows["value"]], dtype=pl.String))
