"""The net rate that a link gives at a signal to interference and noise ratio (SINR)."""

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.settings import Radio

# The attenuated Shannon bound that stands in for a table of rates.
EFFICIENCY, LOWEST_SINR_DB, HIGHEST_SINR_DB = 0.6, -10.0, 30.0


def rate_mbit_per_s(radio: Radio, sinr_db: ArrayLike) -> Floats:
    """The best rate whose threshold each SINR meets, and 0 where there is none.

    >>> rate_mbit_per_s(Radio(rates=((5, 100), (9, 80), (12, 300))), [4.9, 5, 10, 40]).tolist()
    [0.0, 100.0, 100.0, 300.0]
    """
    sinr_db = np.asarray(sinr_db, dtype=np.float64)
    if radio.rates:
        thresholds_db, rates = np.array(radio.rates, dtype=np.float64).T
        return np.asarray(np.where(sinr_db[..., None] >= thresholds_db, rates, 0.0).max(axis=-1))
    bits_per_hz = np.log2(1 + 10 ** (np.minimum(sinr_db, HIGHEST_SINR_DB) / 10))
    return np.where(sinr_db >= LOWEST_SINR_DB, EFFICIENCY * radio.bandwidth_mhz * bits_per_hz, 0.0)


def least_sinr_db(radio: Radio) -> float:
    """Below this, a link has no rate."""
    return min((threshold_db for threshold_db, rate in radio.rates if rate), default=LOWEST_SINR_DB)
