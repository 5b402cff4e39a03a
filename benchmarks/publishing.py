"""How publishing grows with a plan's rows, and with its history: python -m benchmarks.publishing [NIGHTS]"""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path

import rollplan
from benchmarks.assortments import port_depots_and_stores

STORES = {"Half a chain": 50, "Chain": 100, "Two chains": 200, "Four chains": 400}
STAGES = ("record", "audit", "publish")


def night(name: str, project: Path) -> str:
    result = rollplan.run(project, direct=True)
    parquet = result.out / "parquet"
    rows = sum(json.loads((parquet / "_manifest.json").read_text())["rows"].values())
    seconds = sum(result.seconds[stage] for stage in STAGES)
    sizes = (result.out / "plans.duckdb").stat().st_size, sum(file.stat().st_size for file in parquet.iterdir())
    megabytes = " | ".join(f"{size / 1e6:.0f}" for size in sizes)
    return f"| {name} | {rows:,} | {seconds:.1f} | {1e6 * seconds / rows:.1f} | {megabytes} |"


def main(nights: int) -> None:
    print("| Plan | Rows | Seconds | Per million rows | plans.duckdb, MB | Parquet, MB |")
    print("| --- | --: | --: | --: | --: | --: |")
    with tempfile.TemporaryDirectory() as scratch:
        # The first run also pays for the imports.
        night("", port_depots_and_stores(Path(scratch, "first"), (2, 20, 200, 40)))
        for name, stores in STORES.items():
            print(night(name, port_depots_and_stores(Path(scratch, name), (3, stores, 1000, 200))), flush=True)
        for number in range(2, nights + 1):
            row = night(f"Chain, night {number}", Path(scratch, "Chain"))
            if number in (2, nights) or number % 10 == 0:
                print(row, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
