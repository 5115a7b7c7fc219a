"""The strongest wind in which a stock copter keeps a plan's times."""

import math

from planner.settings import Settings

TOP_AIRSPEED_M_PER_S = 10.3
"""Measured on ArduCopter's simulated airframe, at its default limit of 30 degrees of lean."""
MOST_WIND_M_PER_S = 5.5
"""In simulation, ArduCopter 4.7.0 missed its landing in 6 m/s, and service fell short in 8."""


def wind_limit_m_per_s(settings: Settings) -> float:
    """The headwind that leaves the slowest ground speed that the plan allows for, cut down to a half.

    It holds at flying height, gusts included. It is 0 where a stock copter is too slow even in calm air.

    >>> wind_limit_m_per_s(Settings())
    5.5
    """
    slowest_m_per_s = settings.vehicle.speed_m_per_s * (1 - settings.mission.wind_slowdown_percent / 100)
    headwind_m_per_s = math.floor(2 * (TOP_AIRSPEED_M_PER_S - slowest_m_per_s) + 1e-9) / 2
    return min(max(headwind_m_per_s, 0.0), MOST_WIND_M_PER_S)
