"""The link budget: Eq. 1 and 2 of the paper, with the receiver, the air and rain added."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.radio.gases import gas_db_per_km
from planner.radio.rain import rain_db_per_km
from planner.radio.rates import least_sinr_db
from planner.settings import Backhaul, Radio

LIGHT_M_PER_S = 299_792_458.0
PEAK_OVER_EDGE_DB = 3.0
_NEAREST_M = 1e-9  # keeps the logarithm finite


@dataclass(frozen=True)
class Budget:
    """The terms of one link. Losses are positive, and `noise_dbm` is before the noise figure."""

    power_dbm: float
    gain_db: float
    user_gain_db: float
    path_loss_db: float
    gas_loss_db: float
    rain_loss_db: float
    noise_dbm: float
    noise_figure_db: float

    @property
    def snr_db(self) -> float:
        loss_db = self.path_loss_db + self.gas_loss_db + self.rain_loss_db
        return self.power_dbm + self.gain_db + self.user_gain_db - loss_db - self.noise_dbm - self.noise_figure_db


def wavelength_m(radio: Radio | Backhaul) -> float:
    return LIGHT_M_PER_S / (radio.frequency_ghz * 1e9)


def budget(radio: Radio, distance_m: float) -> Budget:
    """Each term of the link at one distance."""
    return Budget(
        power_dbm=10 * math.log10(radio.power_w * 1e3),
        gain_db=radio.gain_db,
        user_gain_db=radio.user_gain_db,
        path_loss_db=20 * math.log10(4 * math.pi * max(distance_m, _NEAREST_M) / wavelength_m(radio)),
        gas_loss_db=gas_db_per_km(radio.frequency_ghz) * distance_m / 1e3 if radio.atmosphere else 0.0,
        rain_loss_db=rain_db_per_km(radio.frequency_ghz, radio.rain_mm_per_h) * distance_m / 1e3,
        noise_dbm=radio.noise_dbm_per_hz + 10 * math.log10(radio.bandwidth_mhz * 1e6),
        noise_figure_db=radio.noise_figure_db,
    )


def snr_db(radio: Radio, distance_m: ArrayLike) -> Floats:
    """The SNR at each distance, inside the beam."""
    at_one_metre_db, absorbed_db_per_m = fall_off(radio)
    metres = np.maximum(np.asarray(distance_m, dtype=np.float64), _NEAREST_M)
    return np.asarray(at_one_metre_db - 20 * np.log10(metres) - absorbed_db_per_m * metres)


def range_m(radio: Radio) -> float:
    """The greatest distance at which the SNR, less the margin, is at least `min_snr_db` and gives a rate.

    >>> round(range_m(Radio(atmosphere=False)), 2)
    79.24
    """
    at_one_metre_db, absorbed_db_per_m = fall_off(radio)
    # A hair of margin, so that rounding cannot put the range itself out of range.
    spare_db = at_one_metre_db - radio.margin_db - max(radio.min_snr_db, least_sinr_db(radio)) - 1e-10
    near, far = 0.0, 10 ** (spare_db / 20)
    while near < (middle := (near + far) / 2) < far:
        if 20 * math.log10(middle) + absorbed_db_per_m * middle <= spare_db:
            near = middle
        else:
            far = middle
    return near


def eirp_dbm(radio: Radio) -> float:
    """The power radiated along the beam's axis, which is 3 dB above the edge that `gain_db` describes."""
    return budget(radio, 1.0).power_dbm + radio.gain_db + PEAK_OVER_EDGE_DB


def interference_fall_off(radio: Radio) -> tuple[float, float, float]:
    """An interferer's level over the noise at one metre on its axis; its loss to the air over each metre; and the
    distance from which that loss counts.

    The air may absorb less than the standard atmosphere, so a near interferer is given no such loss, and none is given
    any for rain.
    """
    link = budget(radio, 1.0)
    return fall_off(radio)[0] + PEAK_OVER_EDGE_DB, link.gas_loss_db, 2 * range_m(radio)


def fall_off(radio: Radio) -> tuple[float, float]:
    """The free-space SNR at one metre, and the loss to air and rain over each metre."""
    link = budget(radio, 1.0)
    absorbed_db = link.gas_loss_db + link.rain_loss_db
    return link.snr_db + absorbed_db, absorbed_db
