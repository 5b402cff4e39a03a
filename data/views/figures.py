"""Numbers as a planner reads them."""

from __future__ import annotations


def percent(share: float) -> str:
    """Never rounds to 100% or 0%, which would say that nothing is short or that a plan is exact."""
    if 0 < share < 0.0001:
        return f"{share:.4%}" if share >= 1e-6 else "under 0.0001%"
    return f"{min(share, 0.9999) if share < 1 - 1e-12 else share:.2%}"


def amount(value: float, sign: str = "-") -> str:
    """Whole from a thousand up, two decimals below, and two digits where those would show a zero."""
    if 0 < abs(value) < 0.1:
        return f"{value:{sign}.2g}"
    whole = abs(value) >= 1000 or round(value, 2) % 1 == 0
    return f"{value + 0.0:{sign},.{0 if whole else 2}f}"


def counted(count: float, noun: str) -> str:
    return f"{amount(count)} {noun}{'' if count == 1 else 's'}"


def label(period: object, length: str | None = None) -> str:
    return f"{period:%b %Y}" if length == "month" else str(period)


def name_periods(first: object, last: object, length: str | None = None) -> str:
    """`period 3`, `periods 3 to 5` or `Jan 2027 to Mar 2027`"""
    noun = "period" if isinstance(first, int) else "week" if length == "week" else ""
    named = span(label(first, length), label(last, length))
    return f"{noun}{'' if first == last else 's'} {named}" if noun else named


def span(first: object, last: object) -> str:
    return str(first) if first == last else f"{first} to {last}"
