"""A small sound project, and the faults that the checks find in variations of it."""

from dataclasses import replace

from rollplan.checks.tables import check_tables
from tests.projects import inputs_of, rows

SOUND = {
    "demand": rows("period site product quantity", (1, "Leeds", "sofa", 4), (2, "Leeds", "sofa", 6)),
    "supply": rows("period site product quantity", (1, "Plant", "sofa", 10)),
    "lanes": rows("origin destination unit_cost", ("Plant", "Leeds", 2)),
}


def project(settings=None, **added):
    """The sound project with more rows. An added row of `lanes` is row 3, of `demand` row 4, of a new table row 2."""
    return inputs_of({name: SOUND.get(name, []) + added.get(name, []) for name in SOUND | added}, **settings or {})


def faults(inputs, **changes):
    """Each failed check, as `severity: message`."""
    findings = check_tables(replace(inputs, **changes))
    return [f"{finding.severity}: {finding.detail}" for finding in findings if not finding.passed]


def assert_faults(found, *expected):
    """There are just these faults, in any order. Each is given by its start and by further parts, split at `…`."""
    assert len(found) == len(expected), found
    for pattern in expected:
        start, *parts = pattern.split("…")
        assert any(fault.startswith(start) and all(part in fault for part in parts) for fault in found), (
            pattern,
            found,
        )
