"""The distance between two legs that may each lie higher or lower, by a barometer's error at each end."""

import math

from planner.arrays import Floats, Vector
from planner.compiled import inner
from planner.vehicle.timing import BARO

Ribbon = tuple[Vector, Vector, float, float]
"""Two ends, and how far up or down each may be."""


@inner
def ribbon_of(leg: Floats) -> Ribbon:
    return (leg[0], leg[1], leg[2]), (leg[3], leg[4], leg[5]), leg[BARO], leg[BARO + 1]


@inner
def ribbon_gap(a: Ribbon, b: Ribbon) -> float:
    """Two upright ribbons are nearest between the lower edge of one and the upper edge of the other, or on the level.

    One whose ends are the same is an upright line, or a point.
    """
    least = math.inf
    for lift, upright in ((1.0, 1.0), (-1.0, 1.0), (0.0, 0.0)):
        a0, a1 = _moved(a[0], lift * a[2], upright), _moved(a[1], lift * a[3], upright)
        b0, b1 = _moved(b[0], -lift * b[2], upright), _moved(b[1], -lift * b[3], upright)
        squared, s, u = _nearest(a0, a1, b0, b1)
        rise = a[0][2] + s * (a[1][2] - a[0][2]) - b[0][2] - u * (b[1][2] - b[0][2])
        if upright or abs(rise) <= a[2] + s * (a[3] - a[2]) + b[2] + u * (b[3] - b[2]):
            least = min(least, squared)
        if not a[2] + a[3] + b[2] + b[3]:
            break
    return math.sqrt(least)


@inner
def boxes_apart(a: Ribbon, b: Ribbon, gap_m: float) -> bool:
    """A quick test that most pairs pass."""
    for axis in range(3):
        if axis == 2:
            gap_m += max(a[2], a[3]) + max(b[2], b[3])
        a0, a1, b0, b1 = a[0][axis], a[1][axis], b[0][axis], b[1][axis]
        if max(min(a0, a1) - max(b0, b1), min(b0, b1) - max(a0, a1)) >= gap_m:
            return True
    return False


@inner
def _moved(point: Vector, rise: float, upright: float) -> Vector:
    return point[0], point[1], (point[2] + rise) * upright


@inner
def _nearest(a0: Vector, a1: Vector, b0: Vector, b1: Vector) -> tuple[float, float, float]:
    """The least squared distance between two segments, and the share of each at which it lies."""
    aa = ab = bb = wa = wb = ww = 0.0
    for axis in range(3):
        da, db, w = a1[axis] - a0[axis], b1[axis] - b0[axis], a0[axis] - b0[axis]
        aa, ab, bb, wa, wb, ww = aa + da * da, ab + da * db, bb + db * db, wa + w * da, wb + w * db, ww + w * w
    s = _share(ab * wb - bb * wa, aa * bb - ab * ab)
    u = _share(wb + ab * s, bb)
    s = _share(ab * u - wa, aa)
    return max(aa * s * s - 2 * ab * s * u + bb * u * u + 2 * wa * s - 2 * wb * u + ww, 0.0), s, u


@inner
def _share(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0) if whole > 1e-9 else 0.0
