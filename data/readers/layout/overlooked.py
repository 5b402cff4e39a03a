"""Columns of an ERP export that are not read, though the plan is wrong without them, and what follows from that."""

from __future__ import annotations

import re
from collections.abc import Mapping

import polars as pl

from rollplan.data.readers.formats.grid import as_shown, as_text
from rollplan.data.readers.layout.headings import heading_words
from rollplan.data.readers.messages import quoted
from rollplan.data.tables.inputs import FIRM

_ARRIVAL = re.compile(r"\b(due|ship|deliv\w*|receipt|arrival|finish|end|expected|promised?) (date|on)\b|^(due|eta)$")
_WAIT = re.compile(r"\blead ?time\b|\b(deliv\w*|production|processing|replenishment) time\b")
_WORK = re.compile(r"\b(run|machine|labou?r|cycle|operation|processing) (time|hours|minutes)\b|\bduration\b")
_PACE = re.compile(r"\b(units|pieces|pcs|qty|output) (per )?(hour|hr|h|minute|min)\b|\b(run rate|throughput)\b")
_OPEN = re.compile(r"\b(remaining|outstanding|to be \w+ed|open (qty|quantity|units)|(qty|quantity|units) open)\b")
_DONE = re.compile(r"\b(received|delivered|shipped|produced|completed|built|fulfilled)\b")
_ROOM = re.compile(r"\b((sq|cu|cb)?(m|ft)[23²³]|cbm|cube|cubic|vol|volume|pallets?|storage|space|room|capacity|cap)\b")
_RENT = re.compile(r"\b(overflow|rent)\b")
_NOTHING = r"^(0+([.,]0+)?|-|NULL)?$"
_FIGURE = r"^[\d.,' ]+$"


def is_arrival(table: str, heading: str) -> bool:
    """Whether it dates the end of a load or a run, in a table whose period is the start."""
    words = heading_words(heading)
    return table in FIRM and "ship" not in words and bool(_ARRIVAL.search(words))


def consequence(table: str, heading: str, cells: pl.Series, read: Mapping[str, str]) -> str | None:
    """Goes on from "the column is not used, so". `read` gives the heading of each column that is read."""
    words = heading_words(heading)
    said = _of_dates(table, heading, read) or _of_process(table, words, heading, read)
    of_figures = None if said else _of_order(table, words, heading, read) or _of_room(table, words, heading, read)
    if not (said or of_figures):
        return None
    values = as_text(cells.unique()).to_frame("cell").select(as_shown(pl.col("cell"))).to_series()
    values = values.filter(~values.str.contains(_NOTHING))
    # "Delivered" may as well head dates or ticks.
    if values.is_empty() or (of_figures and not values.str.contains(_FIGURE).all()):
        return None
    return said or of_figures


def _write(table: str, column: str, heading: str) -> str:
    return f"write {column} = {quoted(heading)} under [columns.{table}]"


def _of_dates(table: str, heading: str, read: Mapping[str, str]) -> str | None:
    if "period" not in read:
        return None
    period = read["period"]
    if table == "firm_production" and is_arrival(table, heading):
        return (
            f"each order is ready one lead time after its {quoted(period)}. "
            "For goods that arrive on a known date, move the rows to supply, with that date as their period"
        )
    is_vague = heading_words(period) == "date"
    if table in ("supply", "demand") and is_vague and _ARRIVAL.search(heading_words(heading)):
        remedy = _write(table, "period", heading)
        return f"each row falls due on its {quoted(period)}. If that is the day of the order, {remedy}"
    return None


def _of_process(table: str, words: str, heading: str, read: Mapping[str, str]) -> str | None:
    if table in ("production", "products", "stock") and re.search(r"\bsafety stock\b", words):
        return "it keeps no stock. Give it in a table safety_stock, with site, product, quantity and penalty"
    lacks_usage = "resource" in read and table != "resources" and "usage" not in read
    if lacks_usage and _PACE.search(words):
        return "each unit takes 1 of its resource. Add a column usage, with the time that one unit takes"
    if lacks_usage and _WORK.search(words):
        return f"each unit takes 1 of its resource. If it is what one unit takes, {_write(table, 'usage', heading)}"
    if table == "production" and _WAIT.search(words) and not re.search(r"\b(unit|uom)\b", words):
        if "lead_time" in read:
            return f"a run takes its {quoted(read['lead_time'])} alone. Give the whole wait in that column"
        return 'every run is ready at once. Give the whole wait in one column with its unit, as in "Lead time (days)"'
    if table == "production" and "multiple" not in read and re.search(r"\bfixed (lot|order|batch)\b", words):
        return f"a run may be of any size. For whole lots, {_write(table, 'multiple', heading)}"
    return None


def _of_order(table: str, words: str, heading: str, read: Mapping[str, str]) -> str | None:
    if table not in ("demand", "supply", *FIRM) or "quantity" not in read:
        return None
    # What a supplier has shipped is still to come.
    if _OPEN.search(heading_words(read["quantity"])) or ("shipped" in words and table != "demand"):
        return None
    whole = f"all of {quoted(read['quantity'])} counts as still to come"
    if re.search(r"\b(value|amount|price|cost|date|days)\b", words):
        return None
    if _OPEN.search(words):
        return f"{whole}. To plan what is open, {_write(table, 'quantity', heading)}"
    return f"{whole}. Take off what is done" if _DONE.search(words) else None


def _of_room(table: str, words: str, heading: str, read: Mapping[str, str]) -> str | None:
    """These tables pass their other columns on in silence, which must not hide a limit under an unknown heading."""
    if table == "sites" and "overflow_cost" not in read and _RENT.search(words):
        return f"no more space can be rented. If it is the rent of that, {_write(table, 'overflow_cost', heading)}"
    if table == "sites" and "capacity" not in read and _ROOM.search(words) and not _RENT.search(words):
        return f"storage has no limit. If it is that limit, {_write(table, 'capacity', heading)}"
    if table == "products" and "space" not in read and _ROOM.search(words):
        return f"each unit takes a space of 1. If it is what one unit takes, {_write(table, 'space', heading)}"
    return None
