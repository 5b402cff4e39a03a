"""The sections [schedule], [sources] and [publish] of `rollplan.toml`.

A value that might be an address is never quoted: it may hold a password.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from rollplan.data.readers.config import CONFIG, Config, read_section
from rollplan.data.readers.messages import quoted, suggestion
from rollplan.data.tables.findings import InputError
from rollplan.data.tables.inputs import INPUT_TABLES

_PLACES = ("url_env", "file")
_SECRETS = ("url", "uri", "dsn", "address", "password", "connection", "webhook", "webhook_url")
_NAME = r'(?:"(?:[^"]|"")+"|[^\W\d][\w$]*)'
_LONGEST_NAME = 63
"""Bytes. PostgreSQL cuts a longer one short."""
_CHOICES = {"webhook_format": ("json", "google-chat", "teams"), "webhook_on": ("failure", "warning")}
CRON_REMEDY = 'Write minute, hour, day, month and weekday, such as "0 2 * * *" for 02:00 every night.'


@dataclass(frozen=True)
class Schedule:
    cron: str = "0 2 * * *"
    timezone: str | None = None
    """None means the machine's."""
    webhook_env: str | None = None
    webhook_format: str = "json"
    webhook_on: str = "failure"


@dataclass(frozen=True)
class Query:
    """Where one input table comes from."""

    database: str | Path
    """An environment variable, or a file."""
    sql: str
    label: str


@dataclass(frozen=True)
class Publish:
    url_env: str
    schema: str = "rollplan"


@dataclass(frozen=True)
class Sections:
    schedule: Schedule
    sources: Mapping[str, Query]
    publish: Publish | None


def read_sections(config: Config) -> Sections:
    problems: list[str] = []
    schedule = _schedule(_Entries("schedule", problems), config.sections["schedule"])
    sources = _sources(problems, config.sections["sources"])
    publish = _publish(_Entries("publish", problems), config.sections["publish"])
    if problems:
        raise InputError(*problems)
    return Sections(schedule, sources, publish)


def read_schedule(config: Config) -> Schedule:
    """Whatever is wrong with the other sections."""
    problems: list[str] = []
    schedule = _schedule(_Entries("schedule", problems), config.sections["schedule"])
    if problems:
        raise InputError(*problems)
    return schedule


def read_publish(project: Path) -> Publish | None:
    """Whatever is wrong with the rest of the file."""
    problems: list[str] = []
    publish = _publish(_Entries("publish", problems), read_section(project, "publish"))
    if problems:
        raise InputError(*problems)
    return publish


@dataclass
class _Entries:
    section: str
    problems: list[str]

    def fault(self, detail: str) -> None:
        self.problems.append(f"{CONFIG} [{self.section}]: {detail}")

    def texts(self, written: Mapping[str, Any], *keys: str) -> dict[str, str]:
        """The entries that are sound. Each of these sections holds nothing but text."""
        sound = {}
        variable = next(key for key in keys if key.endswith("_env"))
        for key, value in written.items():
            if key in _SECRETS or (key == "file" and "://" in str(value)):
                self.fault(f"{key} would keep a secret in a file. Name an environment variable in {variable}.")
            elif key not in keys:
                known = f" The keys are {', '.join(keys)}."
                self.fault(f"there is no key {quoted(key)}.{suggestion(key, keys) or known}")
            elif not isinstance(value, str) or not value.strip() or "\0" in value:
                self.fault(f"{key} should be text in quotes, and not empty.")
            elif key == variable and not re.fullmatch(r"[A-Za-z_]\w*", value):
                self.fault(f'{key} takes the name of an environment variable, such as "MY_URL", and not its value.')
            elif key in _CHOICES and value.strip() not in _CHOICES[key]:
                self.fault(f"{key} should be one of {', '.join(map(quoted, _CHOICES[key]))}.")
            else:
                sound[key] = value.strip()
        return sound


def _schedule(entries: _Entries, written: Mapping[str, Any]) -> Schedule:
    schedule = Schedule(**entries.texts(written, "cron", "timezone", "webhook_env", *_CHOICES))
    # What the fields may hold is for Prefect to say. It would take a sixth for seconds.
    if len(schedule.cron.split()) != 5:
        entries.fault(f"cron cannot be {quoted(schedule.cron)}: it should have five fields. {CRON_REMEDY}")
    if "webhook_env" not in written and (idle := [key for key in _CHOICES if key in written]):
        entries.fault(f"{idle[0]} has no webhook to act on. Name its environment variable in webhook_env.")
    if schedule.timezone:
        try:
            ZoneInfo(schedule.timezone)
        except (KeyError, ValueError, OSError):
            near = suggestion(schedule.timezone, sorted(available_timezones())) or ' Write one such as "Europe/Berlin".'
            entries.fault(f"there is no timezone {quoted(schedule.timezone)}.{near}")
    return schedule


def _sources(problems: list[str], written: Mapping[str, Any]) -> dict[str, Query]:
    section = _Entries("sources", problems)
    tables = {name: entry for name, entry in written.items() if isinstance(entry, dict) or name in INPUT_TABLES}
    shared = {key: value for key, value in written.items() if key not in tables}
    shared_place = section.texts(shared, *_PLACES)
    if shared_place and not tables:
        section.fault("no table is named. Add a section for each, such as [sources.demand].")
    queries = {}
    for name, entry in tables.items():
        if name not in INPUT_TABLES:
            section.fault(f"there is no table {quoted(name)}.{suggestion(name, INPUT_TABLES)}")
        elif not isinstance(entry, dict):
            section.fault(f'write {name} = {{ table = "..." }} or {name} = {{ query = "..." }}.')
        else:
            entries, before = _Entries(f"sources.{name}", problems), len(problems)
            own = entries.texts(entry, *_PLACES, "table", "query")
            place = {key: own[key] for key in _PLACES if key in own} or shared_place
            if len(place) == 1:
                queries[name] = _query(entries, name, own, place.get("url_env") or Path(place["file"]))
            elif len(problems) == before and (place or not shared):
                entries.fault("name its database with either url_env or file.")
    return queries


def _query(entries: _Entries, name: str, own: Mapping[str, str], database: str | Path) -> Query:
    where = database.name if isinstance(database, Path) else database
    if "query" in own:
        if "table" in own:
            entries.fault("give either table or query.")
        return Query(database, own["query"].rstrip("; \t\n"), f"{where} query for {name}")
    table = own.get("table", name)
    if not re.fullmatch(rf"{_NAME}(\.{_NAME}){{0,2}}", table):
        entries.fault(f"""table cannot be {quoted(table)}. Write it as in SQL: 'sales.orders' or '"Open orders"'.""")
    return Query(database, f"SELECT * FROM {table}", f"{where} table {table}")


def _publish(entries: _Entries, written: Mapping[str, Any]) -> Publish | None:
    before = len(entries.problems)
    given = entries.texts(written, "url_env", "schema")
    if len(given.get("schema", "").encode()) > _LONGEST_NAME:
        entries.fault(f"schema is longer than the {_LONGEST_NAME} bytes that PostgreSQL keeps of a name.")
    if written and "url_env" not in given and len(entries.problems) == before:
        entries.fault("url_env is missing. It names the environment variable that holds the database's address.")
    return Publish(**given) if "url_env" in given else None
