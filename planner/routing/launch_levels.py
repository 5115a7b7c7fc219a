"""How high the pads will lie. Stations are placed before pads are, and must allow for the height above them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from planner import radio
from planner.arrays import Floats
from planner.geodesy import GeoPoint
from planner.routing.pads import ONE_SITE_M, REACH_M, PadField
from planner.routing.regions import Regions
from planner.settings import Settings
from planner.site import Site
from planner.site.pad_levels import PadLevels
from planner.users import Users
from planner.vehicle.limits import LEVEL_DEG

_MOST_SQUARES, _LEAST_SIDE_M, _FARTHEST_M = 200, 12.0, 2000.0
_PADS_AT_A_HOME = 16
_ROUNDING_M, _LEEWAY_M = 0.03, 3.0
"""The second leaves some choice among the pads that are laid out."""


def launch_levels(
    users: Users, site: Site, settings: Settings, homes: Sequence[GeoPoint], pads: Sequence[GeoPoint]
) -> PadLevels:
    launches = site.frame.map_points(tuple(pads or homes))
    if not site.has_terrain:
        alts_m = [site.level_alt_m, *(pad.alt_m for pad in pads)]
        return PadLevels.everywhere(min(alts_m) - _ROUNDING_M, max(alts_m) + _ROUNDING_M)

    places = np.vstack([site.frame.to_map(users.lat, users.lon), launches])[:, :2]
    border_m = min(radio.range_m(settings.radio), _FARTHEST_M)
    if not len(launches):  # a suggested pad may lie this far beyond its station, where the ground is level
        border_m += REACH_M
    corner, size_m = places.min(axis=0) - border_m, np.ptp(places, axis=0) + 2 * border_m
    side_m = max(float(size_m.max()) / _MOST_SQUARES, _LEAST_SIDE_M)
    columns, rows = np.ceil(size_m / side_m).astype(int)
    middles = corner + side_m * (np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1) + 0.5)
    if pads:
        alts = _of_nearest(middles, launches, launches[:, 2:] + np.array([-_ROUNDING_M, _ROUNDING_M]), ONE_SITE_M)
    elif homes:
        alts = _of_nearest(middles, launches, _around(homes, users, site, settings), 2 * side_m)
    else:
        alts = _of_level_ground(middles, site, side_m, ONE_SITE_M if settings.mission.relief else side_m)
    return PadLevels(alts, float(corner[0]), float(corner[1]), side_m)


def _around(homes: Sequence[GeoPoint], users: Users, site: Site, settings: Settings) -> Floats:
    """The lowest and the highest of the first pads that would be laid out at each home."""
    regions, points = Regions(site, settings), site.frame.map_points(tuple(homes))
    field, alts_m = PadField(site, settings, regions, users, np.empty((0, 3))), []
    for home, region in zip(points, regions.of_homes(homes).tolist(), strict=True):
        pads = field.around(home, region, _PADS_AT_A_HOME)
        own_m = pads[:, 2] if len(pads) else home[2:]
        alts_m.append((own_m.min() - _LEEWAY_M, own_m.max() + _LEEWAY_M))
    return np.array(alts_m)


def _of_nearest(middles: Floats, launches: Floats, alts_m: Floats, slack_m: float) -> Floats:
    """For each square, the range over the nearest launch and those that are at most the slack farther."""
    away_m, nearest = KDTree(launches[:, :2]).query(middles, k=list(range(1, min(len(launches), 32) + 1)))
    near_m = alts_m[np.where(away_m <= away_m[..., :1] + slack_m, nearest, nearest[..., :1])]
    return np.stack([near_m[..., 0].min(axis=-1), near_m[..., 1].max(axis=-1)], axis=-1)


def _of_level_ground(middles: Floats, site: Site, side_m: float, within_m: float) -> Floats:
    """For each square, the range over the level ground that is nearest to any square within a distance."""
    from scipy import ndimage  # slow to import, and only needed for terrain with no launch site

    flat = middles.reshape(-1, 2)
    ground_m, slope_deg = (
        values.reshape(middles.shape[:2]) for values in (site.ground_alt_m(flat), site.slope_deg(flat))
    )
    alt_m = np.full(ground_m.shape, float(site.level_alt_m))
    for steepest_deg, reach_m in ((90, math.inf), (2 * LEVEL_DEG, REACH_M), (LEVEL_DEG, REACH_M)):
        if (is_level := slope_deg <= steepest_deg).any():
            squares, nearest = ndimage.distance_transform_edt(~is_level, return_indices=True)
            alt_m = np.where(side_m * squares <= reach_m, ground_m[*nearest], alt_m)
    size = 2 * math.ceil(within_m / side_m) + 1
    low_m, high_m = ndimage.minimum_filter(alt_m, size), ndimage.maximum_filter(alt_m, size)
    return np.stack([low_m - _LEEWAY_M, high_m + _LEEWAY_M], axis=-1)
