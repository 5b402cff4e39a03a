"""The project that commit 8282a9d planned for these tests, before processes had lead times or components.

The mill grinds at most 10 flour a period, at 1 each, so it grinds 2 ahead for period 3. `release_2/mill.tar.xz` is a
record of that commit, so only that commit may write it:

    git worktree add ../release-2 8282a9d && make -C ../release-2 setup
    ../release-2/.venv/bin/python -m tests.release.mill
"""

import tarfile
import tempfile
from pathlib import Path

import rollplan

RECORD = Path(__file__).parent / "release_2" / "mill.tar.xz"


def write_mill(folder, second):
    demand = [f"{period},Mill,flour,{units}" for period, units in enumerate((4, second, 12, 6), 1)]
    files = {
        "demand.csv": ["period,site,product,quantity", *demand],
        "production.csv": ["site,process,product,unit_cost,capacity", "Mill,grind,flour,1,10"],
        "costs.csv": ["holding_cost,shortage_cost", "1,5"],
        "rollplan.toml": ['policy = "lookahead"', 'opening = "previous"', 'on_drift = "fail"', "periods = 2"],
    }
    folder.mkdir(exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return folder


def main():
    """Two runs commit periods 1 and 2. The first has a demand of 5 in period 2, and the second of 6."""
    with tempfile.TemporaryDirectory() as scratch:
        for second in 5, 6:
            rollplan.run(write_mill(Path(scratch, "mill"), second), direct=True)
        RECORD.parent.mkdir(exist_ok=True)
        with tarfile.open(RECORD, "w:xz") as archive:
            anonymous = {"uid": 0, "gid": 0, "uname": "", "gname": "", "mtime": 0, "deep": False}
            archive.add(Path(scratch, "mill"), "mill", filter=lambda member: member.replace(**anonymous))


if __name__ == "__main__":
    main()
