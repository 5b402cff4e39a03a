"""Writes the files in `release_1/`. They are a record of commit f3a2be0, so only that commit may write them:

    git worktree add ../release-1 f3a2be0 && make -C ../release-1 setup
    ../release-1/.venv/bin/python -m tests.release.record

`winter.tar.xz` is a project with its output folder after three runs and a comparison. `offer.txt` holds the pins.
"""

import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path

from typer.testing import CliRunner

import rollplan
from rollplan.cli import app
from tests.release import offer
from tests.release.winter import week, write_winter

RECORD = Path(__file__).parent / "release_1"


def plan_winter(project):
    """Run 1 commits weeks 1 and 2. Run 2 fails. Run 3 commits weeks 2 and 3, with 11 in place of 9 in week 2."""
    rollplan.run(write_winter(project), direct=True, periods=2)
    with suppress(rollplan.InputError):
        rollplan.run(write_winter(project, tea=(5, -9, 4, 12, 3, 6)), direct=True, start=week(2), periods=2)
    rollplan.run(write_winter(project, tea=(5, 11, 4, 12, 3, 6)), direct=True, start=week(2), periods=2)
    CliRunner().invoke(app, ["compare", str(project), "--direct"], catch_exceptions=False)


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        plan_winter(Path(scratch, "winter"))
        with tarfile.open(RECORD / "winter.tar.xz", "w:xz") as archive:
            archive.add(Path(scratch, "winter"), "winter", filter=anonymous)
        declared = offer.python_names(), offer.commands(), offer.input_tables(), offer.settings()
        facts = set().union(*declared, offer.outputs(Path(scratch)))
    (RECORD / "offer.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts)))


if __name__ == "__main__":
    main()
