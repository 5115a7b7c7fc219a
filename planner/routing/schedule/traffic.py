"""The legs that are already booked, and the least slip in time that lets one more trip pass them all.

Time here runs away from the service: forward for the trips home, backward for the trips out. So a slip is a later
departure from the station, or an earlier start from the pad.
"""

import itertools
import math
from collections import defaultdict

import numpy as np

from planner.arrays import Floats
from planner.compiled import compiled, inner
from planner.routing.paths.ribbons import boxes_apart, ribbon_of
from planner.vehicle.timing import BARO, EARLY, LATE, LEG_COLUMNS

SPARE_S = 0.25
"""Rounded coordinates shift the times a little."""


class Bookings:
    """Booked trips by flight, filed under the squares of the map that they touch or once did."""

    def __init__(self, square_m: float) -> None:
        self._square_m = square_m
        self.trips: dict[int, Floats] = {}
        self._filed: defaultdict[tuple[int, int], set[int]] = defaultdict(set)

    def add(self, flight: int, legs: Floats) -> None:
        for square in self._squares(legs[:, :6].reshape(-1, 3), 0.0):
            self._filed[square].add(flight)
        self.trips[flight] = legs

    def near(self, paths: Floats, gap_m: float) -> list[int]:
        """The flights whose trips may come within the gap of these paths."""
        squares = self._squares(paths.reshape(-1, 3), gap_m)
        found = {flight for square in squares for flight in self._filed.get(square, ())}
        return sorted(found.intersection(self.trips))

    def legs_of(self, flights: list[int]) -> Floats:
        return np.concatenate([np.empty((0, LEG_COLUMNS)), *(self.trips[flight] for flight in flights)])

    def _squares(self, points: Floats, gap_m: float) -> "itertools.product[tuple[int, int]]":
        sides = zip(points.min(axis=0).tolist()[:2], points.max(axis=0).tolist()[:2], strict=True)
        east, north = (
            range(int((low - gap_m) // self._square_m), int((high + gap_m) // self._square_m) + 1)
            for low, high in sides
        )
        return itertools.product(east, north)


@compiled
def least_slip_s(legs: Floats, booked: Floats, gap_m: float) -> int:
    """The fewest whole seconds to add to these legs so that none can be within the gap of a booked one."""
    barred = np.empty((len(legs) * len(booked), 2))
    count = 0
    for i in range(len(legs)):
        a = legs[i]
        for j in range(len(booked)):
            b = booked[j]
            if b[LATE + 1] + SPARE_S < a[EARLY] or boxes_apart(ribbon_of(a), ribbon_of(b), gap_m):
                continue
            # The barometers are tried through their errors, in steps so small that the gap hardly shrinks between.
            steps = math.ceil(4 * (max(a[BARO], a[BARO + 1]) + max(b[BARO], b[BARO + 1])) / gap_m)
            least, most = math.inf, -math.inf
            for step in range(-steps, steps + 1):
                lift = step / max(steps, 1)
                most = max(most, _greatest(a, b, lift, gap_m, a[EARLY] - a[EARLY + 1], b[LATE + 1] - b[LATE]))
                if most > -math.inf:
                    least = min(least, -_greatest(a, b, lift, gap_m, a[LATE + 1] - a[LATE], b[EARLY] - b[EARLY + 1]))
            if most > -math.inf:
                barred[count, 0] = b[EARLY] - a[LATE] + least - SPARE_S
                barred[count, 1] = b[LATE] - a[EARLY] + most + SPARE_S
                count += 1
    slip, moved = 0, True
    while moved:
        moved = False
        for n in range(count):
            if barred[n, 0] <= slip <= barred[n, 1]:
                slip, moved = int(barred[n, 1]) + 1, True
    return slip


@inner
def _greatest(a: Floats, b: Floats, lift: float, gap_m: float, per_s: float, per_u: float) -> float:
    """The most of per_s * s + per_u * u, over the shares s of one leg and u of the other that are within the gap.

    The first leg is lifted by so many of its barometer's errors, and the second is lowered.
    Those shares fill an ellipse cut to the unit square, so the most is on a side or where the ellipse touches a line.
    """
    aa = ab = bb = wa = wb = 0.0
    ww = -gap_m * gap_m
    for axis in range(3):
        da, db, w = a[3 + axis] - a[axis], b[3 + axis] - b[axis], a[axis] - b[axis]
        if axis == 2:
            da, db = da + lift * (a[BARO + 1] - a[BARO]), db - lift * (b[BARO + 1] - b[BARO])
            w += lift * (a[BARO] + b[BARO])
        aa, ab, bb, wa, wb, ww = aa + da * da, ab + da * db, bb + db * db, wa + w * da, wb + w * db, ww + w * w
    best = -math.inf
    for end in (0.0, 1.0):
        best = max(best, per_s * end + _greatest_on_side(bb, -wb - ab * end, ww + (aa + 2 * wa) * end, per_u))
        best = max(best, per_u * end + _greatest_on_side(aa, wa - ab * end, ww + (bb - 2 * wb) * end, per_s))
    determinant = aa * bb - ab * ab
    if determinant > 1e-12 * aa * bb:
        s, u = (ab * wb - bb * wa) / determinant, (aa * wb - ab * wa) / determinant
        depth = -(ww + wa * s - wb * u)
        toward_s, toward_u = (bb * per_s + ab * per_u) / determinant, (ab * per_s + aa * per_u) / determinant
        if depth > 0:
            stretch = math.sqrt(depth / max(per_s * toward_s + per_u * toward_u, 1e-30))
            s, u = s + stretch * toward_s, u + stretch * toward_u
            if 0 <= s <= 1 and 0 <= u <= 1:
                best = max(best, per_s * s + per_u * u)
    return best


@inner
def _greatest_on_side(square: float, half_linear: float, constant: float, weight: float) -> float:
    """The most of weight * x, for x from 0 to 1 where the quadratic is negative."""
    if square < 1e-12:
        return max(weight, 0.0) if constant < 0 else -math.inf
    discriminant = half_linear * half_linear - square * constant
    if discriminant <= 0:
        return -math.inf
    low = max((-half_linear - math.sqrt(discriminant)) / square, 0.0)
    high = min((-half_linear + math.sqrt(discriminant)) / square, 1.0)
    return max(weight * low, weight * high) if low <= high else -math.inf
