"""What a scenario may say, and the faults that show without reading any table."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from rollplan.data.readers.config import CONFIG, read_config
from rollplan.data.readers.messages import quoted, suggestion
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.settings import Settings

BASE = "base"
"""The case in which nothing is changed."""
LANE = ("origin", "destination", "mode")
_ACTIONS = ("scale", "close", "swap")
_SCALE = 'scale = [{ table = "demand", column = "quantity", by = 1.2 }]'
_CLOSE = 'close = [{ site = "Leeds" }, { origin = "York", destination = "Hull" }]'

T = TypeVar("T")
Filter = Mapping[str, Any]
"""By column: a name or a period, a list of them, or a span of periods."""


@dataclass(frozen=True)
class Scale:
    table: str
    column: str
    by: float
    where: Filter


@dataclass(frozen=True)
class Scenario:
    name: str
    overrides: Mapping[str, object]
    """The command's, and then its own."""
    settings: Settings
    files: Mapping[str, Path] = field(default_factory=dict)
    scales: tuple[Scale, ...] = ()
    closures: tuple[Filter, ...] = ()
    """Each on `site` alone, or on some columns of `LANE`."""

    @property
    def place(self) -> str:
        return _place(self.name)


def read_scenarios(folder: Path, overrides: Mapping[str, object], only: Collection[str] = ()) -> list[Scenario]:
    """In the order of the file. Raises `InputError` with every fault of those asked for."""
    written = read_config(folder, overrides).sections["scenarios"]
    problems = [unknown("scenario", name, written) for name in only if name not in written and name != BASE]
    scenarios = []
    for name, entries in written.items():
        if name in only or not only:
            try:
                scenarios.append(_scenario(folder, overrides, name, entries))
            except InputError as error:
                problems += [f"{_place(name)}{problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return scenarios


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    choices = list(known)
    remedy = f" Choose from {', '.join(choices)}." if 0 < len(choices) <= 12 else ""
    return f"there is no {kind} {quoted(name)}.{suggestion(str(name), choices) or remedy}"


def _place(name: str) -> str:
    return f"{CONFIG}, scenario {quoted(name)}"


def _scenario(folder: Path, overrides: Mapping[str, object], name: str, entries: object) -> Scenario:
    if not isinstance(entries, dict) or not entries:
        raise InputError(": it changes nothing. Write [scenarios.NAME], and below it scale, close, swap or a setting.")
    problems = []
    if name.strip().lower() in (BASE, ""):
        problems.append(f": give it another name. {quoted(BASE)} is the project with no change.")
    keys = [*_ACTIONS, *Settings.model_fields]
    for key in entries:
        if key not in keys:
            remedy = suggestion(key, keys) or f" A scenario takes {', '.join(_ACTIONS)} and any setting."
            problems.append(f": there is no key {quoted(key)}.{remedy}")

    def gathered(key: str, read: Callable[[Any], T], items: Iterable[object]) -> list[T]:
        found = []
        for item in items:
            try:
                found.append(read(item))
            except InputError as error:
                problems.extend(f"{key}: {problem}" for problem in error.problems)
        return found

    merged = {**overrides, **{key: value for key, value in entries.items() if key in Settings.model_fields}}
    settings = gathered("", lambda given: read_config(folder, given).settings, [merged])
    scales = gathered(", scale", _scale, as_list(entries.get("scale", [])))
    closures = gathered(", close", _closure, as_list(entries.get("close", [])))
    files = gathered(", swap", lambda swap: _files(folder, swap), as_list(entries.get("swap", [])))
    if problems:
        raise InputError(*problems)
    swapped = {table: path for swap in files for table, path in swap.items()}
    return Scenario(name, merged, settings[0], swapped, tuple(scales), tuple(closures))


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _scale(entry: object) -> Scale:
    if not isinstance(entry, dict):
        raise InputError(f"{quoted(entry)} is no entry. Write it as {_SCALE}.")
    if missing := [key for key in ("table", "column", "by") if key not in entry]:
        near = suggestion(missing[0], entry).replace("Did you mean", "Is it misspelt as")
        raise InputError(f"an entry lacks {' and '.join(missing)}.{near} Write it as {_SCALE}.")
    where = dict(entry)
    name, column, by = str(where.pop("table")), str(where.pop("column")), where.pop("by")
    if name not in INPUT_TABLES:
        raise InputError(unknown("table", name, INPUT_TABLES))
    table = INPUT_TABLES[name]
    figures = [each.name for each in table.columns if each.kind == "number" or each.duration]
    filters = [each.name for each in table.columns if each.name not in figures]
    problems = [f"in {name} {unknown('column to filter on', key, filters)}" for key in where if key not in filters]
    if column not in figures:
        problems.append(f"in {name} {unknown('column of numbers', column, figures)}")
    if isinstance(by, bool) or not isinstance(by, int | float) or not 0 <= by < math.inf:
        problems.append(f"by cannot be {quoted(by)}. Give a factor of 0 or more: 1.2 adds 20%.")
    if problems:
        raise InputError(*problems)
    return Scale(name, column, float(by), where)


def _closure(entry: object) -> Filter:
    if not isinstance(entry, dict) or not entry:
        raise InputError(f"{quoted(entry)} names no site or lane. Write it as {_CLOSE}.")
    if problems := [unknown("key", key, ("site", *LANE)) for key in entry if key not in ("site", *LANE)]:
        raise InputError(*problems)
    if "site" in entry and len(entry) > 1:
        raise InputError(f"an entry names both a site and a lane. Give each its own, as in {_CLOSE}.")
    return entry


def _files(folder: Path, swap: object) -> dict[str, Path]:
    if not isinstance(swap, dict) or not all(isinstance(file, str) for file in swap.values()):
        raise InputError('give each table its file, as in swap = { lanes = "new-rates.csv" }.')
    problems = [unknown("table", table, INPUT_TABLES) for table in swap if table not in INPUT_TABLES]
    for file in swap.values():
        path = folder / file
        if not path.is_file():
            beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            remedy = suggestion(path.name, beside) or " Give its path from the project's folder."
            problems.append(f"there is no file {quoted(file)}.{remedy}")
    if problems:
        raise InputError(*problems)
    return {table: Path(file) for table, file in swap.items()}
