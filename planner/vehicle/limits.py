"""What ArduCopter can store, how closely it flies, and where it can stand."""

from collections.abc import Iterable

from planner.settings import Settings

FENCE_MARGIN_M = 2.0
"""ArduPilot's default FENCE_MARGIN."""
TRACKING_M = 1.0
"""ArduCopter follows a leg about this closely, however well it is said to hover."""
CORNER_CUT_M = 3.0
"""SmartRTL passes at most this far inside a corner, with the stock SRTL_ACCURACY and waypoint radius."""
LEVEL_DEG = 10.0
"""The steepest ground that counts as a level pad."""


def wanted_gap_m(settings: Settings) -> float:
    """How far apart to plan two vehicles, so that they keep their separation when both stray. 0 if none is set."""
    least_m, error_m = settings.airspace.separation_m, settings.vehicle.position_error_m
    stray_m = max(error_m, TRACKING_M) if error_m else 0.0
    return float(least_m + 2 * stray_m) if least_m else 0.0


def own_gap_m(settings: Settings) -> float:
    """The same between two flights that own their airspace. Routes that touch own nothing, whatever the settings."""
    return max(wanted_gap_m(settings), 2 * settings.vehicle.position_error_m, TRACKING_M)


def storage_bytes(corner_counts: Iterable[int]) -> int:
    """What a fence's polygons take in the autopilot (AC_PolyFence_loader.cpp), with the header and the end mark."""
    return 5 + sum(2 + 8 * count for count in corner_counts)


def lift_off_height_m(clearance_m: float) -> float:
    """The height over its pad from which a vehicle keeps a clearance from the ground in every direction.

    Lower down it cannot, since it has to touch the ground. The half metre lets a pad lie on a slope.
    """
    return clearance_m + 0.5
