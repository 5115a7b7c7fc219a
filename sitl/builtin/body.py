"""Where the built-in copter is, and how it and its gimbal point."""

import math
import time
from collections.abc import Mapping

from planner.geodesy import GeoPoint
from planner.vehicle.wind import TOP_AIRSPEED_M_PER_S
from sitl.builtin.legs import Leg, Vector

STEP_S = 0.125
TURN_DEG_PER_S = 60.0  # ATC_SLEW_YAW
_METRES_PER_DEG = 111_318.845  # ArduPilot's flat earth; positions go in and out through the same one
# Measured on ArduCopter's simulated frame: it leans 6 degrees at an airspeed of 3 m/s, 11 at 5, and 30 at its top.
_LEAN_DEG = (1.6, 0.125)  # for each m/s, and for its square
_FULL_WIND_HEIGHT_M = 60.0  # SIM_WIND_T_ALT


def wrapped_deg(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180


class Body:
    """Follows its legs exactly. Wind leans and slows it, and carries it off if it is faster than the copter.

    Positions are north, east and up from the pad. They and the heading are as its sensors have them.
    """

    def __init__(self, pad: GeoPoint, parameters: Mapping[str, float]) -> None:
        self.pad = pad
        self.time_s = 0.0
        self._booted_s = time.time()
        self._east_m_per_deg = _METRES_PER_DEG * max(math.cos(math.radians(pad.lat)), 0.01)
        self._gnss_error = (
            parameters["SIM_GPS_GLITCH_X"] * _METRES_PER_DEG,
            parameters["SIM_GPS_GLITCH_Y"] * self._east_m_per_deg,
        )
        self.position: Vector = (*self._gnss_error, 0.0)
        self.ground_m = 0.0
        """The height that its barometer would give on the pad."""
        self._touched_down = False
        self.velocity: Vector = (0.0, 0.0, 0.0)
        self.target: Vector = self.position
        self.landed = True
        self.heading_deg = 0.0
        self.faces_its_way = False
        self.turn_left_deg, self.turn_deg_per_s = 0.0, TURN_DEG_PER_S
        self._parameters = parameters
        self._legs: list[tuple[float, Leg]] = []
        self._drift = (0.0, 0.0)
        self._gimbal = (0.0, 0.0, False)

    @property
    def unix_time_s(self) -> float:
        """Its GNSS clock, which runs as fast as the simulation."""
        return self._booted_s + self.time_s

    def local(self, lat: float, lon: float) -> tuple[float, float]:
        return (lat - self.pad.lat) * _METRES_PER_DEG, wrapped_deg(lon - self.pad.lon) * self._east_m_per_deg

    def place(self) -> GeoPoint:
        return self._place(*self.position)

    def true_place(self) -> GeoPoint:
        north, east, up = self.position
        return self._place(north - self._gnss_error[0], east - self._gnss_error[1], up - self.ground_m)

    def true_attitude_rad(self) -> Vector:
        roll, pitch, _ = self.attitude_rad()
        return roll, pitch, math.radians(wrapped_deg(self.heading_deg - self._parameters["CUST_ROT1_YAW"]))

    def zero_height(self) -> None:
        """As arming does."""
        self.position = self.target = (*self.position[:2], 0.0)
        self.ground_m, self._touched_down = 0.0, False

    def touch_down(self) -> None:
        self._touched_down = True

    def _place(self, north: float, east: float, up: float) -> GeoPoint:
        lon = wrapped_deg(self.pad.lon + east / self._east_m_per_deg)
        return GeoPoint(self.pad.lat + north / _METRES_PER_DEG, lon, self.pad.alt_m + up)

    def begin(self, leg: Leg) -> None:
        """Start a leg from `target`. What is left of the one before goes on beneath it, which rounds the corner."""
        self._legs.append((self.time_s, leg))
        self.target = leg.end

    def top_speed_m_per_s(self, start: Vector, end: Vector) -> float:
        """Over the ground, on the way from one point to another."""
        course, (north, east) = math.atan2(end[1] - start[1], end[0] - start[0]), self._wind()
        behind, across = (
            north * math.cos(course) + east * math.sin(course),
            east * math.cos(course) - north * math.sin(course),
        )
        return behind + math.sqrt(max(TOP_AIRSPEED_M_PER_S**2 - across**2, 0))

    def stop(self) -> None:
        self._legs, self._drift, self.target = [], (0.0, 0.0), self.position

    def step(self) -> None:
        self.time_s += STEP_S
        if not (self.landed or self._touched_down):
            self.ground_m += self._parameters["SIM_BARO_DRIFT"] * STEP_S
        north, east, up = self.target
        wind = self._wind()
        if not self.landed and (excess := math.hypot(*wind) - TOP_AIRSPEED_M_PER_S) > 0:
            share = excess * STEP_S / math.hypot(*wind)
            self._drift = self._drift[0] + share * wind[0], self._drift[1] + share * wind[1]
        north, east = north + self._drift[0], east + self._drift[1]
        self._legs = [(start_s, leg) for start_s, leg in self._legs if self.time_s - start_s < leg.duration_s]
        for start_s, leg in self._legs:
            left = leg.remaining(self.time_s - start_s)
            north, east, up = north - left[0], east - left[1], up - left[2]
        was, self.position = self.position, (north, east, up)
        self.velocity = ((north - was[0]) / STEP_S, (east - was[1]) / STEP_S, (up - was[2]) / STEP_S)
        if self.faces_its_way and math.hypot(*self.velocity[:2]) > 0.5:
            course_deg = math.degrees(math.atan2(self.velocity[1], self.velocity[0]))
            self.turn_left_deg, self.turn_deg_per_s = wrapped_deg(course_deg - self.heading_deg), TURN_DEG_PER_S
        turn_deg = math.copysign(min(abs(self.turn_left_deg), self.turn_deg_per_s * STEP_S), self.turn_left_deg)
        self.heading_deg = (self.heading_deg + turn_deg) % 360
        self.turn_left_deg -= turn_deg

    def attitude_rad(self) -> Vector:
        """Roll, pitch and yaw."""
        yaw = math.radians(wrapped_deg(self.heading_deg))
        if self.landed:
            return 0.0, 0.0, yaw
        wind = self._wind()
        north, east = self.velocity[0] - wind[0], self.velocity[1] - wind[1]
        airspeed, bearing = min(math.hypot(north, east), TOP_AIRSPEED_M_PER_S), math.atan2(east, north) - yaw
        lean = math.radians(_LEAN_DEG[0] * airspeed + _LEAN_DEG[1] * airspeed**2)
        return lean * math.sin(bearing), -lean * math.cos(bearing), yaw

    def aim_gimbal(self, pitch_deg: float, yaw_deg: float, *, from_north: bool) -> None:
        limited_deg = min(max(pitch_deg, self._parameters["MNT1_PITCH_MIN"]), self._parameters["MNT1_PITCH_MAX"])
        self._gimbal = limited_deg, yaw_deg, from_north

    def gimbal_rad(self) -> tuple[float, float]:
        """Pitch from the horizon, and yaw from the nose."""
        pitch_deg, yaw_deg, from_north = self._gimbal
        yaw_deg = wrapped_deg(yaw_deg - self.heading_deg if from_north else yaw_deg)
        yaw_deg = min(max(yaw_deg, self._parameters["MNT1_YAW_MIN"]), self._parameters["MNT1_YAW_MAX"])
        return math.radians(pitch_deg), math.radians(yaw_deg)

    def _wind(self) -> tuple[float, float]:
        """The air's velocity north and east."""
        speed, source = self._parameters["SIM_WIND_SPD"], math.radians(self._parameters["SIM_WIND_DIR"])
        if not self._parameters["SIM_WIND_T"]:
            speed *= math.sqrt(min(max(self.position[2] / _FULL_WIND_HEIGHT_M, 0), 1))
        return -speed * math.cos(source), -speed * math.sin(source)
