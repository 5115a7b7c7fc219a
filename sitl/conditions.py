"""The weather, the sensors' errors, the pace, the antenna mount and the system ids of a simulation."""

import math
from dataclasses import dataclass

from flight_judge.flown import verdict
from flight_judge.flown.rehearsal import SensorErrors
from mavlink_bridge.link.gimbal import MOUNT_TYPE, NO_MOUNT
from mavlink_bridge.link.telemetry import bolted_pitch_deg
from planner.errors import InputError
from planner.geodesy import WGS84, GeoPoint
from planner.settings import Vehicle
from planner.wording import option

FASTEST = 10_000.0
"""A speed-up that no machine reaches, so the simulator never sleeps."""
SLOWEST = 0.1
_SYSTEM_IDS = 255
MAX_WIND_M_PER_S = 30.0
_CUSTOM_ROTATION = 101  # turns a simulated compass on its mounting by CUST_ROT1_YAW


@dataclass(frozen=True, slots=True)
class Wind(verdict.Wind):
    """One that can be simulated."""

    def __post_init__(self) -> None:
        if not (0 <= self.speed_m_per_s <= MAX_WIND_M_PER_S and 0 <= self.from_deg <= 360):
            raise InputError(
                f"a wind of {self.speed_m_per_s:g} m/s from {self.from_deg:g} deg cannot be simulated; "
                f"give 0 to {MAX_WIND_M_PER_S:g} m/s from 0 to 360 deg, such as {option('wind', (5, 270))}"
            )

    def parameters(self) -> dict[str, float]:
        # ArduPilot's default profile fades below 60 m, which would spare most stations the wind that was asked for.
        return {"SIM_WIND_SPD": self.speed_m_per_s, "SIM_WIND_DIR": self.from_deg, "SIM_WIND_T": 1}


CALM = Wind(0.0, 0.0)


def sensor_errors(
    gnss_offset: tuple[float, float] | None, compass_error: float, baro_drift: float
) -> SensorErrors | None:
    """Checked. None where every sensor is true."""
    offset_m, toward_deg = gnss_offset or (0.0, 0.0)
    for keyword, value, least, most, unit in (
        ("gnss_offset", offset_m, 0, 20, "m"),
        ("gnss_offset", toward_deg, 0, 360, "deg for its bearing"),
        ("compass_error", compass_error, -30, 30, "deg"),
        ("baro_drift", baro_drift, -10, 10, "m a minute"),
    ):
        if not least <= value <= most:
            raise InputError(f"{option(keyword)} cannot be simulated with {value:g}; give {least} to {most} {unit}")
    errors = SensorErrors(offset_m, toward_deg, compass_error, baro_drift)
    return errors if offset_m or compass_error or baro_drift else None


def sensor_parameters(errors: SensorErrors | None, pad: GeoPoint) -> dict[str, float]:
    """They must be there from boot. The vehicle truly stands on its pad, and takes itself to be beside it."""
    values: dict[str, float] = {}
    if errors and errors.gnss_offset_m:
        lon, lat, _ = WGS84.fwd(0.0, pad.lat, errors.gnss_toward_deg, errors.gnss_offset_m)
        for name in ("SIM_GPS_GLITCH", "SIM_GPS1_GLTCH"):  # the second from 4.7 on
            values |= {f"{name}_X": lat - pad.lat, f"{name}_Y": lon}
    if errors and errors.compass_deg:
        values |= {f"SIM_MAG{number}_ORIENT": _CUSTOM_ROTATION for number in (1, 2, 3)}
        values |= {"CUST_ROT_ENABLE": 1, "CUST_ROT1_YAW": errors.compass_deg}
    if errors and errors.baro_m_per_min:
        values["SIM_BARO_DRIFT"] = errors.baro_m_per_min / 60
    return values


def mount_parameters(vehicle: Vehicle) -> dict[str, float]:
    """Give the simulated gimbal the travel in the settings. On a real vehicle these are a calibration."""
    if bolted_pitch_deg(vehicle) is not None:
        return {MOUNT_TYPE: NO_MOUNT}
    return {"MNT1_PITCH_MIN": math.floor(vehicle.pitch_min_deg), "MNT1_PITCH_MAX": math.ceil(vehicle.pitch_max_deg)}


def system_id(aircraft: int) -> int:
    """The aircraft's own number, for as far as MAVLink can count."""
    return (aircraft - 1) % _SYSTEM_IDS + 1


def checked_speedup(speedup: float) -> float:
    if not speedup >= SLOWEST:
        raise InputError(f"{option('speedup')} is {speedup:g}; give {SLOWEST:g} or more, where 1 is real time")
    return min(speedup, FASTEST)
