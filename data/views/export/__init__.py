"""The published plan as a workbook."""

from rollplan.data.views.export.workbook import export_plan

__all__ = ["export_plan"]
