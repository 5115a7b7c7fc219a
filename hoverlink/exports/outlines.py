"""Flat shapes on the map as longitude and latitude, cut where they cross the 180th meridian."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from hoverlink.exports.tables import DEGREE_DIGITS
from planner.arrays import Floats
from planner.geodesy import LocalFrame
from planner.plan import Plan
from planner.site import Site
from planner.site.model import Ceiling

Outline = Any
"""A Shapely geometry, or an array of them."""

_LONGEST_EDGE_M = 500.0  # a longer edge that is straight on the map is visibly bent in degrees


def on_globe(outlines: Outline, frame: LocalFrame) -> Outline:
    """An array of geometries in degrees, with outer rings anticlockwise."""

    def unwrapped(points: Floats) -> Floats:
        lat, lon = frame.from_map(points)
        return np.column_stack([frame.lon + (lon - frame.lon + 180) % 360 - 180, lat]).round(DEGREE_DIGITS)

    placed = shapely.transform(outlines, unwrapped)
    west, _, east, _ = shapely.bounds(placed).T
    for n in np.flatnonzero((west < -180) | (east > 180)).tolist():
        placed[n] = _wrapped(placed[n])
    return shapely.orient_polygons(placed)


def zone_outlines(site: Site) -> Iterator[tuple[str, Outline, Ceiling | None]]:
    """Each kind of zone that the site has and then each ceiling, with its area in degrees."""
    zones = [("stay inside", site.zones.inside, None), ("keep out", site.zones.outside, None)]
    for kind, area, ceiling in [*zones, *(("ceiling", each.area, each) for each in site.zones.ceilings)]:
        if area is not None and not area.is_empty:
            yield kind, on_globe(shapely.segmentize([area], _LONGEST_EDGE_M), site.frame)[0], ceiling


def unserved_ground(plan: Plan) -> Outline:
    """The squares of the cells that are not served, cut to their areas. It is for drawing, and not for measuring."""
    users, parts = plan.users, []
    for area in plan.areas:
        rows = np.array(area.rows)[~plan.served[area.rows]]
        middles = plan.site.frame.to_map(users.lat[rows], users.lon[rows])[:, :2]
        half_m = 0.72 * users.radius_m[rows, None]
        squares = shapely.union_all(shapely.box(*(middles - half_m).T, *(middles + half_m).T))
        parts += [part for part in shapely.get_parts(squares.intersection(area.outline)) if part.area]
    return shapely.union_all(parts).simplify(0.02)


def area_outlines(plan: Plan) -> Iterator[tuple[str, Outline, dict[str, Any]]]:
    """Each area and then all that is not served of them, in degrees, with their properties."""
    shapes = [
        ("area", area.outline, {"name": area.name, "share_served": plan.share_served(area)}) for area in plan.areas
    ]
    for kind, shape, about in [*shapes, ("not served", unserved_ground(plan), {})]:
        if not shape.is_empty:
            yield kind, on_globe(shapely.segmentize([shape], _LONGEST_EDGE_M), plan.site.frame)[0], about


def ceiling_name(ceiling: Ceiling) -> str:
    return f"Ceiling {round(ceiling.height_m, 1):g} m above {'ground' if ceiling.above_ground else 'sea level'}"


def _wrapped(outline: Outline) -> Outline:
    west, _, east, _ = outline.bounds
    if west >= 180 or east <= -180:
        pieces = [translate(outline, -360 if west > 0 else 360)]
    else:
        halves = [
            translate(shapely.make_valid(outline).intersection(shapely.box(turn - 180, -90, turn + 180, 90)), -turn)
            for turn in (-360, 0, 360)
        ]
        kind = shapely.get_dimensions(outline)
        pieces = [part for part in shapely.get_parts(halves) if part.length and shapely.get_dimensions(part) == kind]
    gather = shapely.multipolygons if shapely.get_dimensions(outline) == 2 else shapely.multilinestrings
    return shapely.transform(gather(shapely.get_parts(pieces)), lambda points: points.round(DEGREE_DIGITS))
