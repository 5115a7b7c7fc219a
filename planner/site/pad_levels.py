"""How high the pads lie, before they are chosen. A barometer's error grows with the height above them."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats


@dataclass(frozen=True, eq=False)
class PadLevels:
    """For each square of a grid, by row from the south, the lowest and the highest pad that a station there may get.

    The squares at its edge reach on for ever.
    """

    alts_m: Floats
    west: float = 0.0
    south: float = 0.0
    side_m: float = 1.0

    @classmethod
    def everywhere(cls, low_m: float, high_m: float) -> "PadLevels":
        return cls(np.array([[[low_m, high_m]]], dtype=np.float64))

    def at(self, points: Floats) -> Floats:
        """A row of the two altitudes for each point on the map."""
        rows, columns, _ = self.alts_m.shape
        cells = np.floor((points[:, :2] - (self.west, self.south)) / self.side_m).clip(0, (columns - 1, rows - 1))
        column, row = cells.astype(np.int64).T
        return np.asarray(self.alts_m[row, column])

    def above_m(self, points: Floats) -> Floats:
        """The most that each station may be above or below its pad."""
        return np.asarray(np.abs(points[:, 2:3] - self.at(points)).max(axis=1))
