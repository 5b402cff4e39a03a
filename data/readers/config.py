"""`rollplan.toml`, and the settings that override it."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rollplan.data.readers import limits
from rollplan.data.readers.formats.encoding import decode_alone
from rollplan.data.readers.messages import nearest, quoted, suggestion
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.settings import Settings

CONFIG = "rollplan.toml"
SECTIONS = ("columns", "rows", "spans", "schedule", "scenarios", "sources", "publish")
_STRING_OR_WIDE_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\u00a0\u202f\u3000]""")


@dataclass(frozen=True)
class Config:
    settings: Settings
    sections: Mapping[str, Mapping[str, Any]]
    """Each of `SECTIONS` as it was written, and empty where it is absent."""
    checks: object
    """[[checks]] as it was written. Its faults come with those that only the tables can show."""


def read_config(folder: Path, overrides: Mapping[str, object]) -> Config:
    """An override is a Python value or its command-line spelling. None means that it was not given."""
    written = _parsed(_lines(folder))
    sections = {name: written.pop(name, {}) for name in SECTIONS}
    checks = written.pop("checks", [])
    problems = list(_section_problems(sections))
    given = {name: value for name, value in overrides.items() if value is not None}
    try:
        settings = Settings.model_validate(written | given)
    except ValidationError as error:
        # A union gives one fault per member; the first says enough.
        faults = {str(fault["loc"][0]): fault for fault in reversed(error.errors())}
        for name, value in (written | given).items():
            if name in faults:
                problems.append(("" if name in given else f"{CONFIG}: ") + _explain(name, value, faults[name]["msg"]))
    if problems:
        raise InputError(*problems)
    return Config(settings, sections, checks)


def read_section(folder: Path, name: str) -> Mapping[str, Any]:
    """One section as it was written, whatever is wrong with the rest of the file."""
    lines = _lines(folder)
    try:
        written = _parsed(lines)
    except InputError:
        own = re.search(rf"(?ms)^\s*\[\s*{name}\s*\].*?(?=^\s*\[|\Z)", "\n".join(lines))
        written = _parsed(own[0].split("\n")) if own else {}
    return section if isinstance(section := written.get(name), dict) else {}


def _lines(folder: Path) -> list[str]:
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder. Give the folder that holds the tables, or make one: rollplan init."
        )
    try:
        # Notepad adds .txt, and Explorer then hides it.
        paths = sorted(path for path in folder.iterdir() if path.name.lower() in (CONFIG, f"{CONFIG}.txt"))
        if not paths:
            return []
        if len(paths) > 1:
            raise InputError(f"{paths[0].name} and {paths[1].name} both hold settings. Keep one.")
        if paths[0].stat().st_size > limits.CONFIG_BYTES:
            raise InputError(f"{CONFIG} is over the limit of {limits.CONFIG_BYTES:,} bytes. Is it the right file?")
        text = decode_alone(paths[0].read_bytes(), CONFIG)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None
    return ["" if line.startswith("```") else line for line in re.split(r"\r\n|\r|\n", text)]


def _parsed(lines: list[str]) -> dict[str, Any]:
    try:
        return tomllib.loads(_STRING_OR_WIDE_SPACE.sub(lambda found: found[1] or " ", "\n".join(lines) + "\n"))
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"line (\d+)", str(error))
        # The rest of the line may be a password.
        key = re.match(r"\s*([\w.-]+)\s*[=:]", lines[int(at[1]) - 1]) if at and int(at[1]) <= len(lines) else None
        raise InputError(
            f"{CONFIG}{f', {key[1]}' if key else ''}: {error}. Write each setting once, "
            'with text in straight quotes and numbers with a point: policy = "lookahead", gap = 0.01.'
        ) from None


def _section_problems(sections: Mapping[str, object]) -> Iterator[str]:
    for name, section in sections.items():
        if not isinstance(section, dict):
            yield f"{CONFIG}: {name} is a section. Write [{name}] on a line of its own, with its entries below."
        elif name != "scenarios":
            for key in sorted(section.keys() & Settings.model_fields.keys()):
                yield f"{CONFIG}: the setting {key} is inside [{name}]. Move it above the first section."


def _explain(name: str, value: object, fault: str) -> str:
    if name in Settings.model_fields:
        remedy = fault.removeprefix("Value error, ").replace("Input should", "It should").replace("'", '"')
        near = suggestion(str(value), re.findall(r'"([^"]+)"', remedy))
        return f"{name} cannot be {quoted(value)}. {remedy}.{near}"
    if isinstance(value, dict | list) and nearest(name, ["checks"]):
        return f"there is no section {quoted(name)}. Did you mean [[checks]]?"
    if isinstance(value, dict):
        known = f" The sections are {', '.join(SECTIONS)} and checks; settings go above them."
        return f"there is no section {quoted(name)}.{suggestion(name, SECTIONS) or known}"
    known = f" The settings are {', '.join(Settings.model_fields)}."
    return f"there is no setting {quoted(name)}.{suggestion(name, Settings.model_fields) or known}"
