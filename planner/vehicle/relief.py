"""What a handover takes, and the least that any rota needs."""

import math
from dataclasses import dataclass

from planner.settings import Settings
from planner.vehicle.timing import CLIMB_M_PER_S, LAND_M_PER_S, LAND_SLOW_HEIGHT_M, SETTLE_S

HANDOVER_S = 10
"""Both aircraft are sure to be on station and aimed for this long, while the radios change over."""
REUSE_S = 120
"""From one sortie's landing until another may start into the same airspace."""
LEAST_STINT_S = 120
"""No station is planned where one battery serves for less."""


@dataclass(frozen=True, slots=True)
class RotaBounds:
    aircraft_lower_bound: int
    sorties_lower_bound: int


def rota_bounds(stations: int, settings: Settings) -> RotaBounds:
    """No rota keeps this many stations filled with less, wherever they and the pads are."""
    mission, height_m = settings.mission, min(settings.airspace.obstacle_clearance_m, LAND_SLOW_HEIGHT_M)
    # Every flight must at least clear the ground, come down again, and allow for a start that is early or late.
    lost_s = height_m / CLIMB_M_PER_S + SETTLE_S + height_m / LAND_M_PER_S + 2 * mission.start_tolerance_s
    service_s, flight_s = 60 * mission.service_min, 60 * settings.vehicle.usable_min
    if not 0 < flight_s - lost_s < service_s:
        return RotaBounds(stations, stations)
    share = aircraft_for_a_station(service_s, flight_s - lost_s, lost_s + 60 * mission.turnaround_min)
    return RotaBounds(
        max(math.ceil(stations * share - 1e-9), stations + bool(stations)),
        math.ceil(stations * service_s / (flight_s - lost_s) - 1e-9),
    )


def aircraft_for_a_station(service_s: float, stint_s: float, away_s: float) -> float:
    """The service over the most of it that one aircraft can give, in stints with a time away between them.

    >>> aircraft_for_a_station(100, 20, 10), aircraft_for_a_station(15, 20, 10)
    (1.4285714285714286, 1.0)
    """
    if stint_s >= service_s:
        return 1.0
    turns, rest_s = divmod(service_s, stint_s + away_s)
    return service_s / (turns * stint_s + min(rest_s, stint_s))
