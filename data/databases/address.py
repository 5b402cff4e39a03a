"""Addresses come from environment variables, and messages name the variable in their place."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from urllib.parse import unquote

from rollplan.data.tables.findings import InputError

_TEXT = r"(?:[^%\s@/{0}]|%(?!00)[0-9a-fA-F]{{2}})"
_HOST = rf"(?:\[[0-9a-fA-F:.]+\]|{_TEXT.format(':?,')}*)(?::\d{{1,5}})?"
_OPTION = rf"\w+=(?:{_TEXT.format('&=')}|/)*"
# Stricter than libpq, which would take the rest of a badly encoded password for a host or database, and quote it.
_POSTGRES = re.compile(
    rf"postgres(?:ql)?(?:\+\w+)?://(?P<rest>(?:{_TEXT.format(':')}*(?::(?P<password>{_TEXT.format('')}*))?@)?"
    rf"{_HOST}(?:,{_HOST})*(?:/{_TEXT.format('?')}*)?)(?:\?(?P<options>{_OPTION}(?:&{_OPTION})*))?"
)
_FILE = re.compile(r"(?:sqlite|duckdb):///(.+)")
_DEFAULTS = {
    "application_name": "rollplan",
    "client_encoding": "UTF8",
    "connect_timeout": "30",
    # A server that vanishes with no goodbye is given up after two minutes, and not after two hours.
    "keepalives_idle": "60",
    "keepalives_interval": "10",
    "keepalives_count": "6",
}


@dataclass(frozen=True)
class Server:
    """A PostgreSQL database."""

    variable: str = field(compare=False)
    url: str = field(repr=False)
    passwords: tuple[str, ...] = field(repr=False)

    def __str__(self) -> str:
        return f"The database in {self.variable}"

    def impatient(self, seconds: int) -> Server:
        """The same, but soon given up if it does not answer. Of an option that is given twice, the last counts."""
        return replace(self, url=f"{self.url}&connect_timeout={seconds}&tcp_user_timeout={1000 * seconds}")

    def censored(self, text: str) -> str:
        for password in sorted(self.passwords, key=len, reverse=True):
            text = text.replace(password, "***")
        return text


def secret_in(variable: str, section: str) -> str:
    if value := os.environ.get(variable, "").strip():
        return value
    raise InputError(f"The environment variable {variable} is not set. [{section}] takes its address from there.")


def address_in(variable: str, section: str) -> Server | Path:
    address = secret_in(variable, section)
    if file := _FILE.fullmatch(address):
        return Path(file[1])
    parts = _POSTGRES.fullmatch(address)
    if not parts:
        raise InputError(
            f"{variable} does not hold a database's address. Write postgresql://user:password@host:5432/database, "
            "sqlite:///file or duckdb:///file. In a password, write @ as %40, / as %2F, % as %25 and a space as %20."
        )
    options = _DEFAULTS | dict(option.split("=") for option in (parts["options"] or "").split("&") if option)
    written = [text for text in (parts["password"], options.get("password"), options.get("sslpassword")) if text]
    url = f"postgresql://{parts['rest']}?" + "&".join(f"{name}={value}" for name, value in options.items())
    return Server(variable, url, (*written, *map(unquote, written)))


def driver(kind: str) -> ModuleType:
    """The DB-API module for "PostgreSQL" or "SQLite"."""
    try:
        return import_module(f"adbc_driver_{kind.lower()}.dbapi")
    except ImportError:
        extra = {"PostgreSQL": "postgres", "SQLite": "sqlite"}[kind]
        raise InputError(
            f"The driver for {kind} is not installed. Install rollplan with its extra [{extra}], "
            f"or run: pip install adbc-driver-{kind.lower()}"
        ) from None
