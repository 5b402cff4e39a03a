"""The projects that `rollplan init` writes: one folder each."""

from __future__ import annotations

from importlib.resources import files
from pathlib import Path

from rollplan.data.tables.findings import InputError

EXAMPLES: dict[str, str] = {
    "demo": "A year for a plant, a hub and five shops, with trucks, lead times, a shared line and buffers",
    "factory": "Eight weeks for a maker of pumps, with three levels of components, suppliers and overtime",
    "furniture": "Ji, Chen and Yan's furniture maker, on the two-stage policy",
    "myopic": "Seven days of currency deliveries, each planned alone",
    "replenishment": "Raad's three cases of products that are ordered together",
    "co-product": "Lee and Hong's two regions, which each make two products at once",
    "lot-sizing": "A warehouse that supplies a depot by groupage, truck and rail",
}


def write_example(name: str, folder: Path) -> None:
    """Creates the folder if need be. Writes nothing if that would replace a file."""
    if name not in EXAMPLES:
        raise InputError(f'There is no example "{name}". Choose from {", ".join(EXAMPLES)}.')
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new or empty folder.")
    sources = [file for file in files(__name__).joinpath(name).iterdir() if file.name.endswith((".csv", ".toml"))]
    if taken := sorted(file.name for file in sources if (folder / file.name).exists()):
        raise InputError(f"{folder} already holds {', '.join(taken)}. Name a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for file in sources:
        (folder / file.name).write_bytes(file.read_bytes())
