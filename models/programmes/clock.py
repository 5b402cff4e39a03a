"""A dynamic programme has no plan until it ends, so it looks at the clock as it goes."""

from __future__ import annotations

from rollplan.models.plan import NoPlanError
from rollplan.models.search import Search


def check_time(search: Search) -> None:
    if not search.seconds_left:
        raise NoPlanError("The dynamic programme did not finish in time. Raise time_limit.")
