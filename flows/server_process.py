"""The process of a Prefect server. It prints its port, and ends when its standard input closes.

The input closes however the parent ends, so no server is ever left behind. The argument is a port, or 0 for a
temporary server on any port.
"""

from __future__ import annotations

import asyncio
import os
import socket
import sys
import threading

_MIGRATION_SECONDS = 120


def main() -> None:
    port = int(sys.argv[1])
    listener = socket.create_server(("127.0.0.1", port))
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    migrating = threading.Lock()
    threading.Thread(target=_end_with_input, args=[migrating], daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface
    from prefect.settings import get_current_settings

    async def serve() -> None:
        if get_current_settings().server.database.migrate_on_start:
            with migrating:
                await provide_database_interface().create_db()
        app = create_app(ephemeral=not port, final=True)
        await uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on")).serve([listener])

    asyncio.run(serve())


def _end_with_input(migrating: threading.Lock) -> None:
    os.read(sys.stdin.fileno(), 1)
    # Prefect's database survives an abrupt end at any time but during a change to its schema.
    migrating.acquire(timeout=_MIGRATION_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main()
