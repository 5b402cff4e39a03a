"""The tables of a run as assets: the inputs, the results that are made from them, and their copies in PostgreSQL."""

from __future__ import annotations

import hashlib
import json
import os
import re
from pathlib import Path

from rollplan.data.publish.staging import MANIFEST
from rollplan.data.tables.inputs import INPUT_TABLES
from rollplan.data.tables.project import Inputs
from rollplan.data.tables.results import RESULT_TABLES
from rollplan.tasks.run import RecordedRun
from rollplan.tasks.story.telling import Written


def key(out: Path, kind: str, table: str) -> str:
    """`rollplan://north-5f1c0e2a9b7d/results/kpis`

    The output folder holds the history, and so it says which project this is, wherever the inputs lie tonight. Prefect
    refuses many signs in a key, and `%` too, so the folder's name is there for the eye and its hash tells it apart.
    """
    words = re.findall(r"[a-z0-9]+", (out.parent if out.name == "out" else out).name.lower()[:40])
    return f"rollplan://{'-'.join([*words, hashlib.sha256(os.fsencode(out)).hexdigest()[:12]])}/{kind}/{table}"


def input_tables(run: RecordedRun, inputs: Inputs) -> list[Written]:
    return [
        Written(
            key(run.folder.path, "inputs", name),
            f"input {name}",
            INPUT_TABLES[name].meaning,
            {"rows": len(inputs.tables[name]), "run_id": run.stored.run_id, "source": source.label},
        )
        for name, source in inputs.sources.items()
    ]


def published_rows(run: RecordedRun) -> dict[str, int]:
    parquet = run.folder.parquet_of(run.stored.run_id)
    rows = json.loads((parquet / MANIFEST).read_text())["rows"]
    return {name: rows[name] for name in RESULT_TABLES}


def result_tables(run: RecordedRun, inputs: Inputs) -> list[Written]:
    """One solve reads every input, so each result is made from them all."""
    out, rows = run.folder.path, published_rows(run)
    read = tuple(key(out, "inputs", name) for name in inputs.sources)
    facts: dict[str, int | str] = {"run_id": run.stored.run_id, "folder": str(out)}
    return [
        Written(key(out, "results", name), f"result {name}", table.meaning, {"rows": rows[name], **facts}, read)
        for name, table in RESULT_TABLES.items()
    ]


def database_tables(run: RecordedRun, schema: str) -> list[Written]:
    """No part of the database's address is told."""
    out, rows = run.folder.path, published_rows(run)
    return [
        Written(
            key(out, "postgres", name),
            f"PostgreSQL {schema}.{name}",
            table.meaning,
            {"rows": rows[name], "run_id": run.stored.run_id, "schema": schema},
            (key(out, "results", name),),
        )
        for name, table in RESULT_TABLES.items()
    ]
