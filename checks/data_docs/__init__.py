"""The suites of `rollplan check` and their results, as the pages that Great Expectations calls Data Docs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from rollplan.checks.data_docs.folder import write_pages
from rollplan.checks.data_docs.suites import gather
from rollplan.checks.engine import Validated, library
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.project import Inputs


def write_data_docs(
    folder: Path, project: str, inputs: Inputs | None, record: Sequence[Validated], findings: Sequence[Finding]
) -> Path:
    """Gives the index page. There are no `inputs` if the project could not be read."""
    library()  # with telemetry off, before the pages import it
    from rollplan.checks.data_docs.pages import pages

    return write_pages(folder, pages(project, gather(inputs, record, findings)))
