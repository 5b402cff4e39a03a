"""The part of HiGHS's presolve that both engines leave out."""

from __future__ import annotations

NO_AGGREGATOR = {"presolve_rule_off": 1 << 12}
"""With its aggregator, HiGHS 1.16 can cut off the optimum of a model with minimum loads, and can run for a minute, past
any time limit, on a small one whose products share a line."""
