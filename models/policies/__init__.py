"""The ways to plan: one module each, with a `POLICY`."""

from __future__ import annotations

from importlib import import_module

from rollplan.models.policies.interface import Policy

NAMES = ("two-stage", "myopic", "lookahead", "lot-sizing", "co-product")


def policy_named(name: str) -> Policy:
    policy: Policy = import_module(f"{__name__}.{name.replace('-', '_')}").POLICY
    return policy
