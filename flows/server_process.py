"""The process of a Prefect server. It prints its port, and ends when its standard input closes.

The argument is a port, or 0 for a temporary server on any port.
"""

from __future__ import annotations

import asyncio
import os
import socket
import sys
import threading
from contextlib import ExitStack, suppress

from filelock import FileLock

from rollplan.flows.lifeline import when_input_closes

_MIGRATION_SECONDS = 120


def main() -> None:
    port = int(sys.argv[1])
    listener = socket.create_server(("127.0.0.1", port))
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    migrating = threading.Lock()
    when_input_closes(lambda: _end(migrating))

    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface
    from prefect.settings import get_current_settings

    async def serve() -> None:
        settings = get_current_settings()
        with ExitStack() as turn:
            # Two servers that start at once would both create the tables, and both fill them. A home that cannot be
            # written to holds no database.
            with suppress(OSError, NotImplementedError):
                settings.home.mkdir(mode=0o700, parents=True, exist_ok=True)
                turn.enter_context(FileLock(settings.home / "rollplan-start.lock"))
            if settings.server.database.migrate_on_start:
                with migrating:
                    await provide_database_interface().create_db()
            app = create_app(ephemeral=not port, final=True)
            server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))
            serving = asyncio.create_task(server.serve([listener]))
            while not (server.started or serving.done()):
                await asyncio.sleep(0.05)
        await serving

    asyncio.run(serve())


def _end(migrating: threading.Lock) -> None:
    # Prefect's database survives an abrupt end at any time but during a change to its schema.
    migrating.acquire(timeout=_MIGRATION_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main()
