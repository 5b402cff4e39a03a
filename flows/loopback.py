"""Reaching a Prefect server on this machine, whatever proxy is set up for the world outside.

Prefect makes its own clients, for HTTP and websockets, in threads and in child processes. Only the environment reaches
them all.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit
from urllib.request import getproxies

import httpx

_THIS_MACHINE = ("127.0.0.1", "localhost", "::1")
_NAME = "no_proxy"


@contextmanager
def reached_directly(url: str) -> Iterator[None]:
    """Does nothing for a server on another machine."""
    address = urlsplit(url)
    if address.hostname not in _THIS_MACHINE:
        yield
        return
    # httpx knows no exception for one port of an IPv6 address.
    server = "::1" if address.hostname == "::1" else address.netloc.rpartition("@")[2]
    with _NO_PROXY.adding(server):
        yield


class _NoProxy:
    """The variable `no_proxy`, which outranks `NO_PROXY`. Runs in several threads may end in any order."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._servers: list[str] = []
        self._users: str | None = None

    @contextmanager
    def adding(self, server: str) -> Iterator[None]:
        with self._turn:
            if not self._servers:
                self._users = os.environ.get(_NAME)
            self._servers.append(server)
            self._write()
        try:
            yield
        finally:
            with self._turn:
                self._servers.remove(server)
                self._write()

    def _write(self) -> None:
        value = self._users
        # Once the variable is set, Python no longer looks at the proxy in the settings of Windows or macOS.
        if self._servers and getproxies():
            users = os.environ.get("NO_PROXY") if value is None else value
            everything = users == "*" or os.environ.get(_NAME) == "*" or not _httpx_takes_the_proxies()
            value = "*" if everything else ",".join(filter(None, [users, *self._servers]))
        if value is None:
            os.environ.pop(_NAME, None)
        else:
            os.environ[_NAME] = value


def _httpx_takes_the_proxies() -> bool:
    """With one that it does not, such as SOCKS, it makes no client for any host, unless all hosts are excepted."""
    try:
        httpx.Client(verify=httpx.create_ssl_context(trust_env=False)).close()
    except (ImportError, ValueError, httpx.InvalidURL):
        return False
    return True


_NO_PROXY = _NoProxy()
