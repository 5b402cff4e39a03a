"""Expectations on the inputs, preconditions of a plan, and the audit."""
