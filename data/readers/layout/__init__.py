"""From a grid of cells to the columns of a table."""
