"""The web's grid of tiles: zoom z has 2^z columns from 180° W, and as many rows from the north."""

import math

Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees. Across the 180th meridian, east is more than 180."""

MOST_LAT = 85.0511
DEEPEST_ZOOM = 22
WORLD: Bounds = (-180.0, -MOST_LAT, 180.0, MOST_LAT)
EQUATOR_M = 2 * math.pi * 6_378_137


def on_grid(lat: float, lon: float) -> tuple[float, float]:
    """Shares of the world's width and height, from its north-west corner.

    >>> on_grid(0, 90)
    (0.75, 0.5)
    """
    lat = min(max(lat, -MOST_LAT), MOST_LAT)
    return lon / 360 + 0.5, 0.5 - math.asinh(math.tan(math.radians(lat))) / (2 * math.pi)


def corner_of(z: int, x: int, y: int) -> tuple[float, float]:
    """The longitude and latitude of a tile's north-west corner."""
    return 360 * x / 2**z - 180, math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * y / 2**z))))


def overlap(one: Bounds, other: Bounds) -> bool:
    """
    >>> overlap((179, 0, 181, 1), (-179.5, 0, -170, 1)), overlap((0, 0, 1, 1), (2, 0, 3, 1))
    (True, False)
    """
    across = any(one[0] + turn <= other[2] and other[0] <= one[2] + turn for turn in (-360, 0, 360))
    return across and one[1] <= other[3] and other[1] <= one[3]
