"""Names for the NumPy array types in annotations."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Vector = tuple[float, float, float]
"""A point or a direction as compiled code passes it."""
