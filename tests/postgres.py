"""A real PostgreSQL server on the loopback address, from the programs installed on the machine."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from adbc_driver_postgresql import dbapi

from tests.programs import skip_outside_ci

PASSWORD = "open/sesame @100%"
"""Most of what an address must encode."""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def server_programs():
    """The folder of the server on the PATH, or else of the newest where Debian and Ubuntu keep theirs."""
    if on_path := shutil.which("postgres"):
        return Path(on_path).resolve().parent
    installed = list(Path("/usr/lib/postgresql").glob("*/bin/postgres"))
    if not installed:
        skip_outside_ci("No PostgreSQL server is installed.")
    return max(installed, key=lambda program: float(program.parents[1].name)).parent


class Postgres:
    def __init__(self, folder):
        self.port, self.log, self._folder = free_port(), folder / "log", folder
        self._binaries, self._user = server_programs(), None
        (folder / "password").write_text(PASSWORD)
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            self._user = "nobody"
            for path in folder, folder / "password":
                shutil.chown(path, self._user)
        self._run("initdb", "-U", "admin", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--no-sync")
        with (folder / "data/postgresql.conf").open("a") as settings:
            settings.write(f"port = {self.port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n")
            settings.write("fsync = off\nlc_messages = 'C'\ntimezone = 'UTC'\n")

    def start(self):
        self._run("pg_ctl", "start", "-l", "log", "-t", "300")

    def stop(self):
        """As a crash would: with no checkpoint, and no goodbye to the clients."""
        self._run("pg_ctl", "stop", "-m", "immediate", "-t", "300")

    @contextmanager
    def speaking_german(self):
        """The catalogue of messages is chosen by a locale's name alone, so any locale can stand in for de_DE."""
        stand_in, german = Path("/usr/lib/locale/C.utf8"), self._folder / "de_DE.UTF-8"
        if not stand_in.exists():
            skip_outside_ci("No locale is there to stand in for German.")
        shutil.copytree(stand_in, german, dirs_exist_ok=True)
        self._speak(german.name)
        try:
            yield
        finally:
            self._speak("C")

    def _speak(self, locale):
        sql(self.address(), f"ALTER SYSTEM SET lc_messages = '{locale}'", "SELECT pg_reload_conf()")
        while sql(self.address(), "SELECT current_setting('lc_messages')") != [(locale,)]:
            time.sleep(0.02)

    def address(self, database="postgres", user="admin", password=PASSWORD):
        return f"postgresql://{user}:{quote(password, safe='')}@127.0.0.1:{self.port}/{database}"

    def _run(self, program, *arguments):
        command = [self._binaries / program, "-D", "data", *arguments]
        environment = {"LC_ALL": "C", "LOCPATH": str(self._folder), "PATH": os.defpath}
        subprocess.run(
            command, cwd=self._folder, user=self._user, env=environment, stdout=subprocess.DEVNULL, check=True
        )


@contextmanager
def running_postgres():
    with tempfile.TemporaryDirectory(prefix="postgres-") as folder:
        server = Postgres(Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.stop()


def sql(address, *statements):
    """Runs each statement on its own, and gives the rows of the last."""
    with dbapi.connect(address, autocommit=True) as connection, connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
        return cursor.fetchall() if statement.startswith("SELECT") else None
