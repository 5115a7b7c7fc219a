"""How legs stand to the zones, by plain geometry on their outlines."""

import numpy as np
import shapely

from planner.arrays import Floats
from planner.site import Site


def ground_tracks(legs: Floats) -> np.ndarray:
    """Rows of two ends as lines on the map. A vertical leg becomes a line too, a micrometre long."""
    ends = legs[:, :6].reshape(-1, 2, 3)[..., :2] + np.array([[0, 0], [1e-6, 0]])
    return np.asarray(shapely.linestrings(ends))


def depths_inside_m(shapes: np.ndarray, site: Site, limit_m: float) -> Floats:
    """How far inside the allowed area each shape on the map stays: 0 if any of it is outside, and at most `limit_m`."""
    depth_m = np.full(len(shapes), float(limit_m))
    if site.has_zones:
        area, edge = site.allowed_area, site.allowed_area.boundary
        shapely.prepare([area, edge])
        near = shapely.dwithin(edge, shapes, limit_m)
        depth_m[near] = shapely.distance(edge, shapes[near])
        depth_m[~shapely.covers(area, shapes)] = 0.0
    return depth_m


def headroom_m(legs: Floats, site: Site, aside_m: float) -> Floats:
    """How far each leg stays under the ceilings of the zones that it is in or within `aside_m` of; inf under none."""
    room_m = np.full(len(legs), np.inf)
    if not site.zones.ceilings:
        return room_m
    ceilings, tracks = site.zones.ceilings, ground_tracks(legs)
    areas = shapely.buffer([ceiling.area for ceiling in ceilings], aside_m, quad_segs=16)
    leg, zone = shapely.STRtree(areas).query(tracks, "intersects")
    parts, pair = shapely.get_parts(shapely.intersection(tracks[leg], areas[zone]), return_index=True)
    leg, zone = leg[pair], zone[pair]

    shares = np.zeros((len(parts), 2))
    for end, place in enumerate((shapely.get_point(parts, 0), shapely.get_point(parts, -1))):
        place = np.where(shapely.is_missing(place), parts, place)  # a leg may only touch an area, at a point
        shares[:, end] = shapely.line_locate_point(tracks[leg], place, normalized=True)
    shares[shapely.length(tracks[leg]) < 0.001] = 0, 1
    starts, ends = legs[leg, None, :3], legs[leg, None, 3:6]
    pieces = (starts + shares[..., None] * (ends - starts)).reshape(-1, 6)

    above_ground = np.array([ceiling.above_ground for ceiling in ceilings])[zone]
    top_m = np.where(above_ground, site.leg_heights_m(pieces)[1], pieces[:, [2, 5]].max(axis=1))
    np.fmin.at(room_m, leg, np.array([ceiling.height_m for ceiling in ceilings])[zone] - top_m)
    return room_m
