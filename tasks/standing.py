"""How a solve stands while it runs, in words. This loads no library, since the terminal needs it at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from rollplan.data.tables.figures import amount, percent, span

if TYPE_CHECKING:
    from rollplan.tasks.watchdog import Standing

LOG_SECONDS = 30
"""Between the lines that one solve leaves in a log."""


def figures_of(standing: Standing) -> str:
    """Where service comes first the shortage leads, since the cost may rise for as long as that falls."""
    problem, best = standing.problem, standing.best
    if best is None:
        return "no plan yet"
    parts, periods = [], best.plan.periods
    if problem.rules.service == "first" and (shortage := round(best.plan.shortage, 6)):
        least = min(best.shortage_bound, shortage)
        parts.append(f"shortage {amount(shortage)} ({f'bound {amount(least)}' if least > 0 else 'no bound yet'})")
    parts.append(f"best cost {best.objective:z,.2f}")
    # A plan that comes with no proof has a bound of 0 or less.
    if best.bound > 0 or best.bound >= best.objective:
        parts += [f"bound {min(best.bound, best.objective):z,.2f}", f"gap {percent(best.gap)}"]
    else:
        parts.append("no bound yet")
    if periods != range(problem.committed.start, len(problem.periods)):
        parts.append(f"in the window {span(problem.periods[periods[0]], problem.periods[periods[-1]])}")
    return ", ".join(parts)


class Log:
    """Makes a line now and then of the standings of one solve after another. A short solve leaves none."""

    def __init__(self, write: Callable[[str], object]) -> None:
        self._write, self._beat = write, 0.0

    def tell(self, title: str, standing: Standing) -> None:
        before, self._beat = self._beat, standing.seconds // LOG_SECONDS
        if self._beat > before:
            self._write(f"{title}, after {standing.seconds:.0f} s: {figures_of(standing)}")
