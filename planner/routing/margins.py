"""The room that routes keep: plenty where there is plenty, and the settings' bare limits as a last resort."""

import math
from typing import NamedTuple

from planner.settings import Settings
from planner.vehicle.limits import CORNER_CUT_M, FENCE_MARGIN_M, TRACKING_M

SPARE_M = 0.3
"""Covers rounded coordinates and what lies between samples."""


class Margins(NamedTuple):
    """The band above ground, and the least distance from each kind of thing."""

    ground_m: float
    ceiling_m: float
    obstacle_m: float
    zone_m: float
    vehicle_m: float
    user_m: float
    headroom_m: float
    """From a zone's ceiling."""
    overshoot_m: float
    """How far over `ceiling_m` the barometer may take a vehicle."""


def margin_tiers(settings: Settings) -> tuple[Margins, ...]:
    """From the most room to the least. The first two allow for the position error, of both vehicles in a pair.

    They also leave SmartRTL room to cut each corner.
    """
    air = settings.airspace
    roomy = _margins(settings, 1.0)
    transit_m = min(air.transit_height_m, (roomy.ground_m + roomy.ceiling_m) / 2)
    high = roomy._replace(ground_m=float(max(roomy.ground_m, transit_m)))
    return high, roomy, _margins(settings, 0.5), _margins(settings, 0.0)


def _margins(settings: Settings, share: float) -> Margins:
    air, error_m = settings.airspace, settings.vehicle.position_error_m
    drift_m = share * max(error_m, TRACKING_M)
    least_m = max(air.obstacle_clearance_m, 1.0)
    beside_m = max(drift_m, share * CORNER_CUT_M)
    squeeze_m = (air.max_height_m - least_m) / 3
    least_zone_m = max(error_m, FENCE_MARGIN_M) + SPARE_M
    return Margins(
        ground_m=float(least_m + min(beside_m, squeeze_m)),
        ceiling_m=float(air.max_height_m - min(drift_m, squeeze_m)),
        obstacle_m=least_m + max(beside_m, SPARE_M),
        zone_m=max(least_zone_m + share * CORNER_CUT_M, share * (air.obstacle_clearance_m + error_m)),
        vehicle_m=air.separation_m + 2 * drift_m + 0.05 if air.separation_m else 0.0,
        user_m=air.user_clearance_m + drift_m if air.user_clearance_m else 0.0,
        headroom_m=max(error_m, TRACKING_M) + 0.1,
        overshoot_m=0.0 if share else math.inf,
    )
