"""Straight legs from rest to rest, with ArduCopter's default limits. Vectors are north, east and up, in metres."""

import math

Vector = tuple[float, float, float]

_FLAT_M_PER_S2 = 2.5  # WPNAV_ACCEL
_VERTICAL_M_PER_S2 = 1.0  # WPNAV_ACCEL_Z
_JERK_M_PER_S3 = 1.0  # WPNAV_JERK
_SMOOTHING_S = 0.3  # what ArduCopter's limit on snap adds to each change of speed
_CORNER_M = 2.0  # WPNAV_RADIUS


class Leg:
    """Speeds up, cruises and slows down."""

    def __init__(self, start: Vector, end: Vector, speeds_m_per_s: Vector) -> None:
        """The speeds are the limits across, up and down."""
        self.end = end
        self._length_m = max(math.dist(start, end), 1e-9)
        self._direction = tuple((b - a) / self._length_m for a, b in zip(start, end, strict=True))
        flat, steep = max(math.hypot(*self._direction[:2]), 1e-9), max(abs(self._direction[2]), 1e-9)
        across, up, down = speeds_m_per_s
        self._acceleration = min(_FLAT_M_PER_S2 / flat, _VERTICAL_M_PER_S2 / steep)
        self._speed = min(across / flat, (up if end[2] > start[2] else down) / steep)
        while self._speed * self._ramp_time_s() > self._length_m:
            self._speed *= 0.98
        self.ramp_s = self._ramp_time_s()
        self.duration_s = self.ramp_s + self._length_m / self._speed if self._length_m > 0.01 else 0.0

    def remaining(self, time_s: float) -> Vector:
        """From where the vehicle is at that time to the end."""
        left_m = self._covered_m(self.duration_s - time_s)
        north, east, up = (left_m * part for part in self._direction)
        return north, east, up

    def overlap_s(self, following: "Leg") -> float:
        """How long before this leg ends the next may begin, so that the corner is cut by no more than the radius."""
        overlap_s = min(self.ramp_s, following.ramp_s, self.duration_s, following.duration_s)
        while overlap_s > 0.1:
            before_m, after_m = self._covered_m(overlap_s / 2), following._covered_m(overlap_s / 2)
            miss = (after_m * b - before_m * a for a, b in zip(self._direction, following._direction, strict=True))
            if math.hypot(*miss) < _CORNER_M:
                return overlap_s
            overlap_s -= 0.1
        return 0.0

    def _ramp_time_s(self) -> float:
        peak = min(self._acceleration, math.sqrt(self._speed * _JERK_M_PER_S3))
        return self._speed / peak + peak / _JERK_M_PER_S3 + _SMOOTHING_S

    def _covered_m(self, time_s: float) -> float:
        if time_s > self.duration_s / 2 and self.duration_s:
            return self._length_m - self._covered_m(self.duration_s - time_s)
        share = min(max(time_s / self.ramp_s, 0), 1)
        return self._speed * (self.ramp_s * (share**3 - share**4 / 2) + max(time_s - self.ramp_s, 0))
