"""`rollplan.toml`, and the settings that override it."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rollplan.data.findings import InputError
from rollplan.data.settings import Settings

SECTIONS = ("columns", "schedule", "scenarios", "sources", "publish")


@dataclass(frozen=True)
class Config:
    settings: Settings
    sections: Mapping[str, Mapping[str, Any]]
    """Each of `SECTIONS` as it was written, and empty where it is absent."""


def read_config(folder: Path, overrides: Mapping[str, object]) -> Config:
    path = folder / "rollplan.toml"
    written = tomllib.loads(path.read_text("utf-8-sig")) if path.exists() else {}
    sections = {name: written.pop(name, {}) for name in SECTIONS}
    given = {name: value for name, value in overrides.items() if value is not None}
    try:
        return Config(Settings(**written | given), sections)
    except ValidationError as error:
        raise InputError(*(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())) from None
