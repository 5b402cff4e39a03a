"""The steps of a run. Each takes the run first."""
