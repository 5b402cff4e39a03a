import sys
from pathlib import Path

import pytest

from rollplan.data.databases.address import address_in, driver
from rollplan.data.tables.findings import InputError


def address(monkeypatch, text):
    monkeypatch.setenv("ERP_URL", text)
    return address_in("ERP_URL", "sources")


@pytest.mark.parametrize(
    "text",
    [
        "postgresql://me:open@sesame@127.0.0.1/erp",
        "postgresql://me:open/sesame@127.0.0.1/erp",
        "postgresql://me:123/sesame@127.0.0.1/erp",
        "postgresql://me:sesame%@127.0.0.1/erp",
        "postgresql://me:sesame%00@127.0.0.1/erp",
        "postgresql://me:open sesame@127.0.0.1/erp",
        "postgresql://me:sesame/erp",
        "postgresql://me:sesame@[::1/erp",
        "postgresql://127.0.0.1/erp?password=open&sesame",
        "postgresql:/me:sesame@127.0.0.1/erp",
        "mysql://me:sesame@127.0.0.1/erp",
        "host=127.0.0.1 password=sesame",
        '"postgresql://me:sesame@127.0.0.1/erp"',
    ],
)
def test_a_malformed_address_is_refused_by_its_variable_alone(monkeypatch, text):
    with pytest.raises(InputError, match="ERP_URL does not hold a database's address") as raised:
        address(monkeypatch, text)
    assert "sesame" not in str(raised.value) and raised.value.__context__ is None


@pytest.mark.parametrize(
    "text",
    [
        "postgres://me:open%2Fsesame@127.0.0.1:5433/erp",
        "postgresql+psycopg://me:open%2Fsesame@[::1]:5433,localhost/erp?sslmode=require",
        "postgresql:///erp?host=/run/postgresql&password=open%2Fsesame",
    ],
)
def test_a_password_is_hidden_as_written_and_as_decoded(monkeypatch, text):
    server = address(monkeypatch, text)
    assert "sesame" not in f"{server} {server!r}"
    assert server.censored("open%2Fsesame or open/sesame") == "*** or ***"


def test_the_users_own_timeout_wins(monkeypatch):
    assert "connect_timeout=30" in address(monkeypatch, "postgresql:///erp").url
    url = address(monkeypatch, "postgresql:///erp?connect_timeout=5").url
    assert "connect_timeout=5" in url and "connect_timeout=30" not in url


def test_three_slashes_are_a_relative_file_and_four_an_absolute_one(monkeypatch):
    assert address(monkeypatch, "sqlite:///erp.db") == Path("erp.db")
    assert address(monkeypatch, "duckdb:////data/erp.duckdb") == Path("/data/erp.duckdb")


@pytest.mark.parametrize(("kind", "extra"), [("PostgreSQL", "[postgres]"), ("SQLite", "[sqlite]")])
def test_a_missing_driver_names_its_extra(monkeypatch, kind, extra):
    monkeypatch.setitem(sys.modules, f"adbc_driver_{kind.lower()}.dbapi", None)
    with pytest.raises(InputError) as raised:
        driver(kind)
    assert extra in str(raised.value)
