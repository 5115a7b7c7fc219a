"""How far from its pad a station may be, if the flight is to fit one battery."""

import math
from collections.abc import Iterable

import shapely
from shapely.geometry.base import BaseGeometry

from planner.arrays import Floats
from planner.flight import Flight, Pose, Waypoint
from planner.geodesy import WGS84, GeoPoint, ground_distance_m
from planner.settings import Settings
from planner.vehicle.timing import least_hold_s, longest_flight_s

FARTHEST_M = 250_000.0
SPARE_S = 15.0


def _direct_flight_s(distance_m: float, settings: Settings) -> float:
    """The longest time of a lone flight that runs straight out to a low station and straight back."""
    air = settings.airspace
    height_m = max(min(air.transit_height_m, air.max_height_m), air.min_height_m)
    station = Pose(GeoPoint(0, math.degrees(distance_m / WGS84.a), height_m), 0, 0)
    top = (Waypoint(GeoPoint(0, 0, height_m)),)
    flight = Flight(GeoPoint(0, 0, 0), top, station, 0, top, settings.vehicle.speed_m_per_s)
    return longest_flight_s(flight, settings) + least_hold_s(flight, settings)


def lone_stint_s(distance_m: float, settings: Settings) -> float:
    """How long such a flight can serve on one battery."""
    return 60 * (settings.vehicle.usable_min + settings.mission.service_min) - _direct_flight_s(distance_m, settings)


def battery_reach_m(settings: Settings, stint_s: float) -> float:
    """How far such a flight can go, and still serve for a time. 0 if that alone is too long."""
    near, far = 0.0, FARTHEST_M
    while far - near > 1:
        middle = (near + far) / 2
        fits = lone_stint_s(middle, settings) >= stint_s
        near, far = (middle, far) if fits else (near, middle)
    return near


def shorter_reach_m(flights: Iterable[Flight], settings: Settings) -> float:
    """The reach at which flights that climb, turn and wait as these do would all fit; inf if they do already."""
    per_m_s = (_direct_flight_s(2000, settings) - _direct_flight_s(1000, settings)) / 1000
    reach_m = math.inf
    for flight in flights:
        if (over_s := longest_flight_s(flight, settings) - 60 * settings.vehicle.usable_min) > 0:
            reach_m = min(
                reach_m, ground_distance_m(flight.pad, flight.station.position) - (over_s + SPARE_S) / per_m_s
            )
    return reach_m


def within_reach(launches: Floats, reach_m: float) -> BaseGeometry:
    return shapely.union_all(shapely.buffer(shapely.points(launches[:, :2]), reach_m, quad_segs=32))
