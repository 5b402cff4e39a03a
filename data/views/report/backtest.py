"""`backtest.html`: cost against fill rate, and cost by kind."""

from __future__ import annotations

from itertools import product

import altair as alt
import polars as pl

from rollplan.data.tables.figures import amount, percent
from rollplan.data.views.backtest import overview, paid, scope, verdict
from rollplan.data.views.report.charts import COLOURS, SHORT_NUMBER
from rollplan.data.views.report.page import template
from rollplan.data.views.report.svg import BLUE, INK, ORANGE, RED, Figure, Undrawn, chart_of, figure, shortened
from rollplan.data.what_if.backtest.results import Backtest

_WIDTH, _HEIGHT = 1000, 400
_LETTER, _LINE = 7, 14
"""Pixels that a label takes, across and down."""
_KINDS = {"base": BLUE, "certain": RED, "cover": ORANGE, "scenario": "#805ad5", "foresight": "#22723f"}
Box = tuple[float, float, float, float]
"""Left, right, top and bottom."""


def draw_backtest(project: str, backtest: Backtest, with_charts: bool = True) -> str:
    """Some case has figures. With charts, it may raise `RendererError`."""
    cases = backtest.cases
    planned = cases.drop_nulls("total_cost")
    planned = planned.with_columns(shortened(planned["name"], 30))
    figures = _cost_against_fill_rate(planned), _cost_by_kind(planned)
    said, is_good = verdict(cases)
    return template("backtest.html.jinja").render(
        project=project,
        tested=cases["tested"][0],
        scope=scope(cases),
        verdict=said,
        is_good=is_good,
        figures=[each if with_charts else Undrawn(each.title, "", {}) for each in figures],
        cases=overview(cases),
        notes=cases.drop_nulls("note").select("name", "note").rows(),
        warnings=backtest.warnings,
    )


def _cost_against_fill_rate(cases: pl.DataFrame) -> Figure:
    rates, costs = cases["fill_rate"].to_list(), cases["total_cost"].to_list()
    margin = max(0.06 * (max(rates) - min(rates)), 0.001)
    left, right, top = min(rates) - margin, max(rates) + margin, 1.1 * max(costs) or 1
    bottom = max(0, min(costs) - 0.15 * (top - min(costs)))
    spots = [
        (_WIDTH * (rate - left) / (right - left), _HEIGHT * (top - cost) / (top - bottom))
        for rate, cost in zip(rates, costs, strict=True)
    ]
    tips = [
        f"{name}: {amount(cost)} at {percent(rate)}"
        for name, cost, rate in zip(cases["name"], costs, rates, strict=True)
    ]
    points = cases.select("label", "kind", "cover", "fill_rate", "total_cost", tip=pl.Series(tips))
    points = points.hstack(_label_offsets(spots, cases["label"].to_list()))

    def chart() -> alt.LayerChart:
        share = "datum.value < 0 || datum.value > 1.00001 ? '' : format(datum.value, '.2~%')"
        across = alt.Axis(title="Fill rate", labelExpr=share, tickCount=8)
        up = alt.Axis(title="Cost", labelExpr=SHORT_NUMBER, tickCount=6)
        base = chart_of("points").encode(
            x=alt.X("fill_rate:Q", scale=alt.Scale(domain=[left, right], nice=False), axis=across),
            y=alt.Y("total_cost:Q", scale=alt.Scale(domain=[bottom, top], nice=False), axis=up),
        )
        colour = alt.Color("kind:N", scale=alt.Scale(domain=list(_KINDS), range=list(_KINDS.values())), legend=None)
        dx, dy = alt.ExprRef("datum.dx"), alt.ExprRef("datum.dy")
        layers = [
            base.transform_filter("datum.kind == 'cover'").mark_line(color=ORANGE, aria=False).encode(order="cover:Q"),
            base.mark_circle(size=110, opacity=1, stroke="white").encode(color=colour, description="tip:N"),
            base.mark_text(fontSize=12, color=INK, aria=False, dx=dx, dy=dy).encode(text="label:N"),
        ]
        return alt.LayerChart(layer=layers, width=_WIDTH, height=_HEIGHT)

    caption = "Lower and further right is better." + " The line joins the fixed covers." * (cases["cover"].count() > 1)
    return figure("Cost against fill rate", caption, chart, points=points)


def _label_offsets(spots: list[tuple[float, float]], labels: list[str]) -> pl.DataFrame:
    """From each point to the middle of its label: the nearest place that covers no point and no earlier label."""
    taken: list[Box] = [(x - 5, x + 5, y - 5, y + 5) for x, y in spots]
    offsets = []
    for (x, y), label in zip(spots, labels, strict=True):
        half = _LETTER * len(label) / 2
        tries = [(side * (half + 8), rows * _LINE) for rows, side in product((1, -1, 0, 2, -2, 3, -3), (0, 1, -1))]
        boxes = [(x + dx - half, x + dx + half, y + dy - _LINE / 2, y + dy + _LINE / 2) for dx, dy in tries]
        clashes = [_clashes(box, taken) for box in boxes]
        best = clashes.index(min(clashes))
        taken.append(boxes[best])
        offsets.append(tries[best])
    return pl.DataFrame(offsets, {"dx": pl.Float64, "dy": pl.Float64}, orient="row")


def _clashes(box: Box, others: list[Box]) -> int:
    left, right, top, bottom = box
    outside = left < 0 or top < 0 or bottom > _HEIGHT
    return outside + sum(
        left < other[1] and other[0] < right and top < other[3] and other[2] < bottom for other in others
    )


def _cost_by_kind(cases: pl.DataFrame) -> Figure:
    columns = paid(cases) or ["transport_cost"]
    kinds = [column.removesuffix("_cost") for column in columns]
    costs = cases.select("name", "label", **dict(zip(kinds, map(pl.col, columns), strict=True)))
    costs = costs.unpivot(index=["name", "label"], variable_name="kind").with_row_index("order")
    text = pl.Series([amount(value) for value in costs["value"]])
    costs = costs.with_columns(tip=pl.format("{}, {}: {}", "name", "kind", pl.lit(text)))

    def chart() -> alt.Chart:
        bars: alt.Chart = chart_of("costs").mark_bar()
        return bars.encode(
            x=alt.X("value:Q", axis=alt.Axis(labelExpr=SHORT_NUMBER, tickCount=8)),
            y=alt.Y("label:N", sort=None),
            color=alt.Color("kind:N", scale=alt.Scale(domain=kinds, range=[COLOURS[kind] for kind in kinds])),
            order="order:Q",
            description="tip:N",
        ).properties(width=_WIDTH - 40, height=24 * len(cases))

    return figure("Cost by kind", "", chart, costs=costs)
