"""The link model."""

from planner.radio.link import Budget, budget, range_m, snr_db, wavelength_m

__all__ = ["Budget", "budget", "range_m", "snr_db", "wavelength_m"]
