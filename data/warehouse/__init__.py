"""`warehouse.duckdb`: the history of runs, and the inputs and results of the latest ones."""

from rollplan.data.warehouse.history import History, PlanSpan
from rollplan.data.warehouse.stored_run import StoredRun

__all__ = ["History", "PlanSpan", "StoredRun"]
