"""What becomes of a test whose program the machine lacks."""

import os

import pytest


def skip_outside_ci(reason):
    """In CI the test fails instead, since a skip there would hide that it never ran."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def needs_solver(name):
    """CBC and GLPK are programs of their own: `apt install coinor-cbc glpk-utils`."""
    from rollplan.models.readable.solvers import solver_fault

    if fault := solver_fault(name):
        skip_outside_ci(fault)
