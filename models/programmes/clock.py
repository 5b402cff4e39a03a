"""A dynamic programme has no plan until it ends, so it looks at the clock as it goes."""

from __future__ import annotations

from rollplan.models.plan import NoPlanInTimeError
from rollplan.models.search import Search


def check_time(search: Search) -> None:
    if not search.seconds_left:
        raise NoPlanInTimeError("The dynamic programme did not finish in time.")
