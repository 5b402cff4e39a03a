"""What this folder asks of an engine."""

from __future__ import annotations

from typing import Protocol

from rollplan.models.plan import Solution
from rollplan.models.search import Search
from rollplan.models.window import Window


class Engine(Protocol):
    def solve(self, window: Window, search: Search) -> Solution:
        """Raises `NoPlanError`, with the reason."""

    def attempt(self, window: Window, search: Search, is_patient: bool = False) -> Solution | None:
        """For a solve that the night can do without. Only one that `is_patient` goes on past its deadline."""
