"""One reader for each format of workbook. All give the same `Sheet`."""
