"""The room that routes keep: plenty where there is plenty, and the settings' bare limits as a last resort."""

from typing import NamedTuple

from planner.settings import Settings
from planner.vehicle.limits import FENCE_MARGIN_M, TRACKING_M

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


def margin_tiers(settings: Settings) -> tuple[Margins, ...]:
    """From the most room to the least. The first two allow for the position error, of both vehicles in a pair."""
    air = settings.airspace
    roomy = _margins(settings, 1.0)
    transit_m = min(air.transit_height_m, (roomy.ground_m + roomy.ceiling_m) / 2)
    high = roomy._replace(ground_m=float(max(roomy.ground_m, transit_m)))
    return high, roomy, _margins(settings, 0.5), _margins(settings, 0.0)


def _margins(settings: Settings, share: float) -> Margins:
    air, error_m = settings.airspace, settings.vehicle.position_error_m
    drift_m = share * max(error_m, TRACKING_M)
    least_m = max(air.obstacle_clearance_m, 1.0)
    squeeze_m = min(drift_m, (air.max_height_m - least_m) / 3)
    least_zone_m = max(error_m, FENCE_MARGIN_M) + SPARE_M
    return Margins(
        ground_m=float(least_m + squeeze_m),
        ceiling_m=float(air.max_height_m - squeeze_m),
        obstacle_m=least_m + max(drift_m, SPARE_M),
        zone_m=max(least_zone_m, share * (air.obstacle_clearance_m + error_m)),
        vehicle_m=air.separation_m + 2 * drift_m + 0.05 if air.separation_m else 0.0,
        user_m=air.user_clearance_m + drift_m if air.user_clearance_m else 0.0,
        headroom_m=max(error_m, TRACKING_M) + 0.1,
    )
