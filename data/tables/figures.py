"""Numbers and periods as a planner reads them: in any locale, never with an exponent, and with no tail of digits."""

from __future__ import annotations

import math
from decimal import Decimal

_TYPED_DECIMALS = 6
_DUST = 1e-12
"""What sums of fractions leave in place of 0."""


def amount(value: float, sign: str = "-") -> str:
    """A result: whole from a thousand up, two decimals below, and two digits where those would show a zero."""
    if _DUST <= abs(value) < 0.1:
        return significant(value, 2, sign)
    whole = abs(value) >= 1000 or round(value, 2) % 1 == 0
    return f"{value:{sign}z,.{0 if whole else 2}f}" if math.isfinite(value) else _in_words(value)


def number(value: float | None) -> str:
    """A value that may come from a cell. What a person could have typed keeps every digit, and a tail is cut."""
    if value is None:
        return "blank"
    full = significant(value, 12 if abs(value) < 1e9 else 15)
    decimals = full.partition(".")[2]
    if len(decimals) <= _TYPED_DECIMALS or (abs(value) < 1 and len(decimals.lstrip("0")) <= 4):
        return full
    return significant(value, 3 if abs(value) < 10 else _places(value) + 2) if abs(value) >= _DUST else "0"


def apart(one: float | None, other: float | None) -> tuple[str, str]:
    """Two values that are set against each other, with more digits only if they would else read the same."""
    shown = number(one), number(other)
    for digits in range(4, 18):
        if shown[0] != shown[1] or one == other or one is None or other is None:
            break
        shown = significant(one, digits), significant(other, digits)
    return shown


def significant(value: float, digits: int, sign: str = "-") -> str:
    """To so many digits, but with all of its whole part: 33,712 and 0.0000337 for three."""
    if not math.isfinite(value):
        return _in_words(value)
    rounded = Decimal(f"{value:.{min(max(digits, _places(value)), 17)}g}")
    return f"{rounded:{sign}z,f}"


def _places(value: float) -> int:
    return len(f"{abs(value):.0f}")


def _in_words(value: float) -> str:
    return "nan" if math.isnan(value) else "infinity" if value > 0 else "minus infinity"


def percent(share: float) -> str:
    """Never rounds to 100% or 0%, which would say that nothing is short or that a plan is exact."""
    if 0 < share < 0.0001:
        return f"{share:.4%}" if share >= 1e-6 else "under 0.0001%"
    return f"{min(share, 0.9999) if share < 1 - 1e-12 else share:.2%}"


def rough_percent(share: float) -> str:
    """In whole percent, unless that would turn a part into all or nothing."""
    return f"{share:.0%}" if 0.005 < share < 0.995 or round(share, 12) in (0, 1) else percent(share)


def counted(count: float, noun: str) -> str:
    return f"{amount(count)} {noun}{'' if amount(count) == '1' else 's'}"


def label(period: object, length: str | None = None) -> str:
    return f"{period:%b %Y}" if length == "month" else str(period)


def name_periods(first: object, last: object, length: str | None = None) -> str:
    """`period 3`, `periods 3 to 5` or `Jan 2027 to Mar 2027`"""
    noun = "period" if isinstance(first, int) else "week" if length == "week" else ""
    named = span(label(first, length), label(last, length))
    return f"{noun}{'' if first == last else 's'} {named}" if noun else named


def span(first: object, last: object) -> str:
    return str(first) if first == last else f"{first} to {last}"
