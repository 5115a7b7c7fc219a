"""The parameters that a vehicle needs for its part in a plan. Hoverlink names them, and never sets them."""

import math

from planner.plan import Plan, Uav

FENCE_CEILING, FENCE_CIRCLE, FENCE_POLYGON, FENCE_FLOOR = 1, 2, 4, 8  # the bits of FENCE_TYPE
RENAMED_IN_4_7 = {
    "RTL_ALT": ("RTL_ALT_M", 0.01),
    "WPNAV_SPEED_UP": ("WP_SPD_UP", 0.01),
    "WPNAV_SPEED_DN": ("WP_SPD_DN", 0.01),
    "WPNAV_ACCEL": ("WP_ACC", 0.01),
    "WPNAV_ACCEL_Z": ("WP_ACC_Z", 0.01),
    "WPNAV_JERK": ("WP_JERK", 1),
    "LAND_SPEED": ("LAND_SPD_MS", 0.01),
    "LAND_SPEED_HIGH": ("LAND_SPD_HIGH_MS", 0.01),
    "LAND_ALT_LOW": ("LAND_ALT_LOW_M", 0.01),
}
"""Each parameter's name from ArduPilot 4.7 on, and the factor that converts its value."""
_LEAST_RETURN_M, _USUAL_RETURN_M = 2, 15  # ArduCopter's floor for RTL_ALT, and its default


def needed_parameters(plan: Plan, uav: Uav) -> dict[str, float]:
    """Values that pass the checks before an upload, under the names and units of ArduPilot 4.6 and earlier."""
    vehicle = plan.settings.vehicle
    needed: dict[str, float] = {
        "MNT1_PITCH_MIN": math.floor(vehicle.pitch_min_deg),
        "MNT1_PITCH_MAX": math.ceil(vehicle.pitch_max_deg),
    }
    if uav.return_height_m is not None:
        needed["RTL_ALT"] = math.ceil(round(100 * max(uav.return_height_m, _LEAST_RETURN_M), 3))
        if plan.site.has_terrain or plan.site.buildings or uav.return_height_m > _USUAL_RETURN_M:
            # The cone lowers a return that starts near home, whatever stands there.
            needed["RTL_CONE_SLOPE"] = 0
    if uav.flight.fence.inside or uav.flight.fence.outside:
        needed |= {"FENCE_ENABLE": 1, "FENCE_TYPE": FENCE_POLYGON}
    return needed
