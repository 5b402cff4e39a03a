"""An expectation's `row_condition`, as a filter for Polars.

Great Expectations would hand it to pandas, which evaluates it as Python. Here it is only parsed.
"""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import polars as pl

from rollplan.checks.own.check import CheckError
from rollplan.checks.own.tables import Tables
from rollplan.checks.own.values import typed

_TOKEN = re.compile(r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|`([^`]*)`|([&|])""")
_COMPARISONS: dict[type[ast.cmpop], Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_MAY_SAY = (
    "row_condition may compare columns with values, test for blanks, and join such tests with and, or and not, as in "
    "\"site in ['Leeds', 'York'] and quantity > 0\". Write anything else as an sql check."
)


def condition_text(written: Any) -> str:
    """A condition that Great Expectations saved as an object, in the words of pandas."""
    match written:
        case str(text) | {"type": "pass_through", "pass_through_filter": str(text)}:
            return text
        case {"type": "and" | "or" as joint, "conditions": [*parts]}:
            return f" {joint} ".join(f"({condition_text(part)})" for part in parts)
        case {"type": "nullity", "column": {"name": name}, "is_null": is_null}:
            return f"col({name!r}).{'isnull' if is_null else 'notnull'}()"
        case {"type": "comparison", "column": {"name": name}, "operator": str(sign), "parameter": value}:
            return f"col({name!r}) {sign.lower().replace('_', ' ')} {value!r}"
        case {"column": {"name": name}, "operator": sign, "other_column": {"name": other}}:
            return f"col({name!r}) {sign} col({other!r}) and col({name!r}).notnull() and col({other!r}).notnull()"
    raise CheckError(_MAY_SAY)


def row_filter(text: str, table: str, tables: Tables) -> pl.Expr:
    """As in pandas, a blank differs from every value, and meets no other comparison."""

    def in_python(token: re.Match[str]) -> str:
        return token[1] or {"&": " and ", "|": " or "}.get(token[3]) or f"col({token[2]!r})"

    try:
        tree = ast.parse(f"({_TOKEN.sub(in_python, text)})", mode="eval")
        test = _Translation(table, tables).test(tree.body)
        tables.rows(table).head(0).filter(test).collect()
    except (SyntaxError, ValueError, TypeError, RecursionError, OverflowError, pl.exceptions.PolarsError):
        raise CheckError(_MAY_SAY) from None
    return test


@dataclass(frozen=True)
class _Translation:
    table: str
    tables: Tables

    def test(self, node: ast.expr) -> pl.Expr:
        match node:
            case ast.BoolOp(joint, parts):
                return reduce(operator.and_ if isinstance(joint, ast.And) else operator.or_, map(self.test, parts))
            case ast.UnaryOp(ast.Not() | ast.Invert(), inner):
                return ~self.test(inner)
            case ast.Compare(left, signs, rights):
                return reduce(operator.and_, map(self._compared, [left, *rights], signs, rights))
            case ast.Call(ast.Attribute(inner, "isnull" | "isna"), [], []):
                return pl.col(self._column(inner)).is_null()
            case ast.Call(ast.Attribute(inner, "notnull" | "notna"), [], []):
                return pl.col(self._column(inner)).is_not_null()
            case ast.Call(ast.Attribute(inner, "isin"), [values], []):
                return self._compared(inner, ast.In(), values)
            case ast.Call(ast.Attribute(ast.Attribute(inner, "str"), method), [ast.Constant(str(part))], []):
                text = pl.col(self._column(inner)).str
                if test := {"startswith": text.starts_with, "endswith": text.ends_with}.get(method):
                    return test(part).fill_null(False)
                if method == "contains":
                    return text.contains(part).fill_null(False)
        return self._compared(node, ast.Eq(), ast.Constant(True))

    def _compared(self, left: ast.expr, sign: ast.cmpop, right: ast.expr) -> pl.Expr:
        if isinstance(sign, ast.In | ast.NotIn) and isinstance(right, ast.List | ast.Tuple | ast.Set):
            values = [self._value(value, left) for value in right.elts]
            test = pl.any_horizontal(pl.lit(False), *(pl.col(self._column(left)) == value for value in values))
            return test.fill_null(False) if isinstance(sign, ast.In) else ~test.fill_null(False)
        if type(sign) not in _COMPARISONS:
            raise CheckError(_MAY_SAY)
        one, other = (
            pl.col(self._column(side)) if _name(side) else pl.lit(self._value(side, opposite))
            for side, opposite in ((left, right), (right, left))
        )
        compared: pl.Expr = _COMPARISONS[type(sign)](one, other)
        return compared.fill_null(isinstance(sign, ast.NotEq))

    def _value(self, node: ast.expr, column: ast.expr) -> object:
        match node:
            case ast.Call(ast.Name("date"), [text], []):
                node = text
        name = self._column(column)
        return typed(ast.literal_eval(node), name, self.tables.types(self.table)[name])

    def _column(self, node: ast.expr) -> str:
        if not (name := _name(node)):
            raise CheckError(_MAY_SAY)
        if name not in self.tables.types(self.table):
            raise CheckError(self.tables.no_column(self.table, name))
        return name


def _name(node: ast.expr) -> str | None:
    match node:
        case ast.Name(name) | ast.Call(ast.Name("col"), [ast.Constant(str(name))], []):
            return name
    return None
