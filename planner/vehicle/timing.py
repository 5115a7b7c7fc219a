"""When a vehicle is where: ArduCopter's S-curve legs with its default limits, and the earliest and latest passage.

A trip is half a flight: pad to station, or station to pad. Its legs are rows of `LEG_COLUMNS` numbers: the two ends,
the barometer's error at each, the earliest time at each, and the latest. Straight interpolation bounds those between.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats
from planner.compiled import compiled, inner, leaf
from planner.flight import Flight
from planner.geodesy import WGS84
from planner.settings import Settings

# ArduCopter 4.5's defaults: WPNAV_SPEED_UP, _SPEED_DN, _ACCEL, _ACCEL_Z, _JERK, _RADIUS, LAND_SPEED, LAND_ALT_LOW.
CLIMB_M_PER_S, DESCENT_M_PER_S = 2.5, 1.5
ACCEL_M_PER_S2, ACCEL_Z_M_PER_S2, JERK_M_PER_S3 = 2.5, 1.0, 1.0
CORNER_RADIUS_M = 2.0
LAND_M_PER_S, LAND_SLOW_HEIGHT_M = 0.5, 10.0

# Measured on ArduCopter 4.5.1 in SITL: what each step takes beyond its kinematics.
LEG_EXTRA_S, TAKEOFF_EXTRA_S, DESCENT_EXTRA_S, TOUCHDOWN_EXTRA_S = 0.5, 7.2, 3.0, 2.5
SETTLE_S = 10
"""The start of each hold, in which the vehicle turns and the gimbal comes to rest."""
TURN_BACK_S = 15
"""To stop, and for SmartRTL to tidy its path."""
MODEL_ERROR = 0.05
"""A vehicle may take this share more or less time on any leg."""
SAME_PLACE_M = 0.05

BARO, EARLY, LATE, LEG_COLUMNS = 6, 8, 10, 12


@dataclass(frozen=True, slots=True)
class Timeline:
    """Seconds on the fleet's clock, in calm air and with a punctual crew."""

    takeoff_s: float
    arrive_s: float
    leave_s: float
    land_s: float


def timeline(flight: Flight) -> Timeline:
    """When a flight starts, reaches its station, leaves it and is down again."""
    (_, out_s), (_, back_s) = _trips(flight, 0.0)
    arrive_s = flight.start_s + out_s
    return Timeline(flight.start_s, arrive_s, arrive_s + flight.hold_s, arrive_s + flight.hold_s + back_s)


def longest_flight_s(flight: Flight, settings: Settings) -> float:
    """From the start to the landing in the worst wind that the settings allow for. The battery must last this long."""
    (out, _), (back, _) = _trips(flight, settings.mission.wind_slowdown_percent / 100)
    return float(out[-1, LATE + 1] + flight.hold_s + back[-1, LATE + 1])


def longest_return_s(flight: Flight, settings: Settings) -> float:
    """From a failsafe or a recall at the worst moment until the landing, in the worst wind.

    SmartRTL retraces all that was flown, less any loop. So a way home that is not the way out leads by the station.
    """
    slowdown = settings.mission.wind_slowdown_percent / 100
    retraced = replace(flight, inbound=flight.outbound[::-1])
    total_s = TURN_BACK_S + _trips(retraced, slowdown)[1][0][-1, LATE + 1]
    if not flight.comes_back_as_it_went:
        back_to_station = replace(flight, outbound=flight.inbound[::-1])
        total_s += _trips(back_to_station, slowdown)[0][0][-1, LATE + 1]
    return float(total_s)


def least_hold_s(flight: Flight, settings: Settings) -> float:
    """The hold that a flight needs alone. Its length is fixed, so it must outlast the service after any arrival."""
    mission = settings.mission
    (out, _), _ = _trips(flight, mission.wind_slowdown_percent / 100)
    doubt_s = out[-1, LATE + 1] - out[-1, EARLY + 1] + 2 * mission.start_tolerance_s
    return float(doubt_s + SETTLE_S + 60 * mission.service_min)


def _trips(flight: Flight, slowdown: float) -> tuple[tuple[Floats, float], tuple[Floats, float]]:
    pad = flight.pad
    places = [pad, *(w.position for w in flight.outbound), flight.station.position]
    places += [w.position for w in flight.inbound]
    lat, lon, alt_m = np.array([(p.lat, p.lon, p.alt_m) for p in places]).T
    bearing_deg, _, range_m = WGS84.inv([pad.lon] * len(lat), [pad.lat] * len(lat), lon.tolist(), lat.tolist())
    bearing = np.radians(bearing_deg)
    points = np.column_stack([range_m * np.sin(bearing), range_m * np.cos(bearing), alt_m])
    points = np.vstack([points, [*points[-1, :2], pad.alt_m]])
    waits_s, turn = corner_waits_s(flight), len(flight.outbound) + 1
    speed = float(flight.speed_m_per_s)
    out = time_trip(points[: turn + 1], waits_s[: turn + 1], speed, slowdown, True)
    return out, time_trip(points[turn:], waits_s[turn:], speed, slowdown, False)


def corner_waits_s(flight: Flight) -> Floats:
    """The wait at the pad, at each waypoint out, at the station (not its hold), at each one back, and on the ground."""
    return np.array([0, *(w.wait_s for w in flight.outbound), 0, *(w.wait_s for w in flight.inbound), 0], dtype=float)


@compiled
def time_trip(points: Floats, waits_s: Floats, speed: float, slowdown: float, outbound: bool) -> tuple[Floats, float]:
    """A trip's legs, timed from 0, and its duration in calm air.

    An outbound trip starts with the take-off; an inbound one ends with the landing, which becomes two legs. Wind may
    take the share `slowdown` off the speed over the ground.
    """
    count = len(points) - 1
    legs = np.zeros((count if outbound else count + 1, LEG_COLUMNS))
    for n in range(len(legs)):
        for axis in range(3):
            legs[n, axis], legs[n, 3 + axis] = points[min(n, count), axis], points[min(n + 1, count), axis]
    if not outbound:
        legs[count - 1, 5] = legs[count, 2] = min(points[count - 1, 2], points[count, 2] + LAND_SLOW_HEIGHT_M)

    early = nominal = late = 0.0
    for n in range(len(legs)):
        flat, rise = math.hypot(legs[n, 3] - legs[n, 0], legs[n, 4] - legs[n, 1]), legs[n, 5] - legs[n, 2]
        saved = 0.0
        if outbound and n == 0:
            cruise = slow_cruise = abs(rise) / CLIMB_M_PER_S
            whole = slow_whole = cruise + TAKEOFF_EXTRA_S
            quick = cruise + TAKEOFF_EXTRA_S / 2  # a vehicle that was armed beforehand has spooled up already
        elif not outbound and n >= count - 1:
            cruise = slow_cruise = abs(rise) / (LAND_M_PER_S if n == count else DESCENT_M_PER_S)
            whole = slow_whole = cruise + (TOUCHDOWN_EXTRA_S if n == count else DESCENT_EXTRA_S)
            quick = cruise
        else:
            cruise, whole = _leg_s(flat, rise, speed)
            slow_cruise, slow_whole = _leg_s(flat, rise, speed * (1 - slowdown))
            slow_whole = max(slow_whole, whole)
            if waits_s[n + 1] == 0 and n + 1 < (count if outbound else count - 1):
                saved = min(whole - cruise, _corner_overlap_s(legs, n))
            quick = cruise if saved > 0 else whole - min(LEG_EXTRA_S, whole)
        wait = waits_s[n + 1] if n < count else 0.0
        legs[n, EARLY], legs[n, EARLY + 1] = early, early + cruise * (1 - MODEL_ERROR)
        early += quick * (1 - MODEL_ERROR) + wait
        nominal += whole - saved + wait
        late += slow_whole * (1 + MODEL_ERROR) + wait
        legs[n, LATE], legs[n, LATE + 1] = late - slow_cruise * (1 + MODEL_ERROR), late
    return legs, nominal


@leaf
def fill_baro(legs: Floats, pad_alt_m: float, share: float, counted_m: float) -> None:
    """Give each end of each leg the error of a `Barometer`."""
    for n in range(len(legs)):
        for end in range(2):
            legs[n, BARO + end] = max(share * abs(legs[n, 2 + 3 * end] - pad_alt_m) - counted_m, 0.0)


@inner
def _leg_s(flat: float, rise: float, speed: float) -> tuple[float, float]:
    """The time at top speed, and the whole time from rest to rest (SCurve::calculate_track)."""
    length = math.hypot(flat, rise)
    if length < SAME_PLACE_M:
        return 0.0, 0.0
    cruise = max(flat / speed, rise / CLIMB_M_PER_S, -rise / DESCENT_M_PER_S)
    accel = length / max(flat / ACCEL_M_PER_S2, abs(rise) / ACCEL_Z_M_PER_S2)
    build_s = accel / JERK_M_PER_S3
    peak = (length * length * JERK_M_PER_S3 / 4) ** (1 / 3)
    if peak > accel * build_s:
        peak = accel * (math.sqrt(build_s * build_s + 4 * length / accel) - build_s) / 2
    peak = min(peak, length / cruise)
    ramp = peak / accel + build_s if peak > accel * build_s else 2 * math.sqrt(peak / JERK_M_PER_S3)
    return cruise, length / peak + ramp + LEG_EXTRA_S


@inner
def _corner_overlap_s(legs: Floats, n: int) -> float:
    """How long braking and the next leg's start overlap while the vehicle passes within the radius of the corner."""
    dot = first = second = 0.0
    for axis in range(3):
        a, b = legs[n, 3 + axis] - legs[n, axis], legs[n + 1, 3 + axis] - legs[n + 1, axis]
        dot, first, second = dot + a * b, first + a * a, second + b * b
    if min(first, second) < SAME_PLACE_M**2:
        return 0.0
    half_turn_sine = math.sqrt(max((1 - dot / math.sqrt(first * second)) / 2, 1e-9))
    return float(2 * (3 * CORNER_RADIUS_M / (JERK_M_PER_S3 * half_turn_sine)) ** (1 / 3))
