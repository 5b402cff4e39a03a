"""Charts are drawn in another process, since the renderer's JavaScript engine aborts the one that it fails in.

The engine takes longer to start than to draw a report, so the process stays for the next one.
"""

from __future__ import annotations

import atexit
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

SECONDS = 120.0
"""For one chart."""


class RendererError(RuntimeError):
    """The message says what the renderer did."""


class _Renderer:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def draw(self, specification: dict[str, Any]) -> str:
        request = json.dumps(specification).encode() + b"\n"
        with self._turn:
            if self._process and self._process.poll() is not None:
                self.close()
            try:
                self._process = self._process or _launch()
                answer = _ask(self._process, request)
            except BaseException:
                self.close()
                raise
        if "error" in answer:
            raise RendererError("failed: " + " ".join(answer["error"].partition("\n    at ")[0].split()))
        return answer["svg"]

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()
            process.wait()


def _launch() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("renderer_process.py")), str(SECONDS)]
    try:
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    except OSError as error:
        raise RendererError(f"did not start: {error}") from error


def _ask(process: subprocess.Popen[bytes], request: bytes) -> dict[str, str]:
    assert process.stdin and process.stdout
    late = threading.Event()

    def give_up() -> None:
        late.set()
        process.kill()

    watchdog = threading.Timer(SECONDS, give_up)
    watchdog.daemon = True
    watchdog.start()
    try:
        with suppress(OSError):
            process.stdin.write(request)
            process.stdin.flush()
        for line in process.stdout:
            # Python's start-up may print too, and an answer may be cut short.
            with suppress(ValueError):
                return dict(json.loads(line))
        status = process.wait()
    finally:
        watchdog.cancel()
    if late.is_set():
        raise RendererError(f"took more than {SECONDS:g} s")
    if status < 0:
        raise RendererError(f"was ended by signal {-status}, as when memory is short or `ulimit -v` limits it")
    raise RendererError(f"ended with status {status}")


_RENDERERS: dict[int, _Renderer] = {}
"""By process, since a fork must not talk on its parent's pipes."""


def svg_of(specification: dict[str, Any]) -> str:
    """Of a chart in Vega-Lite."""
    return _RENDERERS.setdefault(os.getpid(), _Renderer()).draw(specification)


@atexit.register
def _close() -> None:
    if renderer := _RENDERERS.get(os.getpid()):
        renderer.close()
