"""Writes `release_1/postgres.sql`: the schema into which commit f3a2be0 published `winter.tar.xz`. See `record.py`.

../release-1/.venv/bin/python -m tests.release.record_postgres
"""

import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

from rollplan.data.databases.address import address_in
from rollplan.data.databases.publishing import Destination, publish_tables
from tests.postgres import running_postgres, server_programs

RECORD = Path(__file__).parent / "release_1"


def main():
    with tempfile.TemporaryDirectory() as scratch, running_postgres() as server:
        with tarfile.open(RECORD / "winter.tar.xz") as archive:
            archive.extractall(scratch, filter="data")
        os.environ["BI_URL"] = server.address()
        destination = Destination(address_in("BI_URL", "publish"), "rollplan")
        publish_tables(destination, Path("/winter/out"), Path(scratch, "winter/out/parquet"))
        dump = [server_programs() / "pg_dump", "--no-owner", "--rows-per-insert=999", server.address()]
        lines = subprocess.run(dump, check=True, capture_output=True, text=True).stdout.splitlines()
    of_the_session = ("--", "SET ", "SELECT pg_catalog", "\\", "CREATE SCHEMA")
    kept = (line for line in lines if line and not line.startswith(of_the_session))
    (RECORD / "postgres.sql").write_text("\n".join(kept) + "\n")


if __name__ == "__main__":
    main()
