"""A webhook and a proxy on the loopback address."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from io import BytesIO
from pathlib import Path

import httpx
import polars as pl

from rollplan.data.publish.result import Result


class _Quiet(BaseHTTPRequestHandler):
    def answer(self, status):
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def _serving(handler):
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def listening(*statuses):
    """Gives its address and the list of the bodies that it gets. It answers with the statuses, and then with 200."""
    calls, waiting = [], list(statuses)

    class Handler(_Quiet):
        def do_POST(self):
            calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.answer(waiting.pop(0) if waiting else 200)

    with _serving(Handler) as address:
        yield f"{address}/hooks/sesame", calls


@contextmanager
def proxy_for(webhook=None):
    """Gives its address and the list of the addresses that it is asked for. It passes on only the webhook's calls."""
    asked = []

    class Handler(_Quiet):
        def relay(self):
            asked.append(self.path)
            if self.path != webhook:
                return self.answer(403)
            body = self.rfile.read(int(self.headers["Content-Length"]))
            return self.answer(httpx.post(webhook, content=body, trust_env=False).status_code)

        do_GET = do_POST = do_CONNECT = relay

    with _serving(Handler) as address:
        yield address, asked


def run_7(warnings, expected_fill_rate=None):
    """A result, with as much as its message needs."""
    pl.DataFrame({"demand": [5.0], "expected_fill_rate": [expected_fill_rate]}).write_parquet(kpis := BytesIO())
    return Result(7, Path("out"), warnings, {}, {"kpis": kpis.getvalue()})
