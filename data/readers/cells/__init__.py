"""From what a cell holds to a number, a period or a name."""
