"""Loss to oxygen and water vapour, line by line (ITU-R P.676-12, Annex 1), in the standard atmosphere at sea level."""

from functools import lru_cache

import numpy as np

from planner.arrays import Floats
from planner.radio.lines import OXYGEN, WATER_VAPOUR

_TEMPERATURE_K = 288.15
_DRY_HPA = 1013.25
_VAPOUR_HPA = 7.5 * _TEMPERATURE_K / 216.7  # Eq. 4, for 7.5 g/m3
_THETA = 300 / _TEMPERATURE_K


@lru_cache(maxsize=64)
def gas_db_per_km(frequency_ghz: float) -> float:
    """Eq. 1 of the Recommendation, from 1 to 1000 GHz.

    >>> round(gas_db_per_km(60), 1)
    14.8
    """
    return 0.1820 * frequency_ghz * (_oxygen(frequency_ghz) + _dry_continuum(frequency_ghz) + _vapour(frequency_ghz))


def _oxygen(frequency_ghz: float) -> float:
    line_ghz, a1, a2, a3, a4, a5, a6 = np.array(OXYGEN).T
    strength = a1 * 1e-7 * _DRY_HPA * _THETA**3 * np.exp(a2 * (1 - _THETA))
    width_ghz = a3 * 1e-4 * (_DRY_HPA * _THETA ** (0.8 - a4) + 1.1 * _VAPOUR_HPA * _THETA)
    zeeman_width_ghz = np.sqrt(width_ghz**2 + 2.25e-6)
    mixing = (a5 + a6 * _THETA) * 1e-4 * (_DRY_HPA + _VAPOUR_HPA) * _THETA**0.8
    return float(strength @ _line_shape(frequency_ghz, line_ghz, zeeman_width_ghz, mixing))


def _vapour(frequency_ghz: float) -> float:
    line_ghz, b1, b2, b3, b4, b5, b6 = np.array(WATER_VAPOUR).T
    strength = b1 * 0.1 * _VAPOUR_HPA * _THETA**3.5 * np.exp(b2 * (1 - _THETA))
    width_ghz = b3 * 1e-4 * (_DRY_HPA * _THETA**b4 + b5 * _VAPOUR_HPA * _THETA**b6)
    doppler_width_ghz = 0.535 * width_ghz + np.sqrt(0.217 * width_ghz**2 + 2.1316e-12 * line_ghz**2 / _THETA)
    return float(strength @ _line_shape(frequency_ghz, line_ghz, doppler_width_ghz, 0.0))


def _line_shape(frequency_ghz: float, line_ghz: Floats, width_ghz: Floats, mixing: Floats | float) -> Floats:
    """Eq. 5."""
    offsets = np.stack([line_ghz - frequency_ghz, line_ghz + frequency_ghz])
    wings = (width_ghz - mixing * offsets) / (offsets**2 + width_ghz**2)
    return np.asarray(frequency_ghz / line_ghz * wings.sum(axis=0))


def _dry_continuum(frequency_ghz: float) -> float:
    """Eq. 8 and 9: oxygen's Debye spectrum, and nitrogen under pressure."""
    width_ghz = 5.6e-4 * (_DRY_HPA + _VAPOUR_HPA) * _THETA**0.8
    debye = 6.14e-5 / (width_ghz * (1 + (frequency_ghz / width_ghz) ** 2))
    nitrogen = 1.4e-12 * _DRY_HPA * _THETA**1.5 / (1 + 1.9e-5 * frequency_ghz**1.5)
    return float(frequency_ghz * _DRY_HPA * _THETA**2 * (debye + nitrogen))
