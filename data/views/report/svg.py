"""From an Altair chart to SVG that can stand in a page.

The charts are drawn here and not in the browser. So the page needs no script, which mail filters and previews refuse.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import altair as alt
import polars as pl
from altair.utils.schemapi import debug_mode
from markupsafe import Markup

from rollplan.data.views.report.renderer import svg_of

BLUE, ORANGE, RED, INK = "#2b6cb0", "#dd8a1e", "#c53030", "#1a202c"
Drawing = alt.Chart | alt.LayerChart | alt.FacetChart
# Labels come `shortened`. Vega would cut one in the middle of an emoji, and then fail to measure it.
_LABELS = {"labelFontSize": 12, "labelColor": "#4a5568", "labelLimit": 0, "title": None}
_THEME = {
    # The drawing measures text in Liberation Sans, which it carries with it. Arial has the same widths.
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "view": {"stroke": None},
    "axis": _LABELS | {"gridColor": "#e8ecf1", "domain": False, "ticks": False, "labelPadding": 6},
    "legend": _LABELS | {"orient": "top"},
}
_NOT_XML = re.compile(r"[\x00-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    specification: dict[str, Any]
    """In Vega-Lite. A mark's `description` becomes its tooltip."""

    @property
    def svg(self) -> Markup:
        root = ElementTree.fromstring(svg_of(_drawable(self.specification)))
        # Every drawing numbers its gradients from 0, and they all share one page.
        prefix = re.sub(r"\W", "", self.title)
        for element in list(root.iter()):
            element.tag = element.tag.rpartition("}")[2]
            if "id" in element.attrib:
                element.set("id", prefix + element.attrib["id"])
            for name in {"fill", "clip-path"} & set(element.attrib):
                element.set(name, element.attrib[name].replace("url(#", f"url(#{prefix}"))
            if element.tag in ("path", "line") and (tip := element.attrib.pop("aria-label", None)):
                ElementTree.SubElement(element, "title").text = tip
        return Markup(ElementTree.tostring(root, encoding="unicode"))


class Undrawn(Figure):
    @property
    def svg(self) -> Markup:
        return Markup('<p class="note">This chart could not be drawn.</p>')


def figure(title: str, caption: str, chart: Callable[[], Drawing], **datasets: pl.DataFrame) -> Figure:
    """Checking a chart against Vega-Lite's schema costs more than drawing it, so the tests do that."""
    with debug_mode(False):
        specification = chart().to_dict(validate=False)
    values = {name: rows.to_dicts() for name, rows in datasets.items()}
    values |= specification.get("datasets", {})
    return Figure(title, caption, specification | {"config": _THEME, "datasets": values})


def when(test: str, value: object) -> Any:
    """A channel's condition. `alt.when` gives the same, but takes as long as drawing the chart."""
    return {"test": test, "value": value}


def shortened(names: pl.Series, longest: int) -> pl.Series:
    """Cut in the middle, since names often differ at the end. Those that come out alike get unseen marks apart."""
    seen: Counter[str] = Counter()
    labels = []
    for name in names:
        label = name if len(name) <= longest else f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"
        labels.append(label + "\u200b" * seen[label])
        seen[label] += 1
    return pl.Series("label", labels, pl.String)


def chart_of(dataset: str) -> alt.Chart:
    return alt.Chart(alt.NamedData(dataset))


def _drawable(part: Any) -> Any:
    """The renderer aborts when it measures a character that XML forbids, wherever that stands."""
    if isinstance(part, dict):
        return {name: _drawable(value) for name, value in part.items()}
    if isinstance(part, list):
        return [_drawable(value) for value in part]
    return _NOT_XML.sub("\ufffd", part) if isinstance(part, str) else part
