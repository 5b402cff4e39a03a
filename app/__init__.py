"""Nightly supply planning."""
