"""The plan for people: the report, the workbook, the diff and the list of runs."""
