"""The library's page for each suite and each result, and an index that needs no script."""

from __future__ import annotations

import html
import json
from collections.abc import Collection, Sequence
from copy import copy
from datetime import UTC, datetime
from typing import Any

import great_expectations as gx
from great_expectations.core import ExpectationSuiteValidationResult, RunIdentifier
from great_expectations.render import components
from great_expectations.render.renderer.page_renderer import ExpectationSuitePageRenderer, ValidationResultsPageRenderer

from rollplan.checks.data_docs.folder import INDEX, RESULT_PAGE, SUITE_PAGE
from rollplan.checks.data_docs.suites import Suite
from rollplan.checks.data_docs.view import TextView
from rollplan.checks.expectation import DERIVED
from rollplan.data.tables.figures import counted

_COLOURS = {"Failed": "danger", "Warning": "warning", "Passed": "success"}
_ABOUT_DERIVED = (
    "A column marked (derived) is worked out from the tables. Its rows are the cases that the rule compares, such as "
    "each site and product once."
)


def pages(project: str, suites: Sequence[Suite]) -> dict[str, str]:
    """The HTML for each path."""
    view, now = TextView(), datetime.now(UTC).replace(microsecond=0)

    def page(document: Any, derived: Collection[str] = (), template: str = "page.j2") -> str:
        document.sections.sort(key=lambda section: section.section_name in derived)
        for section in document.sections:
            if section.section_name not in (None, "Overview"):
                # A column's name. The library would double a `$` in the heading, and escapes nothing in the contents.
                section.content_blocks[0].header.string_template["template"] = section.section_name
                section.section_name = html.escape(section.section_name)
        return str(view.render(document, template, show_how_to_buttons=False))  # type: ignore[no-untyped-call]

    written = {}
    for suite in suites:
        written[SUITE_PAGE.format(suite.name)] = page(_expectations(suite), _derived(suite))
        written[RESULT_PAGE.format(suite.name)] = page(_results(suite, now), _derived(suite))
    return written | {INDEX: page(_index(project, suites, now), template="index_page.j2")}


def _derived(suite: Suite) -> set[str]:
    """These columns come after the table's own."""
    configs = (result.expectation_config for result in suite.results)
    return {config.kwargs.get("column") for config in configs if (config.description or "").endswith(DERIVED)}


def _expectations(suite: Suite) -> Any:
    expectations = [result.expectation_config for result in suite.results]
    renderer: Any = ExpectationSuitePageRenderer()
    return renderer.render(gx.ExpectationSuite(suite.name, expectations))


def _results(suite: Suite, now: datetime) -> Any:
    total = len(suite.results)
    asset = suite.name if suite.rows is None else f"{suite.source}, {counted(suite.rows, 'row')}"
    validation = ExpectationSuiteValidationResult(
        success=suite.passed == total,
        results=[_renderable(result) for result in suite.results],
        suite_name=suite.name,
        statistics={
            "evaluated_expectations": total,
            "successful_expectations": suite.passed,
            "unsuccessful_expectations": total - suite.passed,
            "success_percent": 100 * suite.passed / total,
        },
        meta={
            "great_expectations_version": gx.__version__,
            "run_id": RunIdentifier("rollplan check", now),
            "batch_spec": {"data_asset_name": asset},
        },
    )
    document = ValidationResultsPageRenderer().render(validation)
    document.page_title = f"Validations / {suite.name} / {now:%Y-%m-%d %H:%M:%S} UTC"
    overview = document.sections[0].content_blocks
    overview[1:1] = [
        _notice(f"{failure.severity.title()}: {failure.detail}", "Failed" if failure.blocks else "Warning")
        for failure in suite.failures
    ]
    if _derived(suite):
        overview.append(components.TextContent([_ABOUT_DERIVED], styling={"classes": ["col-12", "p-1", "text-muted"]}))
    return document


def _renderable(result: Any) -> Any:
    """The renderers take plain values, as from a store, and count only rows: distinct values are shown as observed."""
    found = json.loads(json.dumps(result.to_json_dict()["result"]))
    if "unexpected_count" in found and "unexpected_percent" not in found:
        lists = {word: found.get(f"partial_{word}_list") for word in ("unexpected", "missing")}
        said = [f"{word}: {', '.join(map(str, values))}" for word, values in lists.items() if values]
        found = {"observed_value": "; ".join(said) or None}
    plain = copy(result)
    plain.result = found
    return plain


def _index(project: str, suites: Sequence[Suite], now: datetime) -> Any:
    """The library's own index is drawn by scripts from the internet, and is empty without them."""
    status = suites[0].status if suites else "Passed"
    verdict = {
        "Failed": "Not ready to plan. Some checks run only once these errors are mended.",
        "Warning": "Ready to plan, with warnings.",
        "Passed": "Ready to plan.",
    }[status]
    rows = [
        [
            _text(suite.status, styling={"classes": ["badge", f"badge-{_COLOURS[suite.status]}"]}),
            _link(suite.name, RESULT_PAGE.format(suite.name)),
            suite.source,
            "" if suite.rows is None else f"{suite.rows:,}",
            f"{suite.passed} of {len(suite.results)}",
            _link(suite.name, SUITE_PAGE.format(suite.name)),
        ]
        for suite in suites
    ]
    blocks = [
        components.RenderedHeaderContent(
            _text(f"Data Docs | {project} | {now:%Y-%m-%d %H:%M:%S} UTC", tag="h5", styling={"classes": ["m-0"]}),
            styling={"classes": ["col-12", "p-0"], "header": {"classes": ["alert", "alert-secondary"]}},
        ),
        _notice(verdict, status),
        components.RenderedTableContent(
            rows,
            header_row=["Status", "Validation Result", "Data Asset", "Rows", "Expectations Met", "Expectation Suite"],
            styling={"classes": ["col-12", "p-0"], "body": {"classes": ["table", "table-sm"]}},
        ),
    ]
    return components.RenderedDocumentContent(
        [components.RenderedSectionContent(blocks)], renderer_type="SiteIndexPageRenderer"
    )


def _text(text: str, **more: object) -> Any:
    return components.RenderedStringTemplateContent({"template": text, **more})


def _link(text: str, path: str) -> Any:
    return _text(text, tag="a", styling={"attributes": {"href": path}})


def _notice(text: str, status: str) -> Any:
    styling = {"classes": ["col-12", "alert", f"alert-{_COLOURS[status]}"]}
    return components.RenderedStringTemplateContent({"template": text}, styling=styling)
