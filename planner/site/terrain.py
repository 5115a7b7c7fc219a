"""The ground's altitude as a raster's own cells, and where they lie on the map."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.arrays import Floats

Box = tuple[float, float, float, float]
"""West, south, east and north on the map."""

MAX_CELLS = 25_000_000
MAX_LATTICE_SIDE = 257
MAX_CORNERS = 2_000_000
TALLEST_BUILDING_M = 1000.0
LOWEST_ALT_M, HIGHEST_ALT_M = -1000.0, 9000.0
"""No ground on earth lies outside these."""


@dataclass(frozen=True, eq=False)
class Terrain:
    """Cells that are interpolated bilinearly between their centres, and never resampled."""

    alt_m: NDArray[np.float32]
    """By row and column; NaN in a void."""
    box: Box
    lattice: Floats
    """The (column, row) at evenly spaced points of `box`, south to north and then west to east.
    Whole numbers are the centres of cells."""

    @classmethod
    def on_map(cls, alt_m: ArrayLike, box: Box) -> "Terrain":
        """Terrain from altitudes at evenly spaced map points, in rows from the south of `box` to its north."""
        cells = np.array(alt_m, dtype=np.float32, order="C")
        row, column = np.array(cells.shape) - 1.0
        return cls(cells, box, np.array([[[0, 0], [column, 0]], [[0, row], [column, row]]]))
