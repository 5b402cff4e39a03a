"""What is posted to a webhook, for each `webhook_format`. Names come from users' files, and stay text in each."""

from __future__ import annotations

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rollplan.flows.outcome import expected_in

Body = dict[str, Any]
_WIDE_BRACKETS = str.maketrans("<>", "＜＞")


def _json(project: Path, state: str, message: str, link: str | None) -> Body:
    # Chat tools show `text`, and would act on a name such as <!channel> in it.
    text = html.escape(f"{_heading(project, state)} {message}", quote=False) + (f"\n{link}" if link else "")
    body = {"text": text, "project": str(project), "state": state, "message": message, "url": link}
    return body if (rate := expected_in(message)) is None else {**body, "expected_fill_rate": rate}


def _google_chat(project: Path, state: str, message: str, link: str | None) -> Body:
    """It refuses a field that it does not know, and would act on a name such as <users/all>."""
    return {"text": f"{_heading(project, state)} {message}".translate(_WIDE_BRACKETS) + (f"\n{link}" if link else "")}


def _teams(project: Path, state: str, message: str, link: str | None) -> Body:
    """An Adaptive Card. A `TextRun` is not read as Markdown, as a `TextBlock` would be."""
    runs = [{"text": _heading(project, state), "weight": "Bolder"}, *({"text": line} for line in message.splitlines())]
    card = {
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [{"type": "TextRun", **run}]} for run in runs if run["text"]],
        "actions": [{"type": "Action.OpenUrl", "title": "Open the run", "url": link}] if link else [],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None, "content": card}
    return {"type": "message", "attachments": [attachment]}


def _heading(project: Path, state: str) -> str:
    return f"rollplan, {project.name}: {state}."


BODIES: dict[str, Callable[[Path, str, str, str | None], Body]] = {
    "json": _json,
    "google-chat": _google_chat,
    "teams": _teams,
}
