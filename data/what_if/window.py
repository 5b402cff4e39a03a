"""What a rolling window costs against one solve of the whole calendar, in a planner's words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from rollplan.data.tables.figures import counted, name_periods, percent
from rollplan.data.tables.project import Inputs
from rollplan.data.what_if.comparison import Outcome, closes_otherwise

_CENT = 0.005
_DUST = 1e-6
"""Units."""


def whole_calendar(inputs: Inputs) -> Inputs | None:
    """The same project, forecast included, in one solve. None unless its `window` is shorter than its calendar."""
    settings = inputs.settings
    if settings.policy != "lookahead" or not settings.window or inputs.start + settings.window >= inputs.calendar.size:
        return None
    return replace(inputs, settings=settings.model_copy(update={"window": None}))


def cost_of_window(inputs: Inputs, rolled: Outcome, whole: Outcome) -> Iterator[str]:
    """A few lines. `inputs` are those with the window."""
    if rolled.kpis is None or whole.kpis is None:
        yield "What the window costs is not known, since one of the two has no plan."
        return
    ours, theirs = rolled.figures["total_cost"], whole.figures["total_cost"]
    calendar, more = inputs.calendar, ours - theirs
    counting = name_periods(calendar.period(inputs.start), calendar.period(inputs.stop - 1), calendar.length)
    share = f" ({percent(abs(more) / theirs)})" if theirs > 0 else ""
    by = f"{abs(more):,.2f}{share} {'more' if more > 0 else 'less'} than" if abs(more) >= _CENT else "as much as"
    yield (
        f"A window of {inputs.settings.window} costs {by} the whole calendar in one solve: "
        f"{ours:z,.2f} against {theirs:z,.2f}, over {counting}."
    )
    yield _service(rolled, whole)
    if closing := closes_otherwise(rolled, whole):
        yield f"Not like for like in stock: the window {closing}."
    if later := calendar.size - inputs.stop:
        yield (
            f"The calendar goes on for {counted(later, 'period')} more. "
            "What either plan saves or has yet to pay there is not counted."
        )
    rates = [outcome.figures["expected_fill_rate"] for outcome in (rolled, whole)]
    if None not in rates:
        yield (
            "Both costs take the forecast as coming true, and leave out the shortage that a hedge avoids. "
            f"The expected fill rate is {percent(rates[0])} with the window, and {percent(rates[1])} without."
        )
    yield _proof(whole, saved=-more)


def _service(rolled: Outcome, whole: Outcome) -> str:
    ours, theirs = (
        str(each.short) if each.short.late or each.short.lost else "nothing short" for each in (rolled, whole)
    )
    if all(abs(getattr(rolled.short, name) - getattr(whole.short, name)) <= _DUST for name in vars(whole.short)):
        return f"Both have {ours}."
    ours, theirs = (
        said + f", with {counted(each.short.owed, 'unit')} still owed at the end" * bool(each.short.owed)
        for said, each in ((ours, rolled), (theirs, whole))
    )
    return f"Not like for like in service: the window has {ours}. The whole calendar has {theirs}."


def _proof(whole: Outcome, saved: float) -> str:
    """`saved` is how much cheaper the window seems."""
    assert whole.solves is not None
    solve = whole.solves.row(0, named=True)
    least = solve["shortage_bound"]
    if solve["status"] != "optimal" and least is not None and round(solve["shortage"] - least, 2) > 0:
        return "The whole calendar's shortage is not proven to be the least, so the window may cost more than this."
    if not math.isfinite(solve["gap"]) or solve["bound"] <= 0 < solve["objective"]:
        return "The whole calendar's solve proved no bound, so the window may cost more than this."
    if (room := solve["objective"] - solve["bound"]) < _CENT:
        return "The whole calendar's plan is proven optimal."
    return (
        f"The whole calendar's solve has a gap of {percent(solve['gap'])}: "
        f"its best plan may be up to {room:,.2f} cheaper still."
    ) + " What the window seems to save is within that gap." * (_CENT <= saved <= room)
