"""Where things go on the map, and the land beneath them. Points are arrays [point, x or y]."""

from __future__ import annotations

import gzip
import json
from functools import cache
from importlib.resources import files

import numpy as np

from rollplan.models.arrays import Floats

WIDTH, HEIGHT = 720, 480
_MARGIN = 50
_LEAST_SPAN = 0.02
"""Degrees, so that sites on one spot still have a map round them."""
_OUTLINES = {"countries": "countries-50m.json.gz", "states": "states-10m.json.gz"}


class View:
    """Mercator's projection, fitted to some sites. The world is cut where they leave the widest gap."""

    def __init__(self, degrees: Floats) -> None:
        longitudes = np.sort(degrees[:, 0])
        self._west = longitudes[np.argmax(np.diff(longitudes, prepend=longitudes[-1] - 360))]
        flat = self._flat(degrees)
        low, high = flat.min(axis=0), flat.max(axis=0)
        self._centre = (low + high) / 2
        self._scale = np.min((np.array([WIDTH, HEIGHT]) - 2 * _MARGIN) / np.maximum(high - low, _LEAST_SPAN))

    def pixels(self, degrees: Floats) -> Floats:
        return self._on_page(self._flat(degrees))

    def land(self) -> list[list[list[float]]]:
        """The closed outlines in sight, in pixels, with no more points than show."""
        rings, lows, highs = _outlines()
        corner, visible = np.array([WIDTH, HEIGHT]), []
        for turn in np.array([[-360.0, 0], [0, 0], [360, 0]]):
            in_sight = (self._on_page(highs + turn) > 0).all(axis=1) & (self._on_page(lows + turn) < corner).all(axis=1)
            for number in np.flatnonzero(in_sight):
                # Pressing a ring against a frame just outside the picture leaves the same land inside it.
                ring = np.clip(self._on_page(rings[number] + turn), -4, corner + 4).round()
                ring = ring[np.r_[True, np.diff(ring, axis=0).any(axis=1)]]
                if len(ring) > 3:
                    straight = ((ring[:-2] == ring[1:-1]) & (ring[1:-1] == ring[2:])).any(axis=1)
                    visible.append(ring[np.r_[True, ~straight, True]].tolist())
        return visible

    def _flat(self, degrees: Floats) -> Floats:
        return _mercator(degrees + np.outer(degrees[:, 0] < self._west, [360, 0]))

    def _on_page(self, flat: Floats) -> Floats:
        return np.asarray((flat - self._centre) * self._scale + [WIDTH / 2, HEIGHT / 2])


def _mercator(degrees: Floats) -> Floats:
    down = -np.degrees(np.arcsinh(np.tan(np.radians(np.clip(degrees[:, 1], -85, 85)))))
    return np.column_stack([degrees[:, 0], down])


@cache
def _outlines() -> tuple[list[Floats], Floats, Floats]:
    """Every ring of the TopoJSON files, projected, with the low and the high corner of its box."""
    rings = []
    for name, file in _OUTLINES.items():
        topology = json.loads(gzip.decompress(files(__package__).joinpath("outlines", file).read_bytes()))
        scale, translate = (np.array(topology["transform"][part]) for part in ("scale", "translate"))
        arcs = [_mercator(np.cumsum(arc, axis=0) * scale + translate) for arc in topology["arcs"]]
        for shape in topology["objects"][name]["geometries"]:
            for polygon in [shape["arcs"]] if shape["type"] == "Polygon" else shape["arcs"]:
                ring = np.concatenate([arcs[number] if number >= 0 else arcs[~number][::-1] for number in polygon[0]])
                if np.ptp(ring[:, 0]) > 180:
                    ring[:, 0] = np.unwrap(ring[:, 0], period=360)
                rings.append(ring)
    points, starts = np.concatenate(rings), np.cumsum([0, *map(len, rings[:-1])])
    return rings, np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
