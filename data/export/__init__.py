"""The published plan as a workbook."""

from rollplan.data.export.workbook import export_plan

__all__ = ["export_plan"]
