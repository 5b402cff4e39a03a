"""The child process, as its parent sees it. No call here waits on a child that has stopped answering."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

import rollplan
from rollplan.tasks.watchdog.messages import GREETING, receive, send

ENDED = object()
"""The last message from every child."""
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
"""BLAS threads wait for each other by spinning, which on a busy machine slows a solve severalfold. They also make its
rounding, and so the choice among equal plans, depend on the number of cores."""


class Child:
    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (open for as long as the child lives)
        self._process = _launch(self._errors)
        self._outbox: SimpleQueue[object] = SimpleQueue()
        self._inbox: SimpleQueue[object] = SimpleQueue()
        self._killing = threading.Lock()
        self.last_words = ""
        """The end of its standard error, once it has been killed."""
        threading.Thread(target=self._write, args=[self._process.stdin], daemon=True).start()
        threading.Thread(target=self._read, args=[self._process.stdout], daemon=True).start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def tell(self, message: object) -> None:
        self._outbox.put(message)

    def listen(self, until: float) -> object | None:
        """The next message, or None at that time on the clock of `time.monotonic`."""
        while (left := until - time.monotonic()) > 0:
            # In short waits, since Ctrl-C does not interrupt one on Windows.
            with suppress(Empty):
                return self._inbox.get(timeout=min(left, 0.2))
        return None

    def kill(self) -> int:
        """Ends the child and all that it started, and gives its exit status."""
        with self._killing:
            if self._process.returncode is None:
                kill_family(self.pid)
                self._process.wait()
                self._outbox.put(ENDED)
                with self._errors as errors:
                    errors.seek(max(0, errors.seek(0, os.SEEK_END) - 2000))
                    self.last_words = errors.read().decode(errors="replace").strip()
            return self._process.wait()

    def _write(self, channel: IO[bytes]) -> None:
        # A broken pipe means that the child has ended, which `_read` reports.
        with suppress(OSError), channel:
            while (message := self._outbox.get()) is not ENDED:
                send(channel, message)

    def _read(self, channel: IO[bytes]) -> None:
        try:
            with channel:
                if any(line.endswith(GREETING) for line in channel):
                    for message in receive(channel):
                        self._inbox.put(message)
        finally:
            self._inbox.put(ENDED)


def kill_family(pid: int) -> None:
    """Kills a child that `Child` started, with any solver program that it runs."""
    if sys.platform == "win32":
        import psutil

        with suppress(psutil.Error):
            head = psutil.Process(pid)
            for member in [*head.children(recursive=True), head]:
                with suppress(psutil.Error):
                    member.kill()
    else:
        # macOS refuses to signal a group whose members have all ended.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _launch(errors: IO[bytes]) -> subprocess.Popen[bytes]:
    # In a process group of its own, the child can be killed with its children, and Ctrl-C reaches the parent alone.
    if sys.platform == "win32":
        group, flags = None, subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        group, flags = 0, 0
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "rollplan.tasks.watchdog.child", str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=errors,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": _import_path()},
        process_group=group,
        creationflags=flags,
    )


def _import_path() -> str:
    """The parent's, less the current folder, where a planner's `random.py` would stand in for Python's."""
    unwanted = {Path.cwd().resolve()} - {Path(rollplan.__file__).parent.parent.resolve()}
    folders = (Path(entry).resolve() for entry in sys.path)
    return os.pathsep.join(str(folder) for folder in folders if folder not in unwanted)
