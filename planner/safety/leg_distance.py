"""How near two legs can come, within their times and through the barometer's error at each of their ends."""

import math

import numpy as np
import shapely

from planner.arrays import Floats, Ints
from planner.compiled import compiled, inner, leaf
from planner.vehicle.timing import BARO, EARLY, LATE, LEG_COLUMNS


def at_any_time(legs: Floats) -> Floats:
    """Legs with no times, as whole rows that are all flown at once."""
    rows = np.zeros((len(legs), LEG_COLUMNS))
    rows[:, :EARLY] = legs[:, :EARLY]
    return rows


def leg_distances_m(first: Floats, second: Floats) -> Floats:
    """Between the legs in matching rows, at any time."""
    count = len(first)
    pairs = np.column_stack([np.arange(count), np.arange(count) + count])
    return closest_legs(at_any_time(np.vstack([first, second])), np.arange(2 * count + 1), pairs, math.inf)[0]


def neighbours(legs: Floats, firsts: Ints, limit_m: float) -> Ints:
    """The pairs of flights whose boxes on the map come within the limit. Flight n has the rows from `firsts[n]`."""
    starts, ends = legs[:, :2], legs[:, 3:5]
    low = np.minimum.reduceat(np.minimum(starts, ends), firsts[:-1]) - limit_m / 2
    high = np.maximum.reduceat(np.maximum(starts, ends), firsts[:-1]) + limit_m / 2
    boxes = shapely.box(*low.T, *high.T)
    pairs = shapely.STRtree(boxes).query(boxes).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    return np.ascontiguousarray(pairs[np.lexsort(pairs.T[::-1])], dtype=np.int64)


def between(legs: Floats) -> Floats:
    """About where two legs come nearest, on the map."""
    lines = shapely.linestrings(legs[:, :6].reshape(2, 2, 3))
    return np.append(shapely.get_coordinates(shapely.shortest_line(*lines)).mean(axis=0), legs[:, [2, 5]].mean())


@compiled
def closest_legs(legs: Floats, firsts: Ints, pairs: Ints, limit_m: float) -> tuple[Floats, Ints]:
    """For each pair of flights, their least distance (at most the limit) and the two legs that give it."""
    gap_m, where = np.empty(len(pairs)), np.zeros((len(pairs), 2), dtype=np.int64)
    polygon, spare = np.empty((8, 2)), np.empty((8, 2))
    for n in range(len(pairs)):
        gap_m[n] = limit_m
        for i in range(firsts[pairs[n, 0]], firsts[pairs[n, 0] + 1]):
            for j in range(firsts[pairs[n, 1]], firsts[pairs[n, 1] + 1]):
                if _may_meet(legs, i, j, gap_m[n]):
                    distance_m = _closest_m(legs[i], legs[j], polygon, spare)
                    if distance_m < gap_m[n]:
                        gap_m[n], where[n, 0], where[n, 1] = distance_m, i, j
    return gap_m, where


@inner
def _may_meet(legs: Floats, i: int, j: int, limit_m: float) -> bool:
    if legs[i, EARLY] > legs[j, LATE + 1] or legs[j, EARLY] > legs[i, LATE + 1]:
        return False
    for axis in range(3):
        if axis == 2:
            limit_m += max(legs[i, BARO], legs[i, BARO + 1]) + max(legs[j, BARO], legs[j, BARO + 1])
        a0, a1, b0, b1 = legs[i, axis], legs[i, 3 + axis], legs[j, axis], legs[j, 3 + axis]
        if max(min(a0, a1) - max(b0, b1), min(b0, b1) - max(a0, a1)) > limit_m:
            return False
    return True


@leaf
def _closest_m(a: Floats, b: Floats, polygon: Floats, spare: Floats) -> float:
    """The least distance between a share s of one leg and a share u of the other that can be flown at one time.

    Those (s, u) are the unit square cut by two lines. The barometers make each leg an upright ribbon. Two ribbons are
    nearest between the lower edge of one and the upper edge of the other, or else on the level.
    """
    count = 0
    for s, u in ((0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)):
        polygon[count, 0], polygon[count, 1] = s, u
        count += 1
    a_not_after = (b[LATE] - a[EARLY], a[EARLY] - a[EARLY + 1], b[LATE + 1] - b[LATE])
    b_not_after = (a[LATE] - b[EARLY], a[LATE + 1] - a[LATE], b[EARLY] - b[EARLY + 1])
    count = _cut(spare, _cut(polygon, count, a_not_after, spare), b_not_after, polygon)

    least = math.inf
    for lift, upright in ((1.0, 1.0), (-1.0, 1.0), (0.0, 0.0)):
        squared, s, u = _nearest(a, b, lift, upright, polygon[:count], a_not_after, b_not_after)
        rise = a[2] + s * (a[5] - a[2]) - b[2] - u * (b[5] - b[2])
        baro = a[BARO] + s * (a[BARO + 1] - a[BARO]) + b[BARO] + u * (b[BARO + 1] - b[BARO])
        if upright or abs(rise) <= baro:
            least = min(least, squared)
        if not a[BARO] + a[BARO + 1] + b[BARO] + b[BARO + 1]:
            break
    return math.sqrt(max(least, 0.0))


@inner
def _nearest(
    a: Floats,
    b: Floats,
    lift: float,
    upright: float,
    polygon: Floats,
    a_not_after: tuple[float, float, float],
    b_not_after: tuple[float, float, float],
) -> tuple[float, float, float]:
    """The least squared distance, with its s and u, when `a` is lifted by so many errors and `b` is lowered.

    Heights count `upright` times. The square is convex, so its least is on a side of the polygon, or where the legs'
    lines come closest.
    """
    aa = ab = bb = wa = wb = ww = 0.0
    for axis in range(3):
        da, db, w = a[3 + axis] - a[axis], b[3 + axis] - b[axis], a[axis] - b[axis]
        if axis == 2:
            da, db = upright * (da + lift * (a[BARO + 1] - a[BARO])), upright * (db - lift * (b[BARO + 1] - b[BARO]))
            w = upright * (w + lift * (a[BARO] + b[BARO]))
        aa, ab, bb, wa, wb, ww = aa + da * da, ab + da * db, bb + db * db, wa + w * da, wb + w * db, ww + w * w
    least, count = (math.inf, 0.0, 0.0), len(polygon)
    for n in range(count + 1):
        if n < count:
            s, u = polygon[n, 0], polygon[n, 1]
            ds, du = polygon[(n + 1) % count, 0] - s, polygon[(n + 1) % count, 1] - u
            slope = ds * (aa * s - ab * u + wa) + du * (bb * u - ab * s - wb)
            share = min(max(-slope / max(aa * ds * ds - 2 * ab * ds * du + bb * du * du, 1e-12), 0.0), 1.0)
            s, u = s + share * ds, u + share * du
        else:
            determinant = max(aa * bb - ab * ab, 1e-12)
            s, u = (ab * wb - bb * wa) / determinant, (aa * wb - ab * wa) / determinant
            if not (0 <= s <= 1 and 0 <= u <= 1 and min(_side(a_not_after, s, u), _side(b_not_after, s, u)) >= 0):
                break
        squared = aa * s * s - 2 * ab * s * u + bb * u * u + 2 * wa * s - 2 * wb * u + ww
        if squared < least[0]:
            least = (squared, s, u)
    return least


@inner
def _side(line: tuple[float, float, float], s: float, u: float) -> float:
    return line[0] + line[1] * s + line[2] * u


@inner
def _cut(polygon: Floats, count: int, line: tuple[float, float, float], kept: Floats) -> int:
    """Write the part of a convex polygon on a line's positive side, and return its count of corners."""
    made = 0
    for n in range(count):
        s, u, next_s, next_u = polygon[n, 0], polygon[n, 1], polygon[(n + 1) % count, 0], polygon[(n + 1) % count, 1]
        here, there = _side(line, s, u), _side(line, next_s, next_u)
        if here >= 0:
            kept[made, 0], kept[made, 1] = s, u
            made += 1
        if (here >= 0) != (there >= 0):
            share = here / (here - there)
            kept[made, 0], kept[made, 1] = s + share * (next_s - s), u + share * (next_u - u)
            made += 1
    return made
