"""The size of a project's figures. Rounding grows and shrinks with the units in which the tables are written."""

from __future__ import annotations

import polars as pl

from rollplan.data.tables.project import Inputs

_LARGE = 1000
_PER_UNIT = (("lanes", "unit_cost"), ("production", "unit_cost"), ("costs", "holding_cost"), ("costs", "shortage_cost"))
_PER_USE = (("lanes", "fixed_cost"), ("lanes", "container_cost"), ("production", "setup_cost"))


def grain(inputs: Inputs) -> float:
    """The quantity of goods that counts as one unit."""
    if inputs.settings.whole_units:
        return 1.0
    return _size(pl.concat([inputs.tables[table]["quantity"] for table in ("demand", "supply")]))


def coin(inputs: Inputs) -> float:
    """The sum of money that counts as one unit."""
    unit = grain(inputs)
    per_unit = [inputs.tables[table][column] * unit for table, column in _PER_UNIT]
    return _size(pl.concat([*per_unit, *(inputs.tables[table][column] for table, column in _PER_USE)]))


def _size(figures: pl.Series) -> float:
    """1, unless the median is less or even the least is large."""
    positive = figures.filter(figures > 0).to_frame("figure")
    if positive.is_empty():
        return 1.0
    least, median = positive.select(least=pl.min("figure"), median=pl.median("figure")).row(0)
    return float(least if least > _LARGE else min(1.0, median))
