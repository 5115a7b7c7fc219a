"""Loss to rain (ITU-R P.838-3)."""

import math
from typing import NamedTuple


class _Fit(NamedTuple):
    """Eq. 2 and 3: bell curves (a, b, c) on a straight line, against the logarithm of frequency."""

    bells: tuple[tuple[float, float, float], ...]
    slope: float
    offset: float

    def at(self, frequency_ghz: float) -> float:
        x = math.log10(frequency_ghz)
        return sum(a * math.exp(-(((x - b) / c) ** 2)) for a, b, c in self.bells) + self.slope * x + self.offset


# Tables 1 to 4.
_LOG_K_HORIZONTAL = _Fit(
    (
        (-5.33980, -0.10008, 1.13098),
        (-0.35351, 1.26970, 0.45400),
        (-0.23789, 0.86036, 0.15354),
        (-0.94158, 0.64552, 0.16817),
    ),
    -0.18961,
    0.71147,
)
_LOG_K_VERTICAL = _Fit(
    (
        (-3.80595, 0.56934, 0.81061),
        (-3.44965, -0.22911, 0.51059),
        (-0.39902, 0.73042, 0.11899),
        (0.50167, 1.07319, 0.27195),
    ),
    -0.16398,
    0.63297,
)
_ALPHA_HORIZONTAL = _Fit(
    (
        (-0.14318, 1.82442, -0.55187),
        (0.29591, 0.77564, 0.19822),
        (0.32177, 0.63773, 0.13164),
        (-5.37610, -0.96230, 1.47828),
        (16.1721, -3.29980, 3.43990),
    ),
    0.67849,
    -1.95537,
)
_ALPHA_VERTICAL = _Fit(
    (
        (-0.07771, 2.33840, -0.76284),
        (0.56727, 0.95545, 0.54039),
        (-0.20238, 1.14520, 0.26809),
        (-48.2991, 0.791669, 0.116226),
        (48.5833, 0.791459, 0.116479),
    ),
    -0.053739,
    0.83433,
)


def rain_db_per_km(frequency_ghz: float, rain_mm_per_h: float) -> float:
    """Eq. 1 on a level path, for whichever of horizontal and vertical polarisation loses more."""
    return max(
        math.pow(10, log_k.at(frequency_ghz)) * math.pow(rain_mm_per_h, alpha.at(frequency_ghz))
        for log_k, alpha in ((_LOG_K_HORIZONTAL, _ALPHA_HORIZONTAL), (_LOG_K_VERTICAL, _ALPHA_VERTICAL))
    )
