"""The rules for a track that was really flown."""

import numpy as np

from planner.arrays import Floats
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.limits import TRACKING_M

COLUMN_M = 1.0
"""A vehicle within this and its position error of the pad is taking off or landing."""


def judge_track(points: Floats, pad: Floats, site: Site, settings: Settings) -> list[str]:
    """The faults of map points flown from a pad on the map, worded to follow the vehicle's name.

    The ceiling and the clearances bind the planned path, so a track may miss them by the position error.
    The zones bind the track itself.
    """
    points = np.asarray(points, dtype=np.float64).reshape(-1, 3)
    if not len(points):
        return []
    air, error_m = settings.airspace, settings.vehicle.position_error_m
    stray_m = max(error_m, TRACKING_M)
    least_m = max(air.obstacle_clearance_m - stray_m, 0.0)
    height_m = points[:, 2] - site.ground_alt_m(points)
    away = np.linalg.norm(points[:, :2] - np.asarray(pad)[:2], axis=1) > COLUMN_M + stray_m
    highest_m, lowest_m = np.nanmax(height_m, initial=0.0), np.nanmin(height_m[away], initial=np.inf)
    building_m = site.building_gap_m(points, least_m + 1).min()
    zone_m = site.zone_gap_m(points, 100.0).min()
    rules = (
        (np.isnan(height_m).any(), "flew over unknown ground"),
        (highest_m > air.max_height_m + stray_m, f"rose {highest_m:.1f} m above ground, over max_height_m"),
        (lowest_m <= 0, "was on or under the ground away from its pad"),
        (0 < lowest_m < least_m, f"passed {lowest_m:.1f} m above ground"),
        (building_m <= 0, "flew into a building"),
        (0 < building_m < least_m, f"passed {building_m:.1f} m from a building"),
        (zone_m < 0, f"flew at least {-zone_m:.1f} m into an area that the zones forbid"),
    )
    return [text for broken, text in rules if broken]
