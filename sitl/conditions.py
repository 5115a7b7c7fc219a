"""The weather, the pace, the antenna mount and the system ids of a simulation."""

import math
from dataclasses import dataclass

from flight_judge.flown import verdict
from mavlink_bridge.link.gimbal import MOUNT_TYPE, NO_MOUNT
from mavlink_bridge.link.telemetry import bolted_pitch_deg
from planner.errors import InputError
from planner.settings import Vehicle
from planner.wording import option

FASTEST = 10_000.0
"""A speed-up that no machine reaches, so the simulator never sleeps."""
SLOWEST = 0.1
_SYSTEM_IDS = 255
MAX_WIND_M_PER_S = 30.0
STANDARD_AIR = {"BARO_GND_TEMP": 15.0}
"""The simulated atmosphere's temperature at sea level, from where ArduPilot 4.5 reckons heights on any pad.

Left to guess, it takes its barometer's own warmth for the air's, and flies about 5% too low.
"""
TOP_AIRSPEED_M_PER_S = 10.3
"""Measured on ArduCopter's simulated airframe, at its default limit of 30 degrees of lean."""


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
