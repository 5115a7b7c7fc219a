"""How far from its pad a station may be, if the flight is to fit one battery."""

import math
from dataclasses import dataclass

from planner.flight import Flight, Pose, Waypoint
from planner.geodesy import WGS84, GeoPoint
from planner.settings import Settings
from planner.vehicle.relief import HANDOVER_S, LEAST_STINT_S
from planner.vehicle.timing import CLIMB_M_PER_S, DESCENT_M_PER_S, least_hold_s, longest_flight_s

_LEAST_STINT_SHARE = 0.2
"""With relief: of the service that a battery gives over its own pad, the least that it must give at its station."""


@dataclass(frozen=True, slots=True)
class Travel:
    """What the way to a station takes from a battery, for a lone flight with nothing in its way."""

    settings: Settings
    per_m_s: float
    """For each metre from the pad, out and back."""
    per_m_up_s: float
    free_rise_m: float
    """Every flight climbs so high."""
    stint_s: float
    """How long a battery serves with no travel."""
    spare_s: float
    """The most that travel may take. It is negative where the service alone is too long."""

    @classmethod
    def of(cls, settings: Settings, *, with_relief: bool) -> "Travel":
        per_m_s = (_direct_flight_s(2000, settings) - _direct_flight_s(1000, settings)) / 1000
        stint_s, needed_s = lone_stint_s(1000, settings) + 1000 * per_m_s, 60 * settings.mission.service_min
        if with_relief:
            needed_s = max(_LEAST_STINT_SHARE * min(stint_s, needed_s), LEAST_STINT_S)
        per_m_up_s = 1 / CLIMB_M_PER_S + 1 / DESCENT_M_PER_S
        return cls(settings, per_m_s, per_m_up_s, _transit_m(settings), stint_s, stint_s - needed_s)

    @property
    def reach_m(self) -> float:
        return self.spare_s / self.per_m_s

    def aircraft(self, travel_s: float) -> float:
        """With relief, about how many a station keeps busy.

        It is the share in a rota that never ends. One that ends saves little: all its stations are filled at once, so
        their first turns must be cut short.
        """
        mission, stint_s = self.settings.mission, max(self.stint_s - travel_s, 1.0)
        cycle_s = 60 * (self.settings.vehicle.usable_min + mission.turnaround_min) + HANDOVER_S
        return min((cycle_s + 2 * mission.start_tolerance_s) / stint_s, math.ceil(60 * mission.service_min / stint_s))


def _transit_m(settings: Settings) -> float:
    air = settings.airspace
    return max(min(air.transit_height_m, air.max_height_m), air.min_height_m)


def _direct_flight_s(distance_m: float, settings: Settings) -> float:
    """The longest time of a lone flight that runs straight out to a low station and straight back."""
    height_m = _transit_m(settings)
    station = Pose(GeoPoint(0, math.degrees(distance_m / WGS84.a), height_m), 0, 0)
    top = (Waypoint(GeoPoint(0, 0, height_m)),)
    flight = Flight(GeoPoint(0, 0, 0), top, station, 0, top, settings.vehicle.speed_m_per_s)
    return longest_flight_s(flight, settings) + least_hold_s(flight, settings)


def lone_stint_s(distance_m: float, settings: Settings) -> float:
    """How long such a flight can serve on one battery."""
    return 60 * (settings.vehicle.usable_min + settings.mission.service_min) - _direct_flight_s(distance_m, settings)
