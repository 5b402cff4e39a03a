"""Simulated annealing on trucks and setups: millions of small changes, each priced in microseconds."""
