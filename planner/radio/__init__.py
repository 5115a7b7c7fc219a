"""The link model."""

from planner.radio.link import Budget, budget, eirp_dbm, fall_off, interference_fall_off, range_m, snr_db, wavelength_m
from planner.radio.rates import least_sinr_db, rate_mbit_per_s

__all__ = [
    "Budget",
    "budget",
    "eirp_dbm",
    "fall_off",
    "interference_fall_off",
    "least_sinr_db",
    "range_m",
    "rate_mbit_per_s",
    "snr_db",
    "wavelength_m",
]
