"""The link model."""

from planner.radio.link import budget, eirp_dbm, fall_off, interference_fall_off, range_m, snr_db, wavelength_m
from planner.radio.rates import rate_mbit_per_s

__all__ = [
    "budget",
    "eirp_dbm",
    "fall_off",
    "interference_fall_off",
    "range_m",
    "rate_mbit_per_s",
    "snr_db",
    "wavelength_m",
]
