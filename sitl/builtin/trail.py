"""The way that the built-in copter has come, which SmartRTL flies back (AP_SmartRTL.cpp)."""

import math
from collections.abc import Mapping

import numpy as np

from sitl.builtin.legs import Vector


class Trail:
    def __init__(self, home: Vector, parameters: Mapping[str, float]) -> None:
        self.points = [home]
        self._parameters = parameters

    @property
    def is_usable(self) -> bool:
        return self._parameters["SRTL_POINTS"] > 0 and self._parameters["SRTL_ACCURACY"] > 0

    def extend(self, here: Vector) -> None:
        """Save a point every SRTL_ACCURACY. Coming back to an earlier one drops the loop between."""
        accuracy_m = self._parameters["SRTL_ACCURACY"]
        if not self.is_usable or math.dist(here, self.points[-1]) < accuracy_m:
            return
        near = np.linalg.norm(np.array(self.points) - here, axis=1) < 0.99 * accuracy_m
        if near.any():
            del self.points[int(near.argmax()) + 1 :]
        else:
            self.points.append(here)

    def simplify(self) -> None:
        """Drop the points within half of SRTL_ACCURACY from a line."""
        points, kept = np.array(self.points), {0, len(self.points) - 1}
        spans = [(0, len(points) - 1)]
        while spans:
            first, last = spans.pop()
            way, offsets = points[last] - points[first], points[first : last + 1] - points[first]
            off_m = np.linalg.norm(np.cross(offsets, way), axis=1) / max(float(np.linalg.norm(way)), 1e-9)
            if off_m.max() > self._parameters["SRTL_ACCURACY"] / 2:
                kept.add(worst := first + int(off_m.argmax()))
                spans += [(first, worst), (worst, last)]
        self.points = [self.points[index] for index in sorted(kept)]
