"""How far a height may be off. ArduCopter turns pressure into height as if the air were of a standard temperature.

In warmer air it flies higher than it thinks, and in colder air lower, by a share of its height above the pad.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.settings import Vehicle

SEA_LEVEL_C, LAPSE_C_PER_M, ZERO_C_IN_K = 15.0, 0.0065, 273.15
"""The International Standard Atmosphere."""


class Barometer(NamedTuple):
    share: float
    """Of the height above or below the pad."""
    counted_m: float
    """So much of the error is already in the position error."""

    @classmethod
    def of(cls, vehicle: Vehicle) -> "Barometer":
        """A vehicle with no position error, as in the paper, knows its height too."""
        share = vehicle.height_error_percent / 100 if vehicle.position_error_m else 0.0
        return cls(float(share), float(vehicle.position_error_m))

    def error_m(self, above_pad_m: ArrayLike) -> Floats:
        """How far up or down a vehicle may be, beyond its position error.

        >>> Barometer(0.1, 2.0).error_m([10, 50, -50]).tolist()
        [0.0, 3.0, 3.0]
        """
        return np.asarray(np.maximum(self.share * np.abs(above_pad_m) - self.counted_m, 0.0))


def temperatures_c(vehicle: Vehicle, pad_alt_m: float) -> tuple[float, float]:
    """The coldest and the hottest air at a pad in which the height stays within `height_error_percent`.

    >>> [round(each) for each in temperatures_c(Vehicle(height_error_percent=7), 0)]
    [-5, 35]
    """
    standard_c = SEA_LEVEL_C - LAPSE_C_PER_M * pad_alt_m
    swing_c = (standard_c + ZERO_C_IN_K) * vehicle.height_error_percent / 100
    return standard_c - swing_c, standard_c + swing_c
