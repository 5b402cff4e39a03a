"""Why PostgreSQL refused a login, as a SQLSTATE.

libpq passes on only the server's words, which are in the language of `lc_messages`. asyncpg gives the state too.
"""

from __future__ import annotations

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor

from rollplan.data.databases.address import Server

ACCEPTED = "00000"
_SECONDS = 30
_SHARED = {
    *("host", "port", "dbname", "user", "password", "passfile", "target_session_attrs", "krbsrvname", "gsslib"),
    *("sslmode", "sslcert", "sslkey", "sslpassword", "sslrootcert", "sslcrl", "sslnegotiation"),
    *("ssl_min_protocol_version", "ssl_max_protocol_version", "application_name", "options"),
}
"""The options that both drivers read alike."""
_IMMATERIAL = ("client_encoding", "connect_timeout", "keepalives", "tcp_user_timeout", "fallback_application_name")
_LIBPQ_ALONE = (
    *("PGCHANNELBINDING", "PGREQUIREAUTH", "PGREQUIREPEER", "PGREQUIRESSL", "PGGSSENCMODE", "PGSSLCRLDIR"),
    *("PGSSLCERTMODE", "PGHOSTADDR", "PGSERVICE"),
)


def login_state(server: Server) -> str | None:
    """Logs in once more. Gives None where asyncpg might send the password to another place, or with less care."""
    address, _, query = server.url.partition("?")
    options = [option for option in query.split("&") if not option.startswith(_IMMATERIAL)]
    if any(option.partition("=")[0] not in _SHARED for option in options) or any(map(os.getenv, _LIBPQ_ALONE)):
        return None
    # To asyncpg, a plus sign in an option is a space.
    url = f"{address}?{'&'.join(options).replace('+', '%2B')}"
    # The caller's thread may have an event loop already, as a notebook's has.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, _log_in(url)).result()


async def _log_in(url: str) -> str | None:
    import asyncpg

    try:
        connection = await asyncpg.connect(url, timeout=_SECONDS)
    except Exception as error:
        return getattr(error, "sqlstate", None)
    connection.terminate()
    return ACCEPTED
