"""What becomes of a test whose program the machine lacks."""

import os

import pytest


def skip_outside_ci(reason):
    """In CI the test fails instead, since a skip there would hide that it never ran."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
