import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_source_folder_is_a_listed_package():
    """A wheel leaves out a folder that is not listed, without a word."""
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join((package, *file.parent.relative_to(ROOT / folder).parts))
        for package, folder in setuptools["package-dir"].items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(setuptools["packages"])


def test_no_root_folder_shadows_the_package():
    """With one, mypy passes after checking a single file."""
    assert not (ROOT / "rollplan").exists()
