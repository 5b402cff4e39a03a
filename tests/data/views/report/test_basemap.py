import numpy as np
import pytest

from rollplan.data.views.report.basemap import HEIGHT, WIDTH, View


def is_land(view, place):
    """By counting the outline's crossings to the right of the point."""
    x, y = view.pixels(np.array([place]))[0]
    for ring in map(np.array, view.land()):
        start, end = ring[:-1], ring[1:]
        level = (start[:, 1] > y) != (end[:, 1] > y)
        start, end = start[level], end[level]
        crossings = start[:, 0] + (y - start[:, 1]) * (end[:, 0] - start[:, 0]) / (end[:, 1] - start[:, 1])
        if (crossings > x).sum() % 2:
            return True
    return False


@pytest.mark.parametrize(
    ("west", "east", "sea"),
    [
        pytest.param((-1.5, 53.8), (9.7, 52.4), (3.0, 54.0), id="Leeds and Hanover"),
        pytest.param((149.1, -35.3), (-116.2, 43.6), (-170.0, 5.0), id="Canberra and Boise, across the date line"),
        pytest.param((129.7, 62.0), (-147.7, 64.8), (-177.0, 58.0), id="Yakutsk and Fairbanks"),
    ],
)
def test_inland_cities_lie_on_land_with_the_sea_between_them(west, east, sea):
    view = View(np.array([west, east]))
    pixels = view.pixels(np.array([west, sea, east]))
    assert (pixels > 0).all() and (pixels < [WIDTH, HEIGHT]).all() and (np.diff(pixels[:, 0]) > 0).all()
    assert [is_land(view, place) for place in (west, sea, east)] == [True, False, True]


@pytest.mark.parametrize("place", [(2.35, 48.86), (0.0, 90.0)])
def test_sites_on_one_spot_are_in_the_middle(place):
    degrees = np.array([place, place])
    assert View(degrees).pixels(degrees).tolist() == [[WIDTH / 2, HEIGHT / 2]] * 2
