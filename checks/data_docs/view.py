"""The library's HTML view, made to show users' text as text."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from great_expectations.render.view.view import DefaultJinjaPageView
from jinja2 import pass_context


class TextView(DefaultJinjaPageView):
    """The library escapes a parameter that is a string, but not a description, a heading or a table's cell."""

    def __init__(self) -> None:
        super().__init__(custom_styles_directory=str(Path(__file__).parent))

    @pass_context
    def render_content_block(self, jinja_context: Any, content_block: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(content_block, list):
            blocks = [each if _is_block(each) else html.escape(str(each)) for each in content_block]
            if not any(map(_is_block, content_block)):
                return ", ".join(blocks)
            return super().render_content_block(jinja_context, blocks, *args, **kwargs)
        if not _is_block(content_block):
            return "" if content_block is None else html.escape(str(content_block))
        if content_block["content_block_type"] == "markdown":
            return html.escape(content_block["markdown"])
        if content_block["content_block_type"] == "graph":  # JSON, inside a script
            content_block = content_block | {"graph": str(content_block["graph"]).replace("<", "\\u003c")}
        return super().render_content_block(jinja_context, content_block, *args, **kwargs)

    def render_string_template(self, template: Any) -> Any:
        if not isinstance(template, dict):
            return html.escape(str(template))
        text, params = html.escape(template.get("template", "")), template.get("params") or {}
        params = {name: str(value) for name, value in params.items()}
        safe = template | {"template": text if params else text.replace("$", "&#36;"), "params": params}
        return super().render_string_template(safe)  # type: ignore[no-untyped-call]


def _is_block(content: object) -> bool:
    return isinstance(content, dict) and "content_block_type" in content
