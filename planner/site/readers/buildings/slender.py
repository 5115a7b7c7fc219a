"""Wires, masts and the like: the room to keep round each, as prisms that are solid to the ground."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from planner.arrays import Floats
from planner.site.model import Site
from planner.site.terrain import Box

LEAST_RADIUS_M = 1.0
_PIECE_M = 10.0


class Kind(NamedTuple):
    """What is taken for one that states no height or no radius."""

    height_m: float
    radius_m: float


_LIFTS = ("cable_car", "gondola", "mixed_lift", "chair_lift", "drag_lift", "t-bar", "j-bar", "platter", "rope_tow")
_KINDS = (
    ("power", ("line", "tower", "portal"), Kind(60, 10)),
    ("power", ("minor_line", "pole", "catenary_mast"), Kind(30, 2)),
    ("aerialway", (*_LIFTS, "goods", "zip_line", "pylon", "yes"), Kind(60, 5)),
    ("generator:source", ("wind",), Kind(250, 80)),
    ("man_made", ("crane",), Kind(100, 50)),
    ("man_made", ("mast", "antenna", "tower", "communications_tower"), Kind(100, 5)),
    ("man_made", ("utility_pole", "flagpole"), Kind(30, 1)),
)


def kind_of(tags: dict[str, Any]) -> Kind | None:
    """By OpenStreetMap's tags."""
    return next((kind for key, values, kind in _KINDS if tags.get(key) in values), None)


def ground_or_highest_m(points: Floats, site: Site) -> Floats:
    return np.nan_to_num(site.ground_alt_m(points), nan=site.highest_ground_alt_m)


def prisms(
    shape: shapely.Geometry, radius_m: float, height_m: float, site: Site, box: Box
) -> list[tuple[shapely.Polygon, float, float]]:
    """Footprints with their bases and roofs. A wire's span follows its ends or the ground, whichever is higher."""
    corners = shapely.get_coordinates(shape)
    # The sides of a buffer cut into the circle that its corners are on.
    reach_m = radius_m / math.cos(math.pi / 16)
    if not isinstance(shape, shapely.LineString) or not shape.length:
        ground_m = ground_or_highest_m(corners, site)
        return [(shape.buffer(reach_m, quad_segs=4), float(ground_m.min()), float(ground_m.max()) + height_m)]
    window, found = shapely.box(*box).buffer(reach_m, join_style="mitre"), []
    for ends in pairwise(corners):
        span = shapely.LineString(ends)
        if not (within := span.intersection(window)).length:
            continue
        ends_m = ground_or_highest_m(np.array(ends), site)
        stops = shapely.get_coordinates(within.segmentize(_PIECE_M) if site.has_terrain else within)
        for start, end in pairwise(stops):
            along = np.linspace(start, end, 11)
            chord_m = np.interp(np.linalg.norm(along - ends[0], axis=1), [0, span.length], ends_m)
            ground_m = np.where(np.isnan(known_m := site.ground_alt_m(along)), chord_m, known_m)
            footprint = shapely.LineString([start, end]).buffer(reach_m, quad_segs=4)
            found.append((footprint, float(ground_m.min()), float(np.maximum(chord_m, ground_m).max()) + height_m))
    return found
