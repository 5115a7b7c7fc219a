"""The rules for a track that was really flown."""

import numpy as np

from planner.arrays import Bools, Floats
from planner.findings import Finding
from planner.safety.zones import depths_inside_m, ground_tracks, headroom_m
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.barometer import Barometer
from planner.vehicle.limits import TRACKING_M, lift_off_height_m

COLUMN_M = 1.0
"""A vehicle within this and its position error of the pad is taking off or landing."""


def judge_track(points: Floats, pad: Floats, site: Site, settings: Settings) -> list[Finding]:
    """The faults of map points flown in turn from a pad on the map, worded to follow the vehicle's name.

    The straight pieces between the points are judged whole. `max_height_m` and the clearances bind the planned path,
    so a track may miss them by the position error, and the first by the barometer's too. The zones bind the track.
    """
    points = np.asarray(points, dtype=np.float64).reshape(-1, 3)
    if not len(points):
        return []
    air = settings.airspace
    stray_m = max(settings.vehicle.position_error_m, TRACKING_M)
    least_m = max(air.obstacle_clearance_m - stray_m, 0.0)
    over_pad = _is_over_pad(points, pad, settings)
    lifted = points.copy()
    lift_off_m = site.ground_alt_m(points[over_pad]) + lift_off_height_m(air.obstacle_clearance_m)
    lifted[over_pad, 2] = np.fmax(points[over_pad, 2], lift_off_m)
    flown, in_air = _pieces(points), _pieces(lifted)

    heights_m = site.leg_heights_m(flown)[1]
    highest_m = np.nanmax(heights_m, initial=0.0)
    lowest_m = np.nanmin(site.leg_heights_m(in_air)[0], initial=np.inf)
    ground_m = site.leg_gaps_m(in_air[~np.isnan(heights_m)], least_m + 1, to_ground=True).min(initial=np.inf)
    building_m = site.leg_gaps_m(flown, least_m + 1, to_ground=False).min()
    trespass_m = max(-site.zone_gap_m(points, 100.0).min(), 0.0)
    over_m = -headroom_m(flown, site, 0.0).min()
    in_zone = depths_inside_m(ground_tracks(flown), site, 1.0).min() <= 0
    baro_m = Barometer.of(settings.vehicle).error_m(flown[:, [2, 5]] - np.asarray(pad)[2]).max(axis=1)
    too_high = (heights_m > air.max_height_m + stray_m + baro_m).any()
    rules = (
        ("unknown-ground", np.isnan(heights_m).any(), "flew over unknown ground"),
        ("too-high", too_high, f"rose {highest_m:.1f} m above ground, over max_height_m"),
        ("into-ground", lowest_m <= 0, "was on or under the ground away from its pad"),
        ("near-ground", 0 < lowest_m < least_m, f"passed {lowest_m:.1f} m above ground"),
        ("near-slope", ground_m < least_m <= lowest_m, f"passed {ground_m:.1f} m from a slope or from unknown ground"),
        ("into-building", building_m <= 0, "flew into a building"),
        ("near-building", 0 < building_m < least_m, f"passed {building_m:.1f} m from a building"),
        ("in-zone", in_zone, f"flew at least {trespass_m:.1f} m into an area that the zones forbid"),
        ("over-ceiling", over_m > 0, f"rose {over_m:.1f} m over the ceiling of a zone"),
    )
    return [Finding(code, text) for code, broken, text in rules if broken]


def least_clearance_m(points: Floats, pad: Floats, site: Site, settings: Settings) -> float | None:
    """How near a track came to any building, or to the ground away from its pad. None if it stayed over its pad."""
    flown = _pieces(points)
    away = flown[~_is_over_pad(points, pad, settings)]
    heights_m = site.leg_heights_m(away)[0] if len(away) else np.empty(0)
    if np.isnan(heights_m).all():
        return None
    limit_m = max(float(np.nanmin(heights_m)), 0.0)
    limit_m = site.leg_gaps_m(away[~np.isnan(heights_m)], limit_m + 1, to_ground=True).min(initial=limit_m)
    return max(float(site.leg_gaps_m(flown, limit_m + 1, to_ground=False).min(initial=limit_m)), 0.0)


def _is_over_pad(points: Floats, pad: Floats, settings: Settings) -> Bools:
    within_m = COLUMN_M + max(settings.vehicle.position_error_m, TRACKING_M)
    return np.asarray(np.linalg.norm(points[:, :2] - np.asarray(pad)[:2], axis=1) <= within_m)


def _pieces(points: Floats) -> Floats:
    """Each point with the next, and the last with itself."""
    return np.hstack([points, np.vstack([points[1:], points[-1:]])])
