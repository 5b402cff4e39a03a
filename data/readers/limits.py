"""Sizes well above real use. Past them, reading stops at once."""

GIGABYTE = 10**9

FILE_BYTES = 4 * GIGABYTE
"""Also after unpacking gzip."""
WORKBOOK_BYTES = 1 * GIGABYTE
"""Unpacked. Also a web page."""
CONFIG_BYTES = 10**6
ROWS = 50_000_000
CELLS = 500_000_000
"""Rows times columns, blanks included."""
SHEET_CELLS = 50_000_000
"""From a sheet's first value to its last. Each takes memory, even if it is blank."""
SHEET_COLUMNS = 16_384
HEADER_ROWS = 100
"""The headings must be within this many rows of the top."""
NUMBER = 1e15
"""A float holds whole numbers exactly only a little way past this."""

# By the length of a period, which is None for numbered ones.
PERIODS = {"month": 360, "week": 1_100, "day": 3_700, None: 5_000}
EMPTY_PERIODS = {"month": 60, "week": 160, "day": 370, None: 500}
"""In a row, with neither demand nor supply."""
