"""The tiers of the buffers upstream, by Clark and Scarf's induced penalty.

A depot that runs short loses no sale itself. It thins the buffers below it, a little for each, and their first
missing units cost little. So a depot keeps much only if the errors of its stores do not cancel out.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from rollplan.models.arrays import Floats
from rollplan.models.errors import Errors
from rollplan.models.hedging.shelves import Shelves, goes_on
from rollplan.models.window import Window

_EDGES = np.array([0, 0.3, 0.6, 0.9, 1.25, 1.7, 2.3, 3])[:, None, None]
"""In deviations of the depot's own error."""
_DRAWS = ndtri((np.arange(200) + 0.5) / 200).reshape(-1, 10).mean(axis=1)
"""Equally likely errors."""


def depot_tiers(window: Window, errors: Errors, shelves: Shelves) -> tuple[Floats, Floats]:
    """Widths and savings, [tier, period, depot]."""
    upstream, steps = errors.upstream, errors.steps(window.periods)
    own, below = upstream.deviation[steps], errors.spread.deviation[steps]
    holding = window.problem.holding_cost.of_cells(window.periods, upstream.cell)
    # The stores of a depot act as one, with the sum of their deviations, in the depot's units.
    room, is_fed = np.maximum(1e-12, below @ upstream.feeds.T), (upstream.feeds > 0).T
    weight, saved, dearer = (
        (below * figure) @ is_fed / room
        for figure in (shelves.weight, shelves.weight * shelves.chance, shelves.holding)
    )
    aim = -ndtri(np.clip(saved / np.maximum(weight, 1e-300), 1e-6, 0.5))

    edges = own * _EDGES
    edges = edges.round() if window.problem.rules.whole_units else edges
    middle, saving = (edges[1:] + edges[:-1]) / 2, np.zeros(edges[1:].shape)
    for draw in _DRAWS:
        chance = ndtr((own * draw - middle) / room - aim)
        saving += np.maximum(0, weight * chance - np.maximum(0, dearer - holding)) / len(_DRAWS)
    if goes_on(window, errors):
        saving[:, -1] += upstream.value * (saving[:, -1] > holding[-1])
    return np.diff(edges, axis=0), saving
