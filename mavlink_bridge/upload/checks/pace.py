"""The vehicle must move as the plan's timetable and clearances suppose."""

from mavlink_bridge.upload.checks.inspection import Inspection
from planner.vehicle import timing

SPEEDS = {
    "WPNAV_SPEED_UP": 100 * timing.CLIMB_M_PER_S,
    "WPNAV_SPEED_DN": 100 * timing.DESCENT_M_PER_S,
    "LAND_SPEED": 100 * timing.LAND_M_PER_S,
}
FINER_TIMING = {
    "WPNAV_ACCEL": 100 * timing.ACCEL_M_PER_S2,
    "WPNAV_ACCEL_Z": 100 * timing.ACCEL_Z_M_PER_S2,
    "WPNAV_JERK": timing.JERK_M_PER_S3,
    "LAND_SPEED_HIGH": 0,
    "LAND_ALT_LOW": 100 * timing.LAND_SLOW_HEIGHT_M,
}
_SLOWEST_TURN = 3000  # centidegrees a second: half a turn then leaves 4 s of the settling time for the gimbal


def check_pace(seen: Inspection) -> None:
    """In a fleet, times keep aircraft apart. Alone, they only tell how long the battery must last."""
    parameters = seen.vehicle.parameters
    for name, planned in (SPEEDS | FINER_TIMING).items():
        keeps_apart = name in SPEEDS and len(seen.part.plan.rota) > 1
        value = seen.value(name, vital=keeps_apart)
        if value is None or abs(value - planned) <= timing.MODEL_ERROR * planned:
            continue
        if keeps_apart:
            seen.needs(name, planned, "which upsets the times that keep the aircraft apart")
        else:
            seen.remark(name, f"and the plan's times count on {parameters.spell(name, planned)[1]:g}")
    if 0 < seen.option("ATC_SLEW_YAW") < _SLOWEST_TURN:
        why = "so it may still be turning when service should begin"
        seen.needs("ATC_SLEW_YAW", _SLOWEST_TURN, why, stops=False)
