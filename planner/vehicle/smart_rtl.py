"""Where SmartRTL flies: back along the way that the vehicle came, but inside each corner (AP_SmartRTL.cpp).

It saves a point every SRTL_ACCURACY, drops those within half of that from a line, and rounds the corners that are left.
"""

import math

import numpy as np

from planner.arrays import Floats
from planner.compiled import compiled, inner
from planner.vehicle.limits import CORNER_CUT_M
from planner.vehicle.timing import BARO, SAME_PLACE_M, fill_baro

_TURN_M = 6.0
"""A slight corner is cut by less: by the chord between points this far before it and after it."""


@compiled
def there_and_back(corners: Floats, share: float, counted_m: float) -> Floats:
    """The legs of a route from its pad, and then those of the innermost way back. The vehicle stays between the two.

    They have no times. The last two arguments are a `Barometer`.
    """
    count = len(corners) - 1
    legs = np.zeros((2 * count, BARO + 2))
    for n in range(count + 1):
        into, out_of = corners[max(n - 1, 0)], corners[min(n + 1, count)]
        before_m, after_m = apart_m(into, corners[n]), apart_m(out_of, corners[n])
        inward, depth = np.zeros(3), 0.0
        if min(before_m, after_m) >= SAME_PLACE_M:
            for axis in range(3):
                inward[axis] = (into[axis] - corners[n, axis]) / before_m + (out_of[axis] - corners[n, axis]) / after_m
            sharpness = max(math.sqrt(inward[0] ** 2 + inward[1] ** 2 + inward[2] ** 2), 1e-9)
            depth = min(CORNER_CUT_M / sharpness, _TURN_M, before_m / 2, after_m / 2)
        for axis in range(3):
            corner, cut = corners[n, axis], corners[n, axis] + depth * inward[axis]
            if n < count:
                legs[n, axis], legs[count + n, axis] = corner, cut
            if n > 0:
                legs[n - 1, 3 + axis], legs[count + n - 1, 3 + axis] = corner, cut
    fill_baro(legs, corners[0, 2], share, counted_m)
    return legs


@inner
def apart_m(a: Floats, b: Floats) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
