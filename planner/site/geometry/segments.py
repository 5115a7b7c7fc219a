"""Compiled questions about whole straight legs. No answer can miss what lies between the points that it looks at."""

import math

import numpy as np

from planner.arrays import Floats, Vector
from planner.compiled import compiled, inner
from planner.site.geometry.ground import share_to_line
from planner.site.geometry.scene import Scene, building_gap, ground_at, ground_gap

TOUCH_M = 0.01
"""A leg's distance is right to within this, and one that comes this near is taken to touch."""
_LOOK_AHEAD_M = 8.0


@inner
def along(a: Vector, b: Vector, share: float) -> Vector:
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share


@inner
def height_range(scene: Scene, a: Vector, b: Vector) -> tuple[float, float]:
    """The least and the greatest height of a leg above the ground; NaN if it crosses unknown ground.

    Within one square of the terrain the height is a parabola, which three points give exactly.
    """
    start, first = 0.0, _height(scene, a)
    lowest = highest = first
    while start < 1:
        end = min(start + _share_in_square(scene, a, b, start), 1.0)
        middle, last = _height(scene, along(a, b, (start + end) / 2)), _height(scene, along(a, b, end))
        if math.isnan(first + middle + last):
            return math.nan, math.nan
        slope, curve = 4 * middle - 3 * first - last, 2 * (first + last) - 4 * middle
        turn = min(max(-slope / (2 * curve), 0.0), 1.0) if curve else 0.0
        turning = first + (slope + curve * turn) * turn
        lowest, highest = min(lowest, turning, last), max(highest, turning, last)
        start, first = end, last
    return lowest, highest


@inner
def _height(scene: Scene, point: Vector) -> float:
    return point[2] - ground_at(scene, point[0], point[1])


@inner
def _share_in_square(scene: Scene, a: Vector, b: Vector, start: float) -> float:
    """How much of a leg lies between a share of it and the next line through the centres of cells."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    if not (scene.ground.cells.size and (dx or dy)):
        return 1.0
    return share_to_line(scene.ground, a[0] + dx * start, a[1] + dy * start, dx, dy)


@compiled
def leg_heights(scene: Scene, legs: Floats) -> Floats:
    """`height_range` for rows of two ends."""
    heights = np.empty((len(legs), 2))
    for n, leg in enumerate(legs):
        heights[n, 0], heights[n, 1] = height_range(scene, (leg[0], leg[1], leg[2]), (leg[3], leg[4], leg[5]))
    return heights


@compiled
def leg_gaps(scene: Scene, legs: Floats, limit: float, to_ground: bool) -> Floats:
    """The least `ground_gap` or `building_gap` along each leg, at most `limit`.

    A step is either no longer than the room to spare, or so short that the balls at its ends hold all between them.
    """
    gaps = np.empty(len(legs))
    for n, leg in enumerate(legs):
        a, b = (leg[0], leg[1], leg[2]), (leg[3], leg[4], leg[5])
        length = max(math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2 + (b[2] - a[2]) ** 2), 1e-9)
        least, done = limit, 0.0
        while True:
            x, y, z = along(a, b, done / length)
            reach = least + min(length - done, _LOOK_AHEAD_M)
            gap = ground_gap(scene, x, y, z, reach) if to_ground else building_gap(scene, x, y, z, reach)
            least = min(least, gap) if gap > TOUCH_M else 0.0
            if done == length or least == 0:
                break
            done = min(done + max(gap - least, math.sqrt(least * TOUCH_M)), length)
        gaps[n] = least
    return gaps
