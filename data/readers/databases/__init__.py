"""Input tables from databases. They go on through the same headings, typing and checks as files."""
