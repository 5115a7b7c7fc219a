"""Wires, masts and the like: the room to keep round each, as prisms that are solid to the ground."""

import math
import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from planner.arrays import Floats
from planner.site.model import Site
from planner.site.readers.buildings.height_fields import unit_in_name
from planner.site.terrain import Box

LEAST_RADIUS_M = 1.0
_PIECE_M = 10.0
_LEVEL_M = 10.0
"""Terrain that varies by less is taken to run on level beyond its edge."""
_STRAND = re.compile(r"(?i)fence|hedge|wall|net|wire|cable|power.?line|tree_row")
_WIDE = re.compile(r"(?i)crane|kran|gr[uú][ae]|turbine|wind.?(mill|rad|kraft)|[eé]olien")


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
    ("generator:method", ("wind_turbine",), Kind(250, 80)),
    ("man_made", ("crane",), Kind(100, 50)),
    ("man_made", ("mast", "antenna", "tower", "communications_tower"), Kind(100, 5)),
    ("man_made", ("utility_pole", "flagpole"), Kind(30, 1)),
    ("communication", ("line",), Kind(30, 1)),
)
KIND_KEYS = tuple(dict.fromkeys(key for key, _, _ in _KINDS))


def kind_of(tags: dict[str, Any]) -> Kind | None:
    """By OpenStreetMap's tags."""
    return next((kind for key, values, kind in _KINDS if tags.get(key) in values), None)


def is_strand(tags: dict[str, Any]) -> bool:
    """Whether it is a wire or a fence, which encloses nothing even where it closes."""
    if "building" in tags or "man_made" in tags:
        return False
    is_called_so = any(_STRAND.fullmatch(str(tags.get(key))) for key in ("type", "kind", "class", "natural"))
    return bool(is_called_so or kind_of(tags) or "barrier" in tags)


def is_wide(tags: dict[str, Any]) -> bool:
    """Whether a point stands for more than a mast: a building, a tree, a crane or a turbine."""
    has_storeys = any(unit_in_name(key) == "storeys" for key in tags)
    is_called_so = any(_WIDE.search(value[:80]) for value in tags.values() if isinstance(value, str))
    return has_storeys or is_called_so or not tags.keys().isdisjoint(("building", "natural", "man_made"))


def spans_unknown_ground(line: shapely.Geometry, site: Site) -> bool:
    """Whether a span near the site ends beyond hilly terrain, so that nothing tells how high it hangs."""
    if not site.terrain or site.highest_ground_alt_m - np.nanmin(site.terrain.alt_m) < _LEVEL_M:
        return False
    corners = shapely.get_coordinates(line)
    is_unknown = np.isnan(site.ground_alt_m(corners))
    spans = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
    return bool(shapely.intersects(spans[is_unknown[:-1] | is_unknown[1:]], shapely.box(*site.terrain.box)).any())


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
